"""One attempt to place a chain's steps, each as early as its maximum waits allow.

The steps are fitted in turn. If one starts after its maximum wait, its predecessor is delayed. If a
hold turns out too long for the gap on its resource, its `min_end` grows. In both cases the pass
over the chain starts again. The bounds only rise, so the first pass that succeeds is the earliest.
"""

from typing import NamedTuple

from solvers.floor.kernels.fitting import StepRequest, becquerels, fit_step
from solvers.floor.kernels.patients import last_predecessor, patient_free_from
from solvers.floor.kernels.records import (
    FOREVER,
    MILLION,
    NONE,
    PIN_NO_EARLIER,
    PIN_RESOURCES,
    PIN_START,
    ProblemData,
    Row,
    Solution,
)
from solvers.floor.kernels.timelines import (
    allocate,
    changeover_key,
    deallocate,
    deallocate_chain,
    draw_dose,
    first_gap_for,
)
from solvers.floor.kernels.unary import changeover
from solvers.jit import kernel

KEEP_ALL, MISS_STARTED, MISS_ANY = range(3)
"""Which maximum waits may be missed: none, those that run from a started step, or all."""

_FITS, _RESTART, _IMPOSSIBLE = range(3)
"""Verdicts on a step: it is placed, the pass must start again, or the attempt has failed."""
_MAX_PASSES = 400


class PlacementMode(NamedTuple):
    """The restrictions under which one attempt places a chain."""

    zone: int
    """The zone to take resources from. With NONE, only resources that have no zone."""
    earliest: int
    """No step starts before this time."""
    follow_preferences: bool
    """Whether to follow the solution's preferred resources, batches and times."""
    relaxation: int
    """`KEEP_ALL`, `MISS_STARTED` or `MISS_ANY`."""


@kernel
def _request(
    data: ProblemData, solution: Solution, s: int, before: int, mode: PlacementMode
) -> StepRequest:
    step, placement = data.steps[s], solution.steps[s]
    ready = 0 if before == NONE else solution.steps[before].end
    earliest = max(mode.earliest, step.earliest, step.delayed_to, ready + step.min_wait)
    if step.pin_mode & (PIN_START | PIN_NO_EARLIER):
        earliest = max(earliest, step.pin)
    elif mode.follow_preferences:
        earliest = max(earliest, placement.not_before)
    for k in range(step.first_requirement, step.end_requirement):
        requirement = data.requirements[k]
        resource = solution.requirements[k].preferred if mode.follow_preferences else NONE
        if resource != NONE and data.resources[resource].zone not in (NONE, mode.zone):
            resource = NONE
        if step.pin_mode & PIN_RESOURCES and requirement.pinned != NONE:
            resource = requirement.pinned
        requirement.restricted_to = resource
    batch = placement.preferred_batch if mode.follow_preferences else NONE
    return StepRequest(s, ready, earliest, mode.zone, batch)


