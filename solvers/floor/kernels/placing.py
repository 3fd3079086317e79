"""Placing a chain: as the solution prefers if that works, and otherwise relaxing the least.

Preferences are given up first, then the patient's zone, then pinned starts, then pinned resources,
and last maximum waits.
"""

from solvers.floor.kernels.attempts import (
    KEEP_ALL,
    MISS_ANY,
    MISS_STARTED,
    PlacementMode,
    attempt_chain,
)
from solvers.floor.kernels.costs import evaluate_chain
from solvers.floor.kernels.patients import last_predecessor
from solvers.floor.kernels.records import (
    BROKEN_PIN,
    FOREVER,
    NONE,
    PIN_NO_EARLIER,
    PIN_RESOURCES,
    PIN_START,
    PINNED_RESOURCES_LOST,
    STRANDED,
    ProblemData,
    Row,
    Solution,
)
from solvers.floor.kernels.timelines import allocate, deallocate_chain
from solvers.jit import kernel

ACCEPTED_GAP_SECONDS = 15 * 60
"""A patient may wait this long between two steps before the earlier one is moved up."""
READY_GAP_SECONDS = 60 * 60
"""Or this long, if they are here: one who is prepared can take a scanner that comes free early."""


@kernel
def _mode(case: Row, zone: int, follow_preferences: bool, relaxation: int) -> PlacementMode:
    earliest = case.release
    if case.zone != NONE and zone not in (NONE, case.zone):
        moved = zone == case.moved_zone
        earliest = max(earliest, case.moved_ready if moved else case.transfer_ready)
    return PlacementMode(zone, earliest, follow_preferences, relaxation)


@kernel
def _preferred_mode(data: ProblemData, solution: Solution, chain: Row) -> PlacementMode:
    """In the zone where the patient is or was sent, or else in that of the preferred resources."""
    case = data.cases[chain.case]
    zone = case.zone if case.moved_zone == NONE else case.moved_zone
    for k in range(chain.first_requirement, chain.end_requirement):
        if zone == NONE and solution.requirements[k].preferred != NONE:
            zone = data.resources[solution.requirements[k].preferred].zone
    return _mode(case, zone if chain.zoned else NONE, True, KEEP_ALL)


@kernel
def _place_in_best_zone(data: ProblemData, solution: Solution, b: int, mode: PlacementMode) -> bool:
    case, result = data.cases[data.chains[b].case], solution.chains[b]
    found, best_mode, best = False, mode, (0, 0.0, 0)
    for zone in range(data.parameters[0].zones):
        in_zone = _mode(case, zone, mode.follow_preferences, mode.relaxation)
        if attempt_chain(data, solution, b, in_zone):
            evaluate_chain(data, solution, b)
            deallocate_chain(data, solution, b)
            if not found or (result.violations, result.cost, result.end) < best:
                found, best_mode, best = True, in_zone, (result.violations, result.cost, result.end)
    return found and attempt_chain(data, solution, b, best_mode)


@kernel
def _place_in_zone(data: ProblemData, solution: Solution, b: int, mode: PlacementMode) -> bool:
    if data.chains[b].zoned and mode.zone == NONE:
        return _place_in_best_zone(data, solution, b, mode)
    return attempt_chain(data, solution, b, mode)


@kernel
def _may_transfer(data: ProblemData, chain: Row, relaxation: int) -> bool:
    if (
        data.parameters[0].transfer == NONE
        or not chain.zoned
        or data.cases[chain.case].zone == NONE
    ):
        return False
    for s in range(chain.first_step, chain.end_step):
        if data.steps[s].pin_mode & (PIN_START | PIN_RESOURCES):
            return True
    return bool(chain.has_max_wait and relaxation == KEEP_ALL)


@kernel
def _place_in_any_zone(data: ProblemData, solution: Solution, b: int, relaxation: int) -> bool:
    chain = data.chains[b]
    case = data.cases[chain.case]
    # Once a maximum wait is missed, the step goes as early as it can and preferences are ignored.
    if relaxation == KEEP_ALL:
        preferred = _preferred_mode(data, solution, chain)
        if _place_in_zone(data, solution, b, preferred):
            return True
    sent = chain.zoned and case.moved_zone != NONE
    if sent and _place_in_zone(data, solution, b, _mode(case, case.moved_zone, False, relaxation)):
        return True
    if _place_in_zone(data, solution, b, _mode(case, case.zone, False, relaxation)):
        return True
    may_transfer = _may_transfer(data, chain, relaxation)
    return may_transfer and _place_in_zone(data, solution, b, _mode(case, NONE, False, relaxation))


@kernel
def _first_pinnable(data: ProblemData, chain: Row, relaxation: int) -> int:
    """The first step whose pin counts. While maximum waits may be missed, a step that has one goes
    as early as it can, so its pin and those of earlier steps are ignored.
    """
    first: int = chain.first_step
    if relaxation == KEEP_ALL:
        return first
    for s in range(chain.first_step, chain.end_step):
        if data.steps[s].max_wait < FOREVER and not data.steps[s].started:
            first = s + 1
    return first


