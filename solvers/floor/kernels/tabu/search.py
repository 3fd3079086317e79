"""The tabu search itself: at each position, the best of a few moves that are not tabu."""

import math

from solvers.floor.kernels.records import NONE, Cost, Draft, Row
from solvers.floor.kernels.rng import below, uniform
from solvers.floor.kernels.tabu.cursor import (
    begin_sweep,
    measure_floor,
    refresh_rungs,
    rewind,
    step_forward,
)
from solvers.floor.kernels.tabu.move_filters import breaks_freeze, puts_overdue_first
from solvers.floor.kernels.tabu.preferences import copy_block
from solvers.floor.kernels.tabu.records import (
    AS_PUBLISHED,
    PUBLISHED_RESOURCES,
    RETIME,
    SWAP,
    Move,
    Search,
)
from solvers.floor.kernels.tabu.sampling import draw_move
from solvers.floor.kernels.tabu.trials import REFUSED, take_back, try_move
from solvers.floor.kernels.timelines import lay_block
from solvers.jit import entry, kernel

_CANDIDATES = 2
_SHORTEST_TENURE, _LONGEST_TENURE = 2, 10
_NOISE = 1e-9


@kernel
def _copy_draft(search: Search, source: Draft, target: Draft) -> None:
    for position in range(len(source.order)):
        target.order[position] = source.order[position]
        copy_block(search.floor, source, target, source.order[position])


@kernel
def _beats_best(walk: Row, change: Cost) -> bool:
    cost = (walk.harm + change.harm, walk.out + change.out, walk.objective + change.objective)
    return bool(cost < (walk.best_harm, walk.best_out, walk.best_objective - _NOISE))


@kernel
def _keep(search: Search, change: Cost) -> None:
    """Make the trial the current schedule."""
    walk, trial = search.walk[0], search.trials[0]
    new_best = _beats_best(walk, change)
    if walk.at_best and not new_best:
        _copy_draft(search, search.current, search.best)
    for i in range(trial.touched):
        copy_block(search.floor, search.trial, search.current, search.touched[i])
    for position in range(walk.cursor, trial.reordered_until + 1):
        search.current.order[position] = search.trial.order[position]
    refresh_rungs(search, trial.stopped_at)
    walk.harm, walk.out = walk.harm + change.harm, walk.out + change.out
    walk.objective += change.objective
    walk.last_end, walk.idle, walk.at_best = trial.last_end, trial.idle, new_best
    if new_best:
        walk.best_harm, walk.best_out, walk.best_objective = walk.harm, walk.out, walk.objective


@kernel
def _cost_of(search: Search, move: Move, limit: float) -> Cost:
    change = try_move(search, move, limit)
    if change.harm <= 0 and (breaks_freeze(search) or puts_overdue_first(search)):
        return Cost(REFUSED, 0, 0.0)
    return change


@kernel
def _is_tabu(search: Search, move: Move) -> bool:
    walk, order = search.walk[0], search.current.order
    partner = move.partner if move.kind <= SWAP else walk.cursor
    until = max(
        search.nodes[order[walk.cursor]].tabu_until, search.nodes[order[partner]].tabu_until
    )
    return bool(walk.iteration < until)


@kernel
def _iterate(search: Search) -> None:
    """A move may make things worse by an amount that falls with the temperature."""
    walk = search.walk[0]
    b = search.current.order[walk.cursor]
    least, chosen = Cost(0, 0, -walk.temperature * math.log(uniform(walk))), Move(0, NONE, 0, 0, 0)
    for candidate in range(_CANDIDATES + 1):
        # The last turn is for the best of the others.
        move = draw_move(search) if candidate < _CANDIDATES else chosen
        if move.partner == NONE:
            continue
        tabu = _is_tabu(search, move)
        change = _cost_of(search, move, least.objective)
        if change <= least and (not tabu or _beats_best(walk, change)):  # Aspiration.
            if candidate >= _CANDIDATES - 1 or change < Cost(0, 0, -_NOISE):
                _keep(search, change)
                tenure = _SHORTEST_TENURE + below(walk, _LONGEST_TENURE - _SHORTEST_TENURE)
                search.nodes[b].tabu_until = walk.iteration + tenure
                return
            least, chosen = change, move
        take_back(search)


@kernel
def _restore(search: Search) -> None:
    """Put the block at the cursor back where it was published, if that costs nothing."""
    move = Move(RETIME, search.walk[0].cursor, NONE, PUBLISHED_RESOURCES, AS_PUBLISHED)
    change = _cost_of(search, move, 0.0)
    if change < Cost(0, 0, -_NOISE):
        _keep(search, change)
    else:
        take_back(search)


@entry
def walk_on(search: Search, iterations: int, settling: bool) -> None:
    """While `settling`, the only moves are back towards the published plan."""
    walk = search.walk[0]
    for _ in range(iterations):
        if walk.cursor >= min(walk.placed + 1, len(search.current.order)):
            begin_sweep(search)
        if settling:
            _restore(search)
        else:
            _iterate(search)
        walk.iteration += 1
        step_forward(search)


@entry
def lay_fixed_blocks(search: Search) -> None:
    rung = search.rungs[0]
    for b in range(len(search.nodes)):
        if search.nodes[b].fixed:
            lay_block(search.floor, search.current, b)
            rung.last_end_before = max(rung.last_end_before, search.current.blocks[b].end)


@entry
def return_to_best(search: Search) -> None:
    """Afterwards the current schedule is the best one, and a sweep of it begins."""
    walk = search.walk[0]
    rewind(search)
    if not walk.at_best:
        _copy_draft(search, search.best, search.current)
        _copy_draft(search, search.best, search.trial)
        walk.harm, walk.out, walk.objective = walk.best_harm, walk.best_out, walk.best_objective
        walk.at_best = True
    measure_floor(search)
    begin_sweep(search)
