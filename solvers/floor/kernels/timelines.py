"""Finding room on a resource, and laying blocks on the floor and lifting them off again."""

from solvers.floor.kernels.cumulative import pool_add, pool_gap, pool_remove
from solvers.floor.kernels.records import (
    BY_CASE,
    BY_FAMILY,
    BY_ROOM,
    FOREVER,
    NONE,
    Draft,
    Floor,
    Row,
    Table,
)
from solvers.floor.kernels.unary import lane_add, lane_gap, lane_remove
from solvers.jit import kernel


@kernel
def use_key(floor: Floor, draft: Draft, step: Row, resource: Row) -> int:
    """What the resource's changeover compares."""
    key: int = NONE
    if resource.changeover_by == BY_FAMILY:
        key = step.family
    elif resource.changeover_by == BY_CASE:
        key = floor.cases[step.case].key
    elif resource.changeover_by == BY_ROOM and step.room != NONE:
        key = draft.slots[step.room].resource
    return key


@kernel
def _open_from(resource: Row, windows: Table, start: int, seconds: int, reach: int) -> int:
    for w in range(resource.first_window, resource.end_window):
        opens: int = max(start, windows[w].opens)
        if max(opens + seconds, reach) <= windows[w].limit:
            return opens
    return FOREVER


@kernel
def first_gap(floor: Floor, resource: Row, start: int, need: tuple[int, int, int]) -> int:
    """The first start from `start` on at which the resource is open and free, or FOREVER."""
    seconds, reach, _ = need
    while True:
        if resource.capacity == 1:
            free = lane_gap(resource, floor.uses, floor.pairs, start, need)
        else:
            free = pool_gap(resource, floor.uses, start, seconds, reach)
        start = _open_from(resource, floor.windows, free, seconds, reach)
        if start in (free, FOREVER):
            return start


@kernel
def _not_kept_from(
    floor: Floor, resource: Row, group: int, start: int, need: tuple[int, int]
) -> int:
    seconds, reach = need
    for row in range(resource.first_kept, resource.end_kept):
        kept = floor.kept[row]
        if kept.start >= max(start + seconds, reach):
            break
        if kept.group != group and start < kept.end:
            start = kept.end
    return start


@kernel
def first_gap_for(
    floor: Floor, case: Row, resource: Row, start: int, need: tuple[int, int, int]
) -> int:
    """As `first_gap`, and outside the time that is kept for other groups."""
    while True:
        free = first_gap(floor, resource, start, need)
        if resource.first_kept == resource.end_kept or case.privileged or free == FOREVER:
            return free
        start = _not_kept_from(floor, resource, case.group, free, (need[0], need[1]))
        if start == free:
            return start


@kernel
def overtime(resource: Row, windows: Table, start: int, end: int) -> int:
    closes = FOREVER
    for w in range(resource.first_window, resource.end_window):
        if windows[w].opens > start:
            break
        closes = windows[w].closes
    return max(0, end - max(start, closes))


@kernel
def add_use(resource: Row, uses: Table, start: int, end: int, key: int) -> None:
    if resource.capacity == 1:
        lane_add(resource, uses, start, end, key)
    else:
        pool_add(resource, uses, (start, end), 1, 0)


@kernel
def remove_use(resource: Row, uses: Table, start: int, end: int, key: int) -> None:
    if resource.capacity == 1:
        lane_remove(resource, uses, start, end, key)
    else:
        pool_remove(resource, uses, start, end)


@kernel
def lay_slot(floor: Floor, slot: Row, use: Row) -> None:
    """A hold that has begun blocks its resource for ever, until its block says when it ends."""
    resource = floor.resources[use.resource]
    if slot.open:
        remove_use(resource, floor.uses, use.start, FOREVER, use.key)
    add_use(resource, floor.uses, use.start, use.end, use.key)
    slot.laid = True


@kernel
def lift_slot(floor: Floor, slot: Row, use: Row) -> None:
    if slot.laid:
        resource = floor.resources[use.resource]
        remove_use(resource, floor.uses, use.start, use.end, use.key)
        if slot.open:
            add_use(resource, floor.uses, use.start, FOREVER, use.key)
        slot.laid = False


@kernel
def draw_dose(floor: Floor, step: Row, at: Row) -> None:
    if at.batch != NONE:
        floor.batches[at.batch].left -= at.becquerels
        step.drawn = True


@kernel
def lay_block(floor: Floor, draft: Draft, b: int) -> None:
    """Put a block back where the draft has it."""
    block, placed = floor.blocks[b], draft.blocks[b].placed
    for k in range(block.first_slot, block.end_slot):
        slot = floor.slots[k]
        if slot.open or (placed and not floor.steps[slot.step].started):
            lay_slot(floor, slot, draft.slots[k])
    for s in range(block.first_step, block.end_step):
        if placed and not floor.steps[s].started:
            draw_dose(floor, floor.steps[s], draft.steps[s])


@kernel
def lift_block(floor: Floor, draft: Draft, b: int) -> None:
    """Take off whatever of a block is on the floor."""
    block = floor.blocks[b]
    for k in range(block.first_slot, block.end_slot):
        lift_slot(floor, floor.slots[k], draft.slots[k])
    for s in range(block.first_step, block.end_step):
        if floor.steps[s].drawn:
            floor.batches[draft.steps[s].batch].left += draft.steps[s].becquerels
            floor.steps[s].drawn = False
