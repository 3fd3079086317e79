"""Incremental evaluation: what a move costs, worked out from the cursor on.

Each change marks a span of its resource dirty. A later chain is placed again only if it meets a
dirty span, and the trial ends as soon as all remaining chains start after the last such span.
"""

from solvers.floor.kernels.costs import idle_minutes, makespan_minutes
from solvers.floor.kernels.placing import leave_unscheduled, place_chain
from solvers.floor.kernels.records import FOREVER, NONE, Cost, Row
from solvers.floor.kernels.tabu.moves import make_move
from solvers.floor.kernels.tabu.preferences import copy_chain, touch
from solvers.floor.kernels.tabu.records import SOONEST_RESOURCES, Move, TabuSearch
from solvers.floor.kernels.timelines import (
    add_use,
    allocate_chain,
    deallocate_chain,
    first_gap,
    remove_use,
)
from solvers.jit import kernel

REFUSED = FOREVER << 8
"""The `violations` of a move that changes nothing, fails a filter, or was given up as costly."""
_MAX_RETRIES = 3
"""How many unscheduled cases one trial tries to place again."""


@kernel
def ready_at(search: TabuSearch, b: int) -> int:
    """About when the chain could start if its resources were free."""
    chain = search.data.chains[b]
    ready: int = search.data.cases[chain.case].release
    if chain.previous != NONE:
        ready = search.current.chains[chain.previous].end
    return min(ready, int(search.current.chains[b].start))


@kernel
def _is_dirty(search: TabuSearch, resource: int, start: int, end: int) -> bool:
    dirty = search.dirty[resource]
    return bool(
        dirty.trial == search.trial_state[0].number and dirty.start <= end and start <= dirty.end
    )


@kernel
def _may_lack_tracer(search: TabuSearch, chain: Row) -> bool:
    needed = 0
    for s in range(chain.first_step, chain.end_step):
        placement = search.current.steps[s]
        if placement.batch != NONE:
            needed += placement.becquerels
            if needed > search.data.batches[placement.batch].left:
                return True
    return False


@kernel
def _disturbed(search: TabuSearch, b: int, assignment: int) -> bool:
    data, trial, chain = search.data, search.trial_state[0], search.data.chains[b]
    start, end = ready_at(search, b), search.current.chains[b].end
    for k in range(chain.first_requirement, chain.end_requirement):
        requirement, resource = data.requirements[k], search.current.requirements[k].resource
        if resource != NONE and _is_dirty(search, resource, 0 if requirement.begun else start, end):
            return True
        if assignment == SOONEST_RESOURCES:
            for o in range(requirement.first_option, requirement.end_option):
                if _is_dirty(search, data.options[o].resource, start, end):
                    return True
    return bool(trial.doses_changed and _may_lack_tracer(search, chain))


@kernel
def _mark_dirty(search: TabuSearch, use: Row) -> None:
    trial, dirty = search.trial_state[0], search.dirty[use.resource]
    margin = search.data.parameters[0].longest_changeover
    if dirty.trial != trial.number:
        dirty.trial, dirty.start, dirty.end = trial.number, FOREVER, 0
    dirty.start, dirty.end = min(dirty.start, use.start - margin), max(dirty.end, use.end + margin)
    trial.dirty_until = max(trial.dirty_until, dirty.end)


@kernel
def _note_changes(search: TabuSearch, b: int) -> bool:
    """Mark dirty the spans that the chain left and took. Returns whether its times changed."""
    data, old, new, trial = search.data, search.current, search.trial, search.trial_state[0]
    chain, was_in, is_in = data.chains[b], old.chains[b].placed, new.chains[b].placed
    if not was_in and not is_in:
        return False
    retimed = was_in != is_in
    for k in range(chain.first_requirement, chain.end_requirement):
        was, now, requirement = old.requirements[k], new.requirements[k], data.requirements[k]
        same_times = was.start == now.start and was.end == now.end
        same = same_times and was.resource == now.resource and was.key == now.key
        if (retimed or not same) and (
            requirement.begun or not data.steps[requirement.step].started
        ):
            trial.moved = True
            if was_in or requirement.begun:
                _mark_dirty(search, was)
            if is_in or requirement.begun:
                _mark_dirty(search, now)
    for s in range(chain.first_step, chain.end_step):
        was, now = old.steps[s], new.steps[s]
        retimed |= was.start != now.start or was.end != now.end
        trial.doses_changed |= data.steps[s].tracer != NONE and (retimed or was.batch != now.batch)
    trial.moved |= retimed or trial.doses_changed
    return bool(retimed)


@kernel
def _begun_holds_fit(search: TabuSearch, b: int) -> bool:
    """Placing extends a begun hold without seeking a gap, so it may overlap another use."""
    data, fits = search.data, True
    for k in range(data.chains[b].first_requirement, data.chains[b].end_requirement):
        was, use = search.current.requirements[k], search.trial.requirements[k]
        if data.requirements[k].begun and use.end > was.end:
            resource = data.resources[use.resource]
            remove_use(resource, data.uses, use.start, use.end, use.key)
            fits &= first_gap(data, resource, was.end, (use.end - was.end, 0, use.key)) == was.end
            add_use(resource, data.uses, use.start, use.end, use.key)
    return fits


@kernel
def _disturb_other_cases(search: TabuSearch, c: int) -> None:
    """Have the trial place again the other cases of the same patient."""
    data, trial = search.data, search.trial_state[0]
    other = data.cases[c].same_patient
    while other != c:
        case = data.cases[other]
        for b in range(data.steps[case.first_step].chain, data.steps[case.end_step - 1].chain + 1):
            search.chain_states[b].predecessor_moved_in = trial.number
            trial.must_reach = max(trial.must_reach, search.chain_states[b].position)
        other = case.same_patient


