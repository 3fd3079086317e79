"""The earliest start of one step: all its resources free at once, and a batch for its dose."""

from typing import NamedTuple

from solvers.floor.kernels.records import FOREVER, MILLION, NONE, Draft, Floor, Row
from solvers.floor.kernels.timelines import first_gap_for, use_key
from solvers.jit import kernel

_MAX_HALF_LIVES = 60.0


class Request(NamedTuple):
    step: int
    ready: int
    """When the steps before it end."""
    earliest: int
    zone: int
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
def allows(floor: Floor, slot: Row, resource: int, zone: int) -> bool:
    if slot.only != NONE and slot.only != resource:
        return False
    return floor.resources[resource].zone in (NONE, zone)


@kernel
def _gap(floor: Floor, draft: Draft, slot: Row, resource: int, span: tuple[int, int]) -> int:
    start, seconds = span
    row, step = floor.resources[resource], floor.steps[slot.step]
    need = (max(seconds, slot.seconds), slot.reach, use_key(floor, draft, step, row))
    return first_gap_for(floor, floor.cases[step.case], row, start, need)


@kernel
def _pick_resource(floor: Floor, draft: Draft, slot: Row, zone: int, span: tuple[int, int]) -> int:
    """Pick the option that is free soonest, the published one among equals. Returns when."""
    soonest = FOREVER
    for o in range(slot.first_option, slot.end_option):
        resource = floor.options[o].resource
        published = resource == slot.published
        if (soonest > span[0] or published) and allows(floor, slot, resource, zone):
            free = _gap(floor, draft, slot, resource, span)
            if free < soonest or (free == soonest and published):
                soonest, slot.pick = free, resource
    return soonest


@kernel
def _pick_batch(floor: Floor, step: Row, start: int, only: int) -> tuple[int, int]:
    """When a dose can first be drawn, and from which batch. Batches are in order of arrival."""
    soonest, pick = FOREVER, NONE
    for b in range(len(floor.batches)):
        batch = floor.batches[b]
        moment = max(start, batch.arrives_at)
        better = moment < soonest or (moment == soonest and b == step.published_batch)
        usable = batch.tracer == step.tracer and only in (NONE, b) and moment <= batch.expires_at
        if better and usable and becquerels(batch, step.mbq, moment) <= batch.left:
            soonest, pick = moment, b
    return soonest, pick


@kernel
def _taken_by_earlier_slot(floor: Floor, step: Row, k: int, resource: int) -> bool:
    # Two holds may share a resource that has several units; a step's own resources all differ.
    first = step.first_slot
    if k >= step.first_hold and floor.resources[resource].capacity > 1:
        return False
    for other in range(first, k):  # noqa: SIM110
        if floor.slots[other].pick == resource:
            return True
    return False


@kernel
def _match(floor: Floor, step: Row, start: int) -> bool:
    """Backtrack to a different free resource for each slot."""
    k = step.first_slot
    floor.slots[k].cursor = floor.slots[k].first_option
    while step.first_slot <= k < step.end_slot:
        slot = floor.slots[k]
        if slot.cursor == slot.end_option:
            k -= 1
            continue
        option = floor.options[slot.cursor]
        slot.cursor += 1
        if option.free_at == start and not _taken_by_earlier_slot(floor, step, k, option.resource):
            slot.pick = option.resource
            k += 1
            if k < step.end_slot:
                floor.slots[k].cursor = floor.slots[k].first_option
    return bool(k == step.end_slot)


@kernel
def _share_out(floor: Floor, draft: Draft, request: Request, span: tuple[int, int]) -> int:
    """For lists that overlap: the start if all can differ then, else the next start to try."""
    step = floor.steps[request.step]
    later = FOREVER
    for k in range(step.first_slot, step.end_slot):
        slot = floor.slots[k]
        for o in range(slot.first_option, slot.end_option):
            option = floor.options[o]
            option.free_at = FOREVER
            if allows(floor, slot, option.resource, request.zone):
                option.free_at = _gap(floor, draft, slot, option.resource, span)
            if option.free_at > span[0]:
                later = min(later, option.free_at)
    return span[0] if _match(floor, step, span[0]) else later