@kernel
def _delay_predecessor(data: ProblemData, solution: Solution, s: int, needed_end: int) -> int:
    """Have a step before `s` end later, to shorten the wait. Returns which; NONE if none can."""
    step, target = data.steps[s], NONE
    for arc in range(step.first_arc, step.end_arc):
        other = s - data.arcs[arc]
        movable = not (data.steps[other].started or data.steps[other].pin_mode & PIN_START)
        if movable and (target == NONE or solution.steps[other].end > solution.steps[target].end):
            target = other
    if target != NONE:
        placement, rate = solution.steps[target], MILLION + data.steps[target].stretch
        # A step that stretches grows as it is delayed, so its end moves more than its start.
        delay = max(1, (needed_end - placement.end) * MILLION // rate)
        data.steps[target].delayed_to = placement.start + delay
    return target


@kernel
def _shorten_waits(data: ProblemData, solution: Solution, s: int, minimise_waits: bool) -> bool:
    """Delay the steps before `s` until no wait is too long. Returns whether any was delayed."""
    start, first = solution.steps[s].start, s
    while data.steps[s].wait_limit < FOREVER:
        needed_end = start - (
            data.steps[s].min_wait if minimise_waits else data.steps[s].wait_limit
        )
        if solution.steps[last_predecessor(data, solution, s)].end >= needed_end:
            break
        if data.steps[s].wait_limit == data.steps[s].visit_wait:
            # It has met a night. Or a step with no hours of its own would stop in the small hours.
            needed_end = start - data.steps[s].min_wait
        target = _delay_predecessor(data, solution, s, needed_end)
        if target == NONE:
            break
        s, start = target, data.steps[target].delayed_to
        if data.steps[s].stretch:
            break  # Its length depends on its wait, which only the next pass will know.
    return s != first


@kernel
def _enforce_max_wait(
    data: ProblemData, solution: Solution, s: int, before: int, mode: PlacementMode
) -> int:
    step = data.steps[s]
    if mode.relaxation == MISS_ANY or step.wait_limit == FOREVER:
        return _FITS
    minimise_waits = mode.follow_preferences and solution.chains[step.chain].minimise_waits
    if _shorten_waits(data, solution, s, minimise_waits):
        return _RESTART
    if solution.steps[s].start - solution.steps[before].end <= step.wait_limit:
        return _FITS
    return _FITS if mode.relaxation == MISS_STARTED and data.steps[before].started else _IMPOSSIBLE


@kernel
def _avoid_other_cases(data: ProblemData, solution: Solution, s: int, ready: int) -> int:
    """Move the step, or the wait before it, past whatever else its patient has then."""
    step, placement = data.steps[s], solution.steps[s]
    free = patient_free_from(data, solution, step.case, (placement.start, placement.end), False)
    if free != NONE:
        step.delayed_to = free
        return _RESTART
    if step.waits_held and ready < placement.start:
        free = patient_free_from(data, solution, step.case, (ready, placement.start), True)
    if free == NONE:
        return _FITS
    return _IMPOSSIBLE if _delay_predecessor(data, solution, s, free) == NONE else _RESTART


@kernel
def _wait_limit(data: ProblemData, chain: Row, step: Row) -> int:
    limit: int = step.max_wait
    if not data.cases[chain.case].under_way:
        limit = min(limit, step.visit_wait)
    if step.closes_up:
        limit = min(limit, step.min_wait + chain.slack)
    return limit


@kernel
def _allocate_step(data: ProblemData, solution: Solution, s: int) -> None:
    """Its holds are allocated at their shortest, until the step that ends them is placed."""
    step, placement = data.steps[s], solution.steps[s]
    step.allocated = True
    for k in range(step.first_requirement, step.end_requirement):
        requirement, use = data.requirements[k], solution.requirements[k]
        use.start = placement.start
        use.end = max(placement.end, placement.start + requirement.min_seconds, requirement.min_end)
        use.key = changeover_key(data, solution, step, data.resources[use.resource])
        allocate(data, requirement, use)
    if placement.batch != NONE:
        placement.becquerels = becquerels(data.batches[placement.batch], step.mbq, placement.start)
        draw_dose(data, step, placement)


@kernel
def _shorten_holds(data: ProblemData, solution: Solution, s: int, earliest: int) -> None:
    """Shorten the holds that last until this step, since it may take their resources over."""
    chain = data.chains[data.steps[s].chain]
    for k in range(chain.first_requirement, chain.end_requirement):
        requirement, use = data.requirements[k], solution.requirements[k]
        if (
            requirement.last_step == s
            and requirement.ends_at_start
            and (requirement.begun or requirement.allocated)
        ):
            end = min(use.end, earliest) if requirement.allocated else earliest
            deallocate(data, requirement, use)
            use.end = end
            allocate(data, requirement, use)


@kernel
def _lacks_changeover_time(data: ProblemData, solution: Solution, s: int, held: Row) -> bool:
    """Whether the step takes over the held resource, although that needs a changeover first."""
    step, resource = data.steps[s], data.resources[held.resource]
    for k in range(step.first_requirement, step.end_requirement):
        use = solution.requirements[k]
        if (
            use.resource == held.resource
            and changeover(resource, data.pairs, held.key, use.key) > 0
        ):
            return True
    return False


@kernel
def _hold_fits(data: ProblemData, requirement: Row, use: Row) -> bool:
    """Whether the hold fits at full length. If not, the next pass seeks a longer or later gap."""
    need, case = (use.end - use.start, 0, use.key), data.cases[data.steps[requirement.step].case]
    free = first_gap_for(data, case, data.resources[use.resource], use.start, need)
    if free != use.start and use.end <= requirement.min_end:
        data.steps[requirement.step].delayed_to = free
    elif free != use.start:
        requirement.min_end = use.end
    return bool(free == use.start)


@kernel
def _end_holds(data: ProblemData, solution: Solution, s: int) -> int:
    """Give the holds that end with this step their true ends. Returns a verdict."""
    chain, placement = data.chains[data.steps[s].chain], solution.steps[s]
    for k in range(chain.first_requirement, chain.end_requirement):
        requirement, use = data.requirements[k], solution.requirements[k]
        if requirement.last_step == s and (requirement.begun or requirement.allocated):
            deallocate(data, requirement, use)
            use.end = placement.start if requirement.ends_at_start else placement.end
            if (
                requirement.begun
                and requirement.ends_at_start
                and _lacks_changeover_time(data, solution, s, use)
            ):
                return _IMPOSSIBLE
            if not requirement.begun and not _hold_fits(data, requirement, use):
                return _RESTART
            allocate(data, requirement, use)
    return _FITS


@kernel
def _place_step(data: ProblemData, solution: Solution, s: int, mode: PlacementMode) -> int:
    step = data.steps[s]
    case = data.cases[step.case]
    before = last_predecessor(data, solution, s)
    request = _request(data, solution, s, before, mode)
    if request.earliest >= FOREVER:
        return _IMPOSSIBLE
    if step.closes_hold:
        _shorten_holds(data, solution, s, request.earliest)
    if not fit_step(data, solution, request):
        return _IMPOSSIBLE
    start = solution.steps[s].start
    if (step.pin_mode & PIN_START and start != step.pin) or (
        s == case.first_step and start > case.deadline
    ):
        return _IMPOSSIBLE
    verdict = _FITS if before == NONE else _enforce_max_wait(data, solution, s, before, mode)
    if verdict == _FITS and step.with_patient and case.same_patient != NONE:
        verdict = _avoid_other_cases(data, solution, s, request.ready)
    if verdict != _FITS:
        return verdict
    _allocate_step(data, solution, s)
    return _end_holds(data, solution, s) if step.closes_hold else _FITS


@kernel
def attempt_chain(data: ProblemData, solution: Solution, b: int, mode: PlacementMode) -> bool:
    """Place and allocate the chain. If it does not fit, return False with nothing allocated."""
    chain = data.chains[b]
    for s in range(chain.first_step, chain.end_step):
        data.steps[s].delayed_to = 0
        data.steps[s].wait_limit = _wait_limit(data, chain, data.steps[s])
    for k in range(chain.first_requirement, chain.end_requirement):
        data.requirements[k].min_end = 0
    for _ in range(_MAX_PASSES):
        verdict, s = _FITS, chain.first_step
        while verdict == _FITS and s < chain.end_step:
            if not data.steps[s].started:
                verdict = _place_step(data, solution, s, mode)
            s += 1
        if verdict == _FITS:
            return True
        deallocate_chain(data, solution, b)
        if verdict == _IMPOSSIBLE:
            break
    return False