@kernel
def _place_again(search: TabuSearch, b: int, move: Move) -> bool:
    """False if the trial cannot go on."""
    data, solution, trial = search.data, search.trial, search.trial_state[0]
    chain, chain_state = data.chains[b], search.chain_states[b]
    touch(search, b, move.assignment, move.timing)
    skip = solution.chains[b].skip or (
        chain.previous != NONE and not solution.chains[chain.previous].placed
    )
    solution.chains[b].skip = False
    if skip or not place_chain(data, solution, b):
        if not skip and chain.previous != NONE:
            return False  # A case is scheduled whole or not at all.
        leave_unscheduled(data, solution, b)
    retimed = _note_changes(search, b)
    if chain.next != NONE and (
        retimed or (chain_state.branches and chain_state.predecessor_moved_in == trial.number)
    ):
        search.chain_states[chain.next].predecessor_moved_in = trial.number
        trial.must_reach = max(trial.must_reach, search.chain_states[chain.next].position)
    if retimed and data.cases[chain.case].same_patient != NONE:
        _disturb_other_cases(search, chain.case)
    return _begun_holds_fit(search, b)


@kernel
def _needs_placing(search: TabuSearch, b: int, move: Move) -> bool:
    trial, chain_state = search.trial_state[0], search.chain_states[b]
    if trial.number in (chain_state.forced_in, chain_state.predecessor_moved_in):
        return True
    if search.current.chains[b].placed:
        return _disturbed(search, b, move.assignment)
    if search.data.chains[b].previous != NONE or not trial.moved or trial.retries == _MAX_RETRIES:
        return False
    trial.retries += 1
    return True


@kernel
def _is_over(search: TabuSearch, position: int) -> bool:
    trial = search.trial_state[0]
    if position <= max(trial.must_reach, trial.reordered_until):
        return False
    if trial.moved and (trial.doses_changed or search.data.parameters[0].idle > 0):
        return False
    # Those who are left out are tried again if the change reaches the end of the order.
    reached_end = position >= search.state[0].placed_count and trial.moved
    if reached_end and trial.retries < _MAX_RETRIES:
        return False
    return bool(search.bounds[position].first_start_from > trial.dirty_until)


@kernel
def _exceeds_cutoff(state: Row, so_far: Cost, limit: float) -> bool:
    if so_far.violations != 0:
        return bool(so_far.violations > state.violations)
    if so_far.unscheduled != 0:
        return bool(so_far.unscheduled > state.unscheduled)
    return bool(so_far.objective > limit + state.cutoff_margin)


@kernel
def _place_from_cursor(search: TabuSearch, move: Move, limit: float) -> Cost:
    data, solution, state, trial = search.data, search.trial, search.state[0], search.trial_state[0]
    change = Cost(0, 0, 0.0)
    while trial.stopped_at < len(solution.order) and not _is_over(search, trial.stopped_at):
        b = solution.order[trial.stopped_at]
        trial.stopped_at += 1
        if _needs_placing(search, b, move):
            if not _place_again(search, b, move):
                return Cost(REFUSED, 0, 0.0)
            old, new = search.current.chains[b], solution.chains[b]
            violations = change.violations + new.violations - old.violations
            unscheduled = change.unscheduled + new.unscheduled - old.unscheduled
            change = Cost(violations, unscheduled, change.objective + new.cost - old.cost)
            if _exceeds_cutoff(state, change, limit):
                return Cost(REFUSED, 0, 0.0)
        else:
            allocate_chain(data, solution, b)
        trial.last_end = max(trial.last_end, solution.chains[b].end)
    return change if trial.moved else Cost(REFUSED, 0, 0.0)


@kernel
def _makespan_and_idle_change(search: TabuSearch) -> float:
    parameters, state, trial = search.data.parameters[0], search.state[0], search.trial_state[0]
    trial.last_end = max(trial.last_end, search.bounds[trial.stopped_at].last_end_from)
    trial.idle = idle_minutes(search.data) if parameters.idle > 0 else 0.0
    longer = makespan_minutes(parameters, trial.last_end)
    longer -= makespan_minutes(parameters, state.last_end)
    return float(parameters.makespan * longer + parameters.idle * (trial.idle - state.idle))


@kernel
def try_move(search: TabuSearch, move: Move, limit: float) -> Cost:
    """How the move changes the cost. It may give up once the objective has risen past `limit`.

    The result stays in the trial solution, until the search accepts it or calls `undo_trial`.
    """
    trial, cursor = search.trial_state[0], search.state[0].cursor
    trial.number += 1
    trial.touched_count = trial.dirty_until = trial.retries = 0
    trial.stopped_at = trial.must_reach = trial.reordered_until = cursor
    trial.moved = trial.doses_changed = False
    trial.last_end = search.bounds[cursor].last_end_before
    make_move(search, move)
    violations, unscheduled, objective = _place_from_cursor(search, move, limit)
    if violations != REFUSED:
        objective += _makespan_and_idle_change(search)
    for position in range(trial.stopped_at - 1, cursor - 1, -1):
        deallocate_chain(search.data, search.trial, search.trial.order[position])
    return Cost(violations, unscheduled, objective)


@kernel
def undo_trial(search: TabuSearch) -> None:
    trial = search.trial_state[0]
    for i in range(trial.touched_count):
        copy_chain(search.data, search.current, search.trial, search.touched[i])
    for position in range(search.state[0].cursor, trial.reordered_until + 1):
        search.trial.order[position] = search.current.order[position]