@kernel
def _picks_differ(floor: Floor, step: Row) -> bool:
    for k in range(step.first_slot, step.end_slot):
        if _taken_by_earlier_slot(floor, step, k, floor.slots[k].pick):
            return False
    return True


@kernel
def _common_start(floor: Floor, draft: Draft, request: Request, seconds: int) -> tuple[int, int]:
    """Go round the slots and the dose until all agree on a start. Returns it, and the batch."""
    step = floor.steps[request.step]
    dosed = step.tracer != NONE and not floor.rules[0].ignore_tracer
    slots = step.end_slot - step.first_slot
    parties = slots + dosed
    start, batch, agreed, turn = request.earliest, NONE, 0, 0
    while agreed < parties and start < FOREVER:
        span = (start, duration(step, seconds, start - request.ready))
        if turn < slots:
            slot = floor.slots[step.first_slot + turn]
            free = _pick_resource(floor, draft, slot, request.zone, span)
        else:
            free, batch = _pick_batch(floor, step, start, request.batch)
        # A step that stretches is longer at its new start, so even the proposer must look again.
        agreed = agreed + 1 if free == start else int(step.stretch == 0)
        start, turn = free, turn + 1 if turn + 1 < parties else 0
        settled = agreed == parties and start < FOREVER
        if settled and step.contested and not _picks_differ(floor, step):
            span = (start, duration(step, seconds, start - request.ready))
            start = _share_out(floor, draft, request, span)
            agreed = parties if start == span[0] else 0
    return start, batch


@kernel
def _keep_picks(floor: Floor, draft: Draft, s: int, start: int, end: int, batch: int) -> None:
    step, at = floor.steps[s], draft.steps[s]
    at.start, at.end, at.batch = start, end, batch
    for k in range(step.first_slot, step.end_slot):
        draft.slots[k].resource = floor.slots[k].pick


@kernel
def _fit_by_speed(floor: Floor, draft: Draft, request: Request, best_end: int) -> int:
    """Try each resource that sets the step's length. Returns the end that it kept, or FOREVER.

    It keeps an end before `best_end`, or an equal one on the published resource.
    """
    step, kept_end = floor.steps[request.step], FOREVER
    only = floor.slots[step.first_slot].only if step.timed else NONE
    first = floor.slots[step.first_slot].first_option if step.timed else 0
    for o in range(first, floor.slots[step.first_slot].end_option if step.timed else 1):
        seconds, published = step.seconds, False
        if step.timed:
            lead, option = floor.slots[step.first_slot], floor.options[o]
            seconds, published = option.seconds, option.resource == lead.published
            if only not in (NONE, option.resource) or request.earliest + seconds > best_end:
                continue
            lead.only = option.resource
        start, batch = _common_start(floor, draft, request, seconds)
        if start < FOREVER:
            finish = start + duration(step, seconds, start - request.ready)
            if finish < best_end or (finish == best_end and published):
                best_end = kept_end = finish
                _keep_picks(floor, draft, request.step, start, finish, batch)
    if step.timed:
        floor.slots[step.first_slot].only = only
    return kept_end


@kernel
def _fit_by_room(floor: Floor, draft: Draft, request: Request) -> int:
    """A step that takes its own room has a changeover that depends on which room that is."""
    k = floor.steps[request.step].room
    room = floor.slots[k]
    only, best_room, best_end = room.only, NONE, FOREVER
    for o in range(room.first_option, room.end_option):
        resource = floor.options[o].resource
        if only in (NONE, resource):
            room.only = draft.slots[k].resource = resource
            to_beat = best_end if resource == room.published else best_end - 1
            finish = _fit_by_speed(floor, draft, request, to_beat)
            if finish < FOREVER:
                best_room, best_end = resource, finish
    room.only, draft.slots[k].resource = only, best_room
    return best_end


@kernel
def fit_step(floor: Floor, draft: Draft, request: Request) -> bool:
    """Write the placement that ends soonest into the draft. False if there is none."""
    step = floor.steps[request.step]
    if step.room >= step.first_slot:
        return _fit_by_room(floor, draft, request) < FOREVER
    return _fit_by_speed(floor, draft, request, FOREVER) < FOREVER
