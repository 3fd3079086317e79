"""The earliest start of one step: all its resources free at once, and a batch for its dose."""

from typing import NamedTuple

from solvers.floor.kernels.records import FOREVER, MILLION, NONE, ProblemData, Row, Solution
from solvers.floor.kernels.timelines import changeover_key, first_gap_for
from solvers.jit import kernel

_MAX_HALF_LIVES = 60.0


class StepRequest(NamedTuple):
    """A step to fit, and the bounds on it."""

    step: int
    ready: int
    """When the steps before it end."""
    earliest: int
    """The first start to try."""
    zone: int
    """As in `PlacementMode`."""
    batch: int
    """The only batch to draw from, or NONE."""


@kernel
def duration(step: Row, seconds: int, waited: int) -> int:
    extra: int = (step.stretch * waited + MILLION - 1) // MILLION if step.stretch else 0
    return seconds + extra


@kernel
def becquerels(batch: Row, mbq: float, moment: int) -> int:
    """How much of the batch's calibrated activity a dose takes at that moment."""
    half_lives = min((moment - batch.calibrated_at) / batch.half_life, _MAX_HALF_LIVES)
    return int(min(mbq * MILLION * 2.0**half_lives + 0.5, 1e18))


@kernel
def allows(data: ProblemData, requirement: Row, resource: int, zone: int) -> bool:
    if requirement.restricted_to != NONE and requirement.restricted_to != resource:
        return False
    return data.resources[resource].zone in (NONE, zone)


@kernel
def _gap(
    data: ProblemData, solution: Solution, requirement: Row, resource: int, span: tuple[int, int]
) -> int:
    start, seconds = span
    row, step = data.resources[resource], data.steps[requirement.step]
    need = (
        max(seconds, requirement.min_seconds),
        requirement.min_end,
        changeover_key(data, solution, step, row),
    )
    return first_gap_for(data, data.cases[step.case], row, start, need)


@kernel
def _pick_resource(
    data: ProblemData, solution: Solution, requirement: Row, zone: int, span: tuple[int, int]
) -> int:
    """Pick the option that is free soonest, the published one among equals. Returns when."""
    soonest = FOREVER
    for o in range(requirement.first_option, requirement.end_option):
        resource = data.options[o].resource
        published = resource == requirement.published
        if (soonest > span[0] or published) and allows(data, requirement, resource, zone):
            free = _gap(data, solution, requirement, resource, span)
            if free < soonest or (free == soonest and published):
                soonest, requirement.tentative = free, resource
    return soonest


@kernel
def _pick_batch(data: ProblemData, step: Row, start: int, restricted_to: int) -> tuple[int, int]:
    """When a dose can first be drawn, and from which batch. Batches are in order of arrival."""
    soonest, chosen = FOREVER, NONE
    for b in range(len(data.batches)):
        batch = data.batches[b]
        moment = max(start, batch.arrives_at)
        better = moment < soonest or (moment == soonest and b == step.published_batch)
        usable = (
            batch.tracer == step.tracer
            and restricted_to in (NONE, b)
            and moment <= batch.expires_at
        )
        if better and usable and becquerels(batch, step.mbq, moment) <= batch.left:
            soonest, chosen = moment, b
    return soonest, chosen


@kernel
def _already_taken(data: ProblemData, step: Row, k: int, resource: int) -> bool:
    # Two holds may share a resource that has several units; a step's own resources all differ.
    first = step.first_requirement
    if k >= step.first_hold and data.resources[resource].capacity > 1:
        return False
    for other in range(first, k):  # noqa: SIM110
        if data.requirements[other].tentative == resource:
            return True
    return False


@kernel
def _match(data: ProblemData, step: Row, start: int) -> bool:
    """Give each requirement a different resource that is free at `start`, by backtracking."""
    k = step.first_requirement
    data.requirements[k].cursor = data.requirements[k].first_option
    while step.first_requirement <= k < step.end_requirement:
        requirement = data.requirements[k]
        if requirement.cursor == requirement.end_option:
            k -= 1
            continue
        option = data.options[requirement.cursor]
        requirement.cursor += 1
        if option.free_at == start and not _already_taken(data, step, k, option.resource):
            requirement.tentative = option.resource
            k += 1
            if k < step.end_requirement:
                data.requirements[k].cursor = data.requirements[k].first_option
    return bool(k == step.end_requirement)


@kernel
def _start_with_distinct_resources(
    data: ProblemData, solution: Solution, request: StepRequest, span: tuple[int, int]
) -> int:
    """For requirements that share options. Returns the span's start if each can have a resource of
    its own then, and otherwise the next start worth trying.
    """
    step = data.steps[request.step]
    later = FOREVER
    for k in range(step.first_requirement, step.end_requirement):
        requirement = data.requirements[k]
        for o in range(requirement.first_option, requirement.end_option):
            option = data.options[o]
            option.free_at = FOREVER
            if allows(data, requirement, option.resource, request.zone):
                option.free_at = _gap(data, solution, requirement, option.resource, span)
            if option.free_at > span[0]:
                later = min(later, option.free_at)
    return span[0] if _match(data, step, span[0]) else later


