"""Placing a block: as the draft wants it if that works, and otherwise giving up the least.

What goes first is the draft's wishes, then the patient's zone, then pins, then maximum waits.
"""

from solvers.floor.kernels.attempts import KEEP_ALL, MISS_ANY, MISS_STARTED, Way, attempt
from solvers.floor.kernels.costs import tally
from solvers.floor.kernels.records import BROKEN_PIN, FOREVER, NONE, STRANDED, Draft, Floor, Row
from solvers.floor.kernels.timelines import lay_slot, lift_block
from solvers.jit import kernel


@kernel
def _way(case: Row, zone: int, as_wanted: bool, windows: int) -> Way:
    earliest = case.release
    if case.zone != NONE and zone not in (NONE, case.zone):
        moved = zone == case.moved_zone
        earliest = max(earliest, case.moved_ready if moved else case.transfer_ready)
    return Way(zone, earliest, as_wanted, windows)


@kernel
def _wanted_way(floor: Floor, draft: Draft, block: Row) -> Way:
    """In the zone where the patient is or was sent, or else where the draft wants them."""
    case = floor.cases[block.case]
    zone = case.zone if case.moved_zone == NONE else case.moved_zone
    for k in range(block.first_slot, block.end_slot):
        if zone == NONE and draft.slots[k].wanted != NONE:
            zone = floor.resources[draft.slots[k].wanted].zone
    return _way(case, zone if block.zoned else NONE, True, KEEP_ALL)


@kernel
def _in_best_zone(floor: Floor, draft: Draft, b: int, way: Way) -> bool:
    case, result = floor.cases[floor.blocks[b].case], draft.blocks[b]
    found, best_way, best = False, way, (0, 0.0, 0)
    for zone in range(floor.rules[0].zones):
        in_zone = _way(case, zone, way.as_wanted, way.windows)
        if attempt(floor, draft, b, in_zone):
            tally(floor, draft, b)
            lift_block(floor, draft, b)
            if not found or (result.harm, result.cost, result.end) < best:
                found, best_way, best = True, in_zone, (result.harm, result.cost, result.end)
    return found and attempt(floor, draft, b, best_way)


@kernel
def _in_zone(floor: Floor, draft: Draft, b: int, way: Way) -> bool:
    if floor.blocks[b].zoned and way.zone == NONE:
        return _in_best_zone(floor, draft, b, way)
    return attempt(floor, draft, b, way)


@kernel
def _may_transfer(floor: Floor, block: Row, windows: int) -> bool:
    if floor.rules[0].transfer == NONE or not block.zoned or floor.cases[block.case].zone == NONE:
        return False
    for s in range(block.first_step, block.end_step):
        if floor.steps[s].pin_applies:
            return True
    return bool(block.windowed and windows == KEEP_ALL)


@kernel
def _anywhere(floor: Floor, draft: Draft, b: int, windows: int) -> bool:
    block = floor.blocks[b]
    case = floor.cases[block.case]
    # A late step is planned as early as possible, whatever the draft wants.
    if windows == KEEP_ALL and _in_zone(floor, draft, b, _wanted_way(floor, draft, block)):
        return True
    sent = block.zoned and case.moved_zone != NONE
    if sent and _in_zone(floor, draft, b, _way(case, case.moved_zone, False, windows)):
        return True
    if _in_zone(floor, draft, b, _way(case, case.zone, False, windows)):
        return True
    may_transfer = _may_transfer(floor, block, windows)
    return may_transfer and _in_zone(floor, draft, b, _way(case, NONE, False, windows))


@kernel
def _apply_pins_from(floor: Floor, block: Row, first: int) -> None:
    for s in range(block.first_step, block.end_step):
        floor.steps[s].pin_applies = s >= first and floor.steps[s].pin != NONE


@kernel
def _first_pinnable(floor: Floor, block: Row, windows: int) -> int:
    """A step that is late goes as early as it can, whatever its pin and those before it say."""
    first: int = block.first_step
    for s in range(block.first_step, block.end_step * (windows != KEEP_ALL)):
        if floor.steps[s].max_wait < FOREVER and not floor.steps[s].started:
            first = s + 1
    return first


@kernel
def _keeping_pins(floor: Floor, draft: Draft, b: int, windows: int) -> bool:
    """With all the block's pins, or else with each in turn that can be added."""
    block = floor.blocks[b]
    if floor.cases[block.case].pinned:
        first = _first_pinnable(floor, block, windows)
        _apply_pins_from(floor, block, first)
        if _anywhere(floor, draft, b, windows):
            return True
        _apply_pins_from(floor, block, block.end_step)
        for s in range(first, block.end_step):
            if floor.steps[s].pin != NONE:
                floor.steps[s].pin_applies = True
                floor.steps[s].pin_applies = _anywhere(floor, draft, b, windows)
                lift_block(floor, draft, b)
    return _anywhere(floor, draft, b, windows)


@kernel
def leave_out(floor: Floor, draft: Draft, b: int) -> None:
    block, result = floor.blocks[b], draft.blocks[b]
    case = floor.cases[block.case]
    result.start, result.end, result.harm, result.out = FOREVER, 0, 0, 0
    result.cost, result.placed = 0.0, False
    for k in range(block.first_slot, block.end_slot):
        if floor.slots[k].open:
            draft.slots[k].end = result.end = case.hold_end
            lay_slot(floor, floor.slots[k], draft.slots[k])
    for s in range(block.first_step, block.end_step):
        result.harm += BROKEN_PIN * (floor.steps[s].pin != NONE)
    if block.previous == NONE:
        result.harm += STRANDED * case.under_way
        result.out = case.out_cost


@kernel
def place_block(floor: Floor, draft: Draft, b: int) -> bool:
    """Lay a block at its earliest on the floor as it stands. False if it has no place."""
    block = floor.blocks[b]
    may_miss = block.windowed and floor.cases[block.case].under_way
    for windows in (KEEP_ALL, MISS_STARTED, MISS_ANY):
        if (windows == KEEP_ALL or may_miss) and _keeping_pins(floor, draft, b, windows):
            tally(floor, draft, b)
            return True
    return False
