"""The tabu search itself: at each position, the best of a few moves that are not tabu."""

import math

from solvers.floor.kernels.records import NONE, Cost, Row, Solution
from solvers.floor.kernels.rng import random_below, random_uniform
from solvers.floor.kernels.tabu.cursor import (
    begin_sweep,
    measure_totals,
    refresh_bounds,
    rewind,
    step_forward,
)
from solvers.floor.kernels.tabu.move_filters import breaks_freeze, puts_overdue_first
from solvers.floor.kernels.tabu.preferences import copy_chain
from solvers.floor.kernels.tabu.records import (
    AS_PUBLISHED,
    PUBLISHED_RESOURCES,
    RETIME,
    SWAP,
    Move,
    TabuSearch,
)
from solvers.floor.kernels.tabu.sampling import draw_move
from solvers.floor.kernels.tabu.trials import REFUSED, try_move, undo_trial
from solvers.floor.kernels.timelines import allocate_chain
from solvers.jit import entry, kernel

_CANDIDATES = 2
_SHORTEST_TENURE, _LONGEST_TENURE = 2, 10
_EPSILON = 1e-9


@kernel
def _copy_solution(search: TabuSearch, source: Solution, target: Solution) -> None:
    for position in range(len(source.order)):
        target.order[position] = source.order[position]
        copy_chain(search.data, source, target, source.order[position])


@kernel
def _beats_best(state: Row, change: Cost) -> bool:
    cost = (
        state.violations + change.violations,
        state.unscheduled + change.unscheduled,
        state.objective + change.objective,
    )
    return bool(
        cost < (state.best_violations, state.best_unscheduled, state.best_objective - _EPSILON)
    )


@kernel
def _accept(search: TabuSearch, change: Cost) -> None:
    """Make the trial the current schedule."""
    state, trial = search.state[0], search.trial_state[0]
    new_best = _beats_best(state, change)
    if state.at_best and not new_best:
        _copy_solution(search, search.current, search.best)
    for i in range(trial.touched_count):
        copy_chain(search.data, search.trial, search.current, search.touched[i])
    for position in range(state.cursor, trial.reordered_until + 1):
        search.current.order[position] = search.trial.order[position]
    refresh_bounds(search, trial.stopped_at)
    state.violations += change.violations
    state.unscheduled += change.unscheduled
    state.objective += change.objective
    state.last_end, state.idle, state.at_best = trial.last_end, trial.idle, new_best
    if new_best:
        state.best_violations = state.violations
        state.best_unscheduled = state.unscheduled
        state.best_objective = state.objective


@kernel
def _cost_of(search: TabuSearch, move: Move, limit: float) -> Cost:
    change = try_move(search, move, limit)
    if change.violations <= 0 and (breaks_freeze(search) or puts_overdue_first(search)):
        return Cost(REFUSED, 0, 0.0)
    return change


@kernel
def _is_tabu(search: TabuSearch, move: Move) -> bool:
    state, order = search.state[0], search.current.order
    partner = move.partner if move.kind <= SWAP else state.cursor
    until = max(
        search.chain_states[order[state.cursor]].tabu_until,
        search.chain_states[order[partner]].tabu_until,
    )
    return bool(state.iteration < until)


@kernel
def _iterate(search: TabuSearch) -> None:
    """A move may make things worse by an amount that falls with the temperature."""
    state = search.state[0]
    b = search.current.order[state.cursor]
    least = Cost(0, 0, -state.temperature * math.log(random_uniform(state)))
    chosen = Move(0, NONE, 0, 0, 0)
    for candidate in range(_CANDIDATES + 1):
        # The extra turn applies the best candidate again, since each was undone.
        move = draw_move(search) if candidate < _CANDIDATES else chosen
        if move.partner == NONE:
            continue
        tabu = _is_tabu(search, move)
        change = _cost_of(search, move, least.objective)
        if change <= least and (not tabu or _beats_best(state, change)):  # Aspiration.
            if candidate >= _CANDIDATES - 1 or change < Cost(0, 0, -_EPSILON):
                _accept(search, change)
                tenure = _SHORTEST_TENURE + random_below(state, _LONGEST_TENURE - _SHORTEST_TENURE)
                search.chain_states[b].tabu_until = state.iteration + tenure
                return
            least, chosen = change, move
        undo_trial(search)


@kernel
def _restore(search: TabuSearch) -> None:
    """Put the chain at the cursor back where it was published, if that costs nothing."""
    move = Move(RETIME, search.state[0].cursor, NONE, PUBLISHED_RESOURCES, AS_PUBLISHED)
    change = _cost_of(search, move, 0.0)
    if change < Cost(0, 0, -_EPSILON):
        _accept(search, change)
    else:
        undo_trial(search)


@entry
def run_iterations(search: TabuSearch, iterations: int, restoring: bool) -> None:
    """While `restoring`, the only moves are back towards the published plan."""
    state = search.state[0]
    for _ in range(iterations):
        if state.cursor >= min(state.placed_count + 1, len(search.current.order)):
            begin_sweep(search)
        if restoring:
            _restore(search)
        else:
            _iterate(search)
        state.iteration += 1
        step_forward(search)


@entry
def allocate_fixed_chains(search: TabuSearch) -> None:
    """Call once, before the first iteration."""
    bound = search.bounds[0]
    for b in range(len(search.chain_states)):
        if search.chain_states[b].fixed:
            allocate_chain(search.data, search.current, b)
            bound.last_end_before = max(bound.last_end_before, search.current.chains[b].end)


@entry
def return_to_best(search: TabuSearch) -> None:
    """Afterwards the current schedule is the best one, and a sweep of it begins."""
    state = search.state[0]
    rewind(search)
    if not state.at_best:
        _copy_solution(search, search.best, search.current)
        _copy_solution(search, search.best, search.trial)
        state.violations = state.best_violations
        state.unscheduled = state.best_unscheduled
        state.objective = state.best_objective
        state.at_best = True
    measure_totals(search)
    begin_sweep(search)