@kernel
def _tentatives_differ(data: ProblemData, step: Row) -> bool:
    for k in range(step.first_requirement, step.end_requirement):
        if _already_taken(data, step, k, data.requirements[k].tentative):
            return False
    return True


@kernel
def _common_start(
    data: ProblemData, solution: Solution, request: StepRequest, seconds: int
) -> tuple[int, int]:
    """The first start that suits every requirement and the dose, and the batch to draw from.

    Each in turn accepts the start or moves it later, until all have accepted it in a row.
    """
    step = data.steps[request.step]
    dosed = step.tracer != NONE and not data.parameters[0].ignore_tracer
    count = step.end_requirement - step.first_requirement
    constraints = count + 1 if dosed else count
    start, batch, accepted, turn = request.earliest, NONE, 0, 0
    while accepted < constraints and start < FOREVER:
        span = (start, duration(step, seconds, start - request.ready))
        if turn < count:
            requirement = data.requirements[step.first_requirement + turn]
            free = _pick_resource(data, solution, requirement, request.zone, span)
        else:
            free, batch = _pick_batch(data, step, start, request.batch)
        # A step that stretches is longer at a later start, so then nothing has accepted it yet.
        if free == start:
            accepted += 1
        else:
            accepted = 0 if step.stretch else 1
        start, turn = free, turn + 1 if turn + 1 < constraints else 0
        settled = accepted == constraints and start < FOREVER
        if settled and step.shares_options and not _tentatives_differ(data, step):
            span = (start, duration(step, seconds, start - request.ready))
            start = _start_with_distinct_resources(data, solution, request, span)
            accepted = constraints if start == span[0] else 0
    return start, batch


@kernel
def _write_placement(
    data: ProblemData, solution: Solution, s: int, start: int, end: int, batch: int
) -> None:
    step, placement = data.steps[s], solution.steps[s]
    placement.start, placement.end, placement.batch = start, end, batch
    for k in range(step.first_requirement, step.end_requirement):
        solution.requirements[k].resource = data.requirements[k].tentative


@kernel
def _fit_by_length(
    data: ProblemData, solution: Solution, request: StepRequest, best_end: int
) -> int:
    """Try each resource that sets the step's length, and write the placement that ends soonest.

    It must end before `best_end`, or at it on the published resource. Returns its end, or FOREVER.
    """
    step, found_end = data.steps[request.step], FOREVER
    first, end, restricted_to = 0, 1, NONE  # A step of fixed length needs one try.
    if step.length_by_resource:
        lead = data.requirements[step.first_requirement]
        first, end, restricted_to = lead.first_option, lead.end_option, lead.restricted_to
    for o in range(first, end):
        seconds, published = step.seconds, False
        if step.length_by_resource:
            lead, option = data.requirements[step.first_requirement], data.options[o]
            seconds, published = option.seconds, option.resource == lead.published
            if (
                restricted_to not in (NONE, option.resource)
                or request.earliest + seconds > best_end
            ):
                continue
            lead.restricted_to = option.resource
        start, batch = _common_start(data, solution, request, seconds)
        if start < FOREVER:
            finish = start + duration(step, seconds, start - request.ready)
            if finish < best_end or (finish == best_end and published):
                best_end = found_end = finish
                _write_placement(data, solution, request.step, start, finish, batch)
    if step.length_by_resource:
        data.requirements[step.first_requirement].restricted_to = restricted_to
    return found_end


@kernel
def _fit_by_room(data: ProblemData, solution: Solution, request: StepRequest) -> int:
    """Try each room that the step could begin to hold, since its changeovers depend on the room."""
    k = data.steps[request.step].room_requirement
    room = data.requirements[k]
    restricted_to, best_room, best_end = room.restricted_to, NONE, FOREVER
    for o in range(room.first_option, room.end_option):
        resource = data.options[o].resource
        if restricted_to in (NONE, resource):
            room.restricted_to = solution.requirements[k].resource = resource
            to_beat = best_end if resource == room.published else best_end - 1
            finish = _fit_by_length(data, solution, request, to_beat)
            if finish < FOREVER:
                best_room, best_end = resource, finish
    room.restricted_to, solution.requirements[k].resource = restricted_to, best_room
    return best_end


@kernel
def fit_step(data: ProblemData, solution: Solution, request: StepRequest) -> bool:
    """Write the placement that ends soonest into the solution. False if there is none."""
    step = data.steps[request.step]
    if step.room_requirement >= step.first_requirement:
        return _fit_by_room(data, solution, request) < FOREVER
    return _fit_by_length(data, solution, request, FOREVER) < FOREVER
