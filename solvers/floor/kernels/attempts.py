"""One attempt to place a block's steps, each as early as the steps after it allow.

The steps are fitted in turn. When one lands past its maximum wait, the step before it is pushed
later; when a hold turns out too long for its resource, its reach grows. Either starts the block
again, so the first pass that gets through is the earliest.
"""

from typing import NamedTuple

from solvers.floor.kernels.fitting import Request, becquerels, fit_step
from solvers.floor.kernels.records import FOREVER, MILLION, NONE, Draft, Floor, Row
from solvers.floor.kernels.timelines import (
    draw_dose,
    first_gap_for,
    lay_slot,
    lift_block,
    lift_slot,
    use_key,
)
from solvers.floor.kernels.unary import changeover
from solvers.jit import kernel

KEEP_ALL, MISS_STARTED, MISS_ANY = range(3)
"""Which maximum waits may be missed: none, those that run from a started step, or all."""

_FITS, _AGAIN, _IMPOSSIBLE = range(3)
_MAX_PASSES = 400


class Way(NamedTuple):
    zone: int
    earliest: int
    as_wanted: bool
    """Whether to follow the draft's wanted resources, batches and times."""
    windows: int


@kernel
def latest_before(floor: Floor, draft: Draft, s: int) -> int:
    """Of the steps that `s` comes after, the one that ends last. NONE if there are none."""
    step, latest = floor.steps[s], NONE
    for link in range(step.first_link, step.end_link):
        before = s - floor.links[link]
        if latest == NONE or draft.steps[before].end > draft.steps[latest].end:
            latest = before
    return latest


@kernel
def _request(floor: Floor, draft: Draft, s: int, before: int, way: Way) -> Request:
    step, at = floor.steps[s], draft.steps[s]
    ready = 0 if before == NONE else draft.steps[before].end
    earliest = max(way.earliest, step.earliest, step.pushed, ready + step.min_wait)
    if step.pin_applies:
        earliest = max(earliest, step.pin)
    elif way.as_wanted:
        earliest = max(earliest, at.not_before)
    for k in range(step.first_slot, step.end_slot):
        slot = floor.slots[k]
        slot.only = draft.slots[k].wanted if way.as_wanted else NONE
        if slot.only != NONE and floor.resources[slot.only].zone not in (NONE, way.zone):
            slot.only = NONE
        if step.pin_applies and slot.pinned != NONE:
            slot.only = slot.pinned
    return Request(s, ready, earliest, way.zone, at.wanted_batch if way.as_wanted else NONE)


