"""What a move costs, worked out from the point of change.

From the cursor on, a block is placed again only if the move disturbs it, and the trial ends as
soon as all the remaining blocks lie beyond what has changed.
"""

from solvers.floor.kernels.costs import idle_minutes, makespan_minutes
from solvers.floor.kernels.placing import leave_out, place_block
from solvers.floor.kernels.records import FOREVER, NONE, Cost, Row
from solvers.floor.kernels.tabu.moves import make_move
from solvers.floor.kernels.tabu.preferences import copy_block, touch
from solvers.floor.kernels.tabu.records import SOONEST_RESOURCES, Move, Search
from solvers.floor.kernels.timelines import add_use, first_gap, lay_block, lift_block, remove_use
from solvers.jit import kernel

REFUSED = FOREVER << 8
"""The harm of a move that changes nothing, breaks a restraint, or costs too much to finish."""
_MAX_RETRIES = 3


@kernel
def ready_at(search: Search, b: int) -> int:
    """About when the block could start if its resources were free."""
    block = search.floor.blocks[b]
    ready: int = search.floor.cases[block.case].release
    if block.previous != NONE:
        ready = search.current.blocks[block.previous].end
    return min(ready, int(search.current.blocks[b].start))


@kernel
def _dirty(search: Search, resource: int, start: int, end: int) -> bool:
    dirt = search.dirt[resource]
    return bool(dirt.trial == search.trials[0].number and dirt.start <= end and start <= dirt.end)


@kernel
def _disturbed(search: Search, b: int, assignment: int) -> bool:
    floor, trial, block = search.floor, search.trials[0], search.floor.blocks[b]
    start, end = ready_at(search, b), search.current.blocks[b].end
    for k in range(block.first_slot, block.end_slot):
        slot, resource = floor.slots[k], search.current.slots[k].resource
        if resource != NONE and _dirty(search, resource, 0 if slot.open else start, end):
            return True
        for o in range(slot.first_option, slot.end_option * (assignment == SOONEST_RESOURCES)):
            if _dirty(search, floor.options[o].resource, start, end):
                return True
    needed = 0
    for s in range(block.first_step, block.end_step * trial.drew):
        at = search.current.steps[s]
        needed += at.becquerels * (at.batch != NONE)
        if at.batch != NONE and needed > floor.batches[at.batch].left:
            return True
    return False


@kernel
def _soil(search: Search, use: Row) -> None:
    trial, dirt = search.trials[0], search.dirt[use.resource]
    margin = search.floor.rules[0].longest_changeover
    if dirt.trial != trial.number:
        dirt.trial, dirt.start, dirt.end = trial.number, FOREVER, 0
    dirt.start, dirt.end = min(dirt.start, use.start - margin), max(dirt.end, use.end + margin)
    trial.dirty_until = max(trial.dirty_until, dirt.end)


@kernel
def _note_changes(search: Search, b: int) -> bool:
    """Mark the timelines where the block was and is. Returns whether its times changed."""
    floor, old, new, trial = search.floor, search.current, search.trial, search.trials[0]
    block, was_in, is_in = floor.blocks[b], old.blocks[b].placed, new.blocks[b].placed
    retimed = was_in != is_in
    for k in range(block.first_slot, block.end_slot * (was_in or is_in)):
        was, now, slot = old.slots[k], new.slots[k], floor.slots[k]
        same = (was.resource, was.start, was.end, was.key) == (
            now.resource,
            now.start,
            now.end,
            now.key,
        )
        if (retimed or not same) and (slot.open or not floor.steps[slot.step].started):
            trial.moved = True
            if was_in or slot.open:
                _soil(search, was)
            if is_in or slot.open:
                _soil(search, now)
    for s in range(block.first_step, block.end_step * (was_in or is_in)):
        was, now = old.steps[s], new.steps[s]
        retimed |= was.start != now.start or was.end != now.end
        trial.drew |= floor.steps[s].tracer != NONE and (retimed or was.batch != now.batch)
    trial.moved |= retimed or trial.drew
    return bool(retimed)


@kernel
def _holds_have_room(search: Search, b: int) -> bool:
    """A hold that has begun asks for no room, so it could grow over a use that is already laid."""
    floor, fits = search.floor, True
    for k in range(floor.blocks[b].first_slot, floor.blocks[b].end_slot):
        was, use = search.current.slots[k], search.trial.slots[k]
        if floor.slots[k].open and use.end > was.end:
            resource = floor.resources[use.resource]
            remove_use(resource, floor.uses, use.start, use.end, use.key)
            fits &= first_gap(floor, resource, was.end, (use.end - was.end, 0, use.key)) == was.end
            add_use(resource, floor.uses, use.start, use.end, use.key)
    return fits