@kernel
def _whole_pin(step: Row) -> int:
    """The parts of the step's pin that could be kept."""
    start = PIN_START if step.pin != NONE else 0
    return start | PIN_RESOURCES if step.pins_resources and not step.pin_misfits else start


@kernel
def _try_pin(data: ProblemData, solution: Solution, s: int, pin_mode: int, relaxation: int) -> bool:
    """Keep this much of the step's pin from now on, if the chain fits with it."""
    step = data.steps[s]
    before, step.pin_mode = step.pin_mode, pin_mode
    fits = _place_in_any_zone(data, solution, step.chain, relaxation)
    deallocate_chain(data, solution, step.chain)
    if not fits:
        step.pin_mode = before
    return fits


@kernel
def _choose_pins(
    data: ProblemData, solution: Solution, first: int, end: int, relaxation: int
) -> None:
    """Of the pins of these steps, keep each resource in turn that fits, and then each start."""
    for s in range(first, end):
        data.steps[s].pin_mode = 0
    for s in range(first, end):
        if _whole_pin(data.steps[s]) & PIN_RESOURCES:
            _try_pin(data, solution, s, PIN_RESOURCES, relaxation)
    for s in range(first, end):
        resources = data.steps[s].pin_mode
        if data.steps[s].pin != NONE and not _try_pin(
            data, solution, s, resources | PIN_START, relaxation
        ):
            _try_pin(data, solution, s, resources | PIN_NO_EARLIER, relaxation)


@kernel
def _place_with_pins(data: ProblemData, solution: Solution, b: int, relaxation: int) -> bool:
    chain = data.chains[b]
    if data.cases[chain.case].has_pins:
        first = _first_pinnable(data, chain, relaxation)
        for s in range(chain.first_step, chain.end_step):
            data.steps[s].pin_mode = _whole_pin(data.steps[s]) if s >= first else 0
        if _place_in_any_zone(data, solution, b, relaxation):
            return True
        _choose_pins(data, solution, first, chain.end_step, relaxation)
    return _place_in_any_zone(data, solution, b, relaxation)


@kernel
def _longest_gap(data: ProblemData, solution: Solution, chain: Row) -> int:
    longest = 0
    for s in range(chain.first_step, chain.end_step):
        if data.steps[s].closes_up:
            ready = solution.steps[last_predecessor(data, solution, s)].end + data.steps[s].min_wait
            longest = max(longest, solution.steps[s].start - ready)
    return longest


@kernel
def _close_up(data: ProblemData, solution: Solution, b: int) -> None:
    """Move a visit's first steps up to its scan, as far as that delays nothing and keeps pins."""
    chain, result = data.chains[b], solution.chains[b]
    gap, end, violations = _longest_gap(data, solution, chain), result.end, result.violations
    case = data.cases[chain.case]
    if gap <= (READY_GAP_SECONDS if case.here else ACCEPTED_GAP_SECONDS):
        return
    for slack in (0, ACCEPTED_GAP_SECONDS, 4 * ACCEPTED_GAP_SECONDS, FOREVER):
        if slack < gap or slack == FOREVER:  # The last puts it back as it was.
            deallocate_chain(data, solution, b)
            chain.slack = slack
            if _place_with_pins(data, solution, b, KEEP_ALL):
                evaluate_chain(data, solution, b)
                if result.end <= end and result.violations <= violations:
                    break
    chain.slack = FOREVER


@kernel
def leave_unscheduled(data: ProblemData, solution: Solution, b: int) -> None:
    """Record the chain's penalties, and allocate its begun holds until the case's `hold_end`."""
    chain, result = data.chains[b], solution.chains[b]
    case = data.cases[chain.case]
    result.start, result.end, result.violations, result.unscheduled = FOREVER, 0, 0, 0
    result.cost, result.placed = 0.0, False
    for k in range(chain.first_requirement, chain.end_requirement):
        if data.requirements[k].begun:
            solution.requirements[k].end = result.end = case.hold_end
            allocate(data, data.requirements[k], solution.requirements[k])
    for s in range(chain.first_step, chain.end_step):
        if data.steps[s].pin != NONE:
            result.violations += BROKEN_PIN
        if data.steps[s].pins_resources:
            result.violations += PINNED_RESOURCES_LOST
    if chain.previous == NONE:
        if case.under_way:
            result.violations += STRANDED
        result.unscheduled = case.unscheduled_penalty


@kernel
def place_chain(data: ProblemData, solution: Solution, b: int) -> bool:
    """Place and allocate a chain in the earliest gaps that are left. False if it has none."""
    chain = data.chains[b]
    may_miss = chain.has_max_wait and data.cases[chain.case].under_way
    for relaxation in (KEEP_ALL, MISS_STARTED, MISS_ANY):
        if (relaxation == KEEP_ALL or may_miss) and _place_with_pins(data, solution, b, relaxation):
            evaluate_chain(data, solution, b)
            if chain.closes_up:
                _close_up(data, solution, b)
            return True
    return False