@kernel
def _push_step_before(floor: Floor, draft: Draft, s: int, needed_end: int) -> int:
    """Have a step before `s` end later, to shorten the wait. Returns which; NONE if none can."""
    step, target = floor.steps[s], NONE
    for link in range(step.first_link, step.end_link):
        other = s - floor.links[link]
        movable = not (floor.steps[other].started or floor.steps[other].pin_applies)
        if movable and (target == NONE or draft.steps[other].end > draft.steps[target].end):
            target = other
    if target != NONE:
        at, rate = draft.steps[target], MILLION + floor.steps[target].stretch
        floor.steps[target].pushed = at.start + max(1, (needed_end - at.end) * MILLION // rate)
    return target


@kernel
def _close_up(floor: Floor, draft: Draft, s: int, prompt: bool) -> bool:
    """Push the steps before `s` until no wait is too long. Returns whether any was pushed."""
    start, first = draft.steps[s].start, s
    while floor.steps[s].max_wait < FOREVER:
        needed_end = start - (floor.steps[s].min_wait if prompt else floor.steps[s].max_wait)
        if draft.steps[latest_before(floor, draft, s)].end >= needed_end:
            break
        target = _push_step_before(floor, draft, s, needed_end)
        if target == NONE:
            break
        s, start = target, floor.steps[target].pushed
        if floor.steps[s].stretch:
            break  # Its length depends on the step before it, so the next pass has to see.
    return s != first


@kernel
def _keep_window(floor: Floor, draft: Draft, s: int, before: int, way: Way) -> int:
    step = floor.steps[s]
    if way.windows == MISS_ANY or step.max_wait == FOREVER:
        return _FITS
    if _close_up(floor, draft, s, way.as_wanted and draft.blocks[step.block].prompt):
        return _AGAIN
    if draft.steps[s].start - draft.steps[before].end <= step.max_wait:
        return _FITS
    return _FITS if way.windows == MISS_STARTED and floor.steps[before].started else _IMPOSSIBLE


@kernel
def _lay_step(floor: Floor, draft: Draft, s: int) -> None:
    """Its holds are laid at their shortest, until the step that ends them is known."""
    step, at = floor.steps[s], draft.steps[s]
    for k in range(step.first_slot, step.end_slot):
        slot, use = floor.slots[k], draft.slots[k]
        use.start, use.end = at.start, max(at.end, at.start + slot.seconds, slot.reach)
        use.key = use_key(floor, draft, step, floor.resources[use.resource])
        lay_slot(floor, slot, use)
    if at.batch != NONE:
        at.becquerels = becquerels(floor.batches[at.batch], step.mbq, at.start)
        draw_dose(floor, step, at)


@kernel
def _make_way(floor: Floor, draft: Draft, s: int, earliest: int) -> None:
    """Shorten the holds that last until this step, since it may take their resources over."""
    block = floor.blocks[floor.steps[s].block]
    for k in range(block.first_slot, block.end_slot):
        slot, use = floor.slots[k], draft.slots[k]
        if slot.last_step == s and slot.until and (slot.open or slot.laid):
            end = min(use.end, earliest) if slot.laid else earliest
            lift_slot(floor, slot, use)
            use.end = end
            lay_slot(floor, slot, use)


@kernel
def _hands_over_too_fast(floor: Floor, draft: Draft, s: int, held: Row) -> bool:
    step, lane = floor.steps[s], floor.resources[held.resource]
    for k in range(step.first_slot, step.end_slot):
        use = draft.slots[k]
        if use.resource == held.resource and changeover(lane, floor.pairs, held.key, use.key) > 0:
            return True
    return False


@kernel
def _has_room(floor: Floor, slot: Row, use: Row) -> bool:
    """If not, arrange for the next pass to look for a longer or a later gap."""
    need, case = (use.end - use.start, 0, use.key), floor.cases[floor.steps[slot.step].case]
    free = first_gap_for(floor, case, floor.resources[use.resource], use.start, need)
    if free != use.start and use.end <= slot.reach:
        floor.steps[slot.step].pushed = free
    elif free != use.start:
        slot.reach = use.end
    return bool(free == use.start)


@kernel
def _end_holds(floor: Floor, draft: Draft, s: int) -> int:
    block, at = floor.blocks[floor.steps[s].block], draft.steps[s]
    for k in range(block.first_slot, block.end_slot):
        slot, use = floor.slots[k], draft.slots[k]
        if slot.last_step == s and (slot.open or slot.laid):
            lift_slot(floor, slot, use)
            use.end = at.start if slot.until else at.end
            if slot.open and slot.until and _hands_over_too_fast(floor, draft, s, use):
                return _IMPOSSIBLE
            if not slot.open and not _has_room(floor, slot, use):
                return _AGAIN
            lay_slot(floor, slot, use)
    return _FITS


@kernel
def _place_step(floor: Floor, draft: Draft, s: int, way: Way) -> int:
    step = floor.steps[s]
    case = floor.cases[step.case]
    before = latest_before(floor, draft, s)
    request = _request(floor, draft, s, before, way)
    if request.earliest >= FOREVER:
        return _IMPOSSIBLE
    if step.closes_hold:
        _make_way(floor, draft, s, request.earliest)
    if not fit_step(floor, draft, request):
        return _IMPOSSIBLE
    start = draft.steps[s].start
    if (step.pin_applies and start != step.pin) or (s == case.first_step and start > case.deadline):
        return _IMPOSSIBLE
    verdict = _FITS if before == NONE else _keep_window(floor, draft, s, before, way)
    if verdict != _FITS:
        return verdict
    _lay_step(floor, draft, s)
    return _end_holds(floor, draft, s) if step.closes_hold else _FITS


@kernel
def attempt(floor: Floor, draft: Draft, b: int, way: Way) -> bool:
    """On success the block is on the floor and in the draft; on failure it is off the floor."""
    block = floor.blocks[b]
    for s in range(block.first_step, block.end_step):
        floor.steps[s].pushed = 0
    for k in range(block.first_slot, block.end_slot):
        floor.slots[k].reach = 0
    for _ in range(_MAX_PASSES):
        verdict, s = _FITS, block.first_step
        while verdict == _FITS and s < block.end_step:
            if not floor.steps[s].started:
                verdict = _place_step(floor, draft, s, way)
            s += 1
        if verdict == _FITS:
            return True
        lift_block(floor, draft, b)
        if verdict == _IMPOSSIBLE:
            break
    return False