@kernel
def _place_again(search: Search, b: int, move: Move) -> bool:
    """False if the trial cannot go on."""
    floor, draft, trial = search.floor, search.trial, search.trials[0]
    block, node = floor.blocks[b], search.nodes[b]
    touch(search, b, move.assignment, move.timing)
    skip = draft.blocks[b].skip or (
        block.previous != NONE and not draft.blocks[block.previous].placed
    )
    draft.blocks[b].skip = False
    if skip or not place_block(floor, draft, b):
        if not skip and block.previous != NONE:
            return False  # A case is all in or all out.
        leave_out(floor, draft, b)
    retimed = _note_changes(search, b)
    if block.next != NONE and (retimed or (node.branches and node.unsettled == trial.number)):
        search.nodes[block.next].unsettled = trial.number
        trial.must_reach = max(trial.must_reach, search.nodes[block.next].position)
    return _holds_have_room(search, b)


@kernel
def _needs_placing(search: Search, b: int, move: Move) -> bool:
    trial, node = search.trials[0], search.nodes[b]
    if trial.number in (node.forced, node.unsettled):
        return True
    if search.current.blocks[b].placed:
        return _disturbed(search, b, move.assignment)
    if search.floor.blocks[b].previous != NONE or not trial.moved or trial.retries == _MAX_RETRIES:
        return False
    trial.retries += 1
    return True


@kernel
def _is_over(search: Search, position: int) -> bool:
    trial = search.trials[0]
    if position <= max(trial.must_reach, trial.reordered_until):
        return False
    if trial.moved and (trial.drew or search.floor.rules[0].idle > 0):
        return False
    # Those who are left out are tried again if the change reaches the end of the order.
    reached_end = position >= search.walk[0].placed and trial.moved
    if reached_end and trial.retries < _MAX_RETRIES:
        return False
    return bool(search.rungs[position].first_start_from > trial.dirty_until)


@kernel
def _hopeless(walk: Row, so_far: Cost, limit: float) -> bool:
    if so_far.harm != 0:
        return bool(so_far.harm > walk.harm)
    if so_far.out != 0:
        return bool(so_far.out > walk.out)
    return bool(so_far.objective > limit + walk.leeway)


@kernel
def _lay_from_cursor(search: Search, move: Move, limit: float) -> Cost:
    floor, draft, walk, trial = search.floor, search.trial, search.walk[0], search.trials[0]
    change = Cost(0, 0, 0.0)
    while trial.stopped_at < len(draft.order) and not _is_over(search, trial.stopped_at):
        b = draft.order[trial.stopped_at]
        trial.stopped_at += 1
        if _needs_placing(search, b, move):
            if not _place_again(search, b, move):
                return Cost(REFUSED, 0, 0.0)
            old, new = search.current.blocks[b], draft.blocks[b]
            harm, out = change.harm + new.harm - old.harm, change.out + new.out - old.out
            change = Cost(harm, out, change.objective + new.cost - old.cost)
            if _hopeless(walk, change, limit):
                return Cost(REFUSED, 0, 0.0)
        else:
            lay_block(floor, draft, b)
        trial.last_end = max(trial.last_end, draft.blocks[b].end)
    return change if trial.moved else Cost(REFUSED, 0, 0.0)


@kernel
def _whole_floor_change(search: Search) -> float:
    rules, walk, trial = search.floor.rules[0], search.walk[0], search.trials[0]
    trial.last_end = max(trial.last_end, search.rungs[trial.stopped_at].last_end_from)
    trial.idle = idle_minutes(search.floor) if rules.idle > 0 else 0.0
    longer = makespan_minutes(rules, trial.last_end) - makespan_minutes(rules, walk.last_end)
    return float(rules.makespan * longer + rules.idle * (trial.idle - walk.idle))


@kernel
def try_move(search: Search, move: Move, limit: float) -> Cost:
    """How the move changes the cost. It may give up once the objective has risen past `limit`.

    The result stays in the trial draft, until `take_back` or the search keeps it.
    """
    trial, cursor = search.trials[0], search.walk[0].cursor
    trial.number += 1
    trial.touched = trial.dirty_until = trial.retries = 0
    trial.stopped_at = trial.must_reach = trial.reordered_until = cursor
    trial.moved = trial.drew = False
    trial.last_end = search.rungs[cursor].last_end_before
    make_move(search, move)
    harm, out, objective = _lay_from_cursor(search, move, limit)
    if harm != REFUSED:
        objective += _whole_floor_change(search)
    for position in range(trial.stopped_at - 1, cursor - 1, -1):
        lift_block(search.floor, search.trial, search.trial.order[position])
    return Cost(harm, out, objective)


@kernel
def take_back(search: Search) -> None:
    trial = search.trials[0]
    for i in range(trial.touched):
        copy_block(search.floor, search.current, search.trial, search.touched[i])
    for position in range(search.walk[0].cursor, trial.reordered_until + 1):
        search.trial.order[position] = search.current.order[position]
