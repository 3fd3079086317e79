"""From a draft's order and wishes to a whole schedule, and its cost.

Every entry here takes a floor with no block on it, and leaves it so.
"""

from solvers.floor.kernels.costs import block_terms, idle_minutes, makespan_minutes, tally
from solvers.floor.kernels.fitting import becquerels
from solvers.floor.kernels.placing import leave_out, place_block
from solvers.floor.kernels.records import NONE, Cost, Draft, Floor, Table
from solvers.floor.kernels.timelines import lay_block, lift_block, use_key
from solvers.jit import entry, kernel


@kernel
def skip_case(floor: Floor, draft: Draft, b: int, skip: bool) -> int:
    """Leave the block's case out, or let it in. Returns its first planned block."""
    while floor.blocks[b].previous != NONE:
        b = floor.blocks[b].previous
    first = b
    while b != NONE:
        draft.blocks[b].skip = skip
        b = floor.blocks[b].next
    return first


@kernel
def want_resources(floor: Floor, draft: Draft, b: int, source: Draft) -> None:
    for k in range(floor.blocks[b].first_slot, floor.blocks[b].end_slot):
        draft.slots[k].wanted = source.slots[k].resource


@kernel
def _displaced(floor: Floor, draft: Draft, b: int) -> bool:
    for s in range(floor.blocks[b].first_step, floor.blocks[b].end_step):
        step = floor.steps[s]
        if not step.started and draft.steps[s].start > step.published != NONE:
            return True
    return False


@kernel
def _adapt(floor: Floor, draft: Draft, b: int) -> None:
    """Give a displaced block other resources if that costs less than waiting for its own."""
    block, result = floor.blocks[b], draft.blocks[b]
    waiting = (result.harm, result.cost)
    lift_block(floor, draft, b)
    for k in range(block.first_slot, block.end_slot):
        floor.slots[k].was_wanted, draft.slots[k].wanted = draft.slots[k].wanted, NONE
    if place_block(floor, draft, b) and (result.harm, result.cost) < waiting:
        want_resources(floor, draft, b, draft)
        return
    lift_block(floor, draft, b)
    for k in range(block.first_slot, block.end_slot):
        draft.slots[k].wanted = floor.slots[k].was_wanted
    place_block(floor, draft, b)  # The same wishes on the same floor, so it fits as it did.


@kernel
def lay_all(floor: Floor, draft: Draft) -> None:
    """A case is all in or all out, so one that fails half way is taken back and then skipped."""
    position = 0
    while position < len(draft.order):
        b = draft.order[position]
        if draft.blocks[b].skip:
            leave_out(floor, draft, b)
        elif not place_block(floor, draft, b):
            first = skip_case(floor, draft, b, True)
            while draft.order[position] != first:
                position -= 1
                lift_block(floor, draft, draft.order[position])
            continue
        elif draft.blocks[b].adapts and _displaced(floor, draft, b):
            _adapt(floor, draft, b)
        position += 1


@kernel
def lift_all(floor: Floor, draft: Draft) -> None:
    for position in range(len(draft.order) - 1, -1, -1):
        lift_block(floor, draft, draft.order[position])


@kernel
def total_cost(floor: Floor, draft: Draft) -> Cost:
    """Of a draft that is on the floor. It leaves out what no choice can change."""
    rules = floor.rules[0]
    harm, out, objective, last_end = 0, 0, 0.0, 0
    for position in range(len(draft.order)):
        b = draft.order[position]
        result = draft.blocks[b]
        harm, out, objective = harm + result.harm, out + result.out, objective + result.cost
        last_end = max(last_end, result.end)
    objective += rules.makespan * makespan_minutes(rules, last_end)
    if rules.idle:
        objective += rules.idle * idle_minutes(floor)
    return Cost(harm, out, objective)


@entry
def build(floor: Floor, draft: Draft) -> Cost:
    lay_all(floor, draft)
    cost = total_cost(floor, draft)
    lift_all(floor, draft)
    return cost


@entry
def cost_of(floor: Floor, draft: Draft) -> Cost:
    """Of a draft as it stands."""
    for position in range(len(draft.order)):
        lay_block(floor, draft, draft.order[position])
    cost = total_cost(floor, draft)
    lift_all(floor, draft)
    return cost


@kernel
def _complete_uses(floor: Floor, draft: Draft, s: int) -> None:
    step, at = floor.steps[s], draft.steps[s]
    if not step.started and at.batch != NONE:
        at.becquerels = becquerels(floor.batches[at.batch], step.mbq, at.start)
    for k in range(step.first_slot, step.end_slot):
        slot, use = floor.slots[k], draft.slots[k]
        if not step.started:
            use.start, use.end = at.start, at.end
            use.key = use_key(floor, draft, step, floor.resources[use.resource])
        if slot.last_step != NONE and (slot.open or not step.started):
            last = draft.steps[slot.last_step]
            use.end = last.start if slot.until else last.end


@entry
def tally_as_given(floor: Floor, draft: Draft) -> None:
    """Cost a draft whose times, resources and batches were chosen elsewhere."""
    for position in range(len(draft.order)):
        b = draft.order[position]
        if draft.blocks[b].skip:
            leave_out(floor, draft, b)
            lift_block(floor, draft, b)
        else:
            for s in range(floor.blocks[b].first_step, floor.blocks[b].end_step):
                _complete_uses(floor, draft, s)
            tally(floor, draft, b)


@entry
def sum_terms(floor: Floor, draft: Draft, whole: Table, terms: Table) -> tuple[float, float]:
    """Add up `Terms` over the cases marked in `whole`. Returns idle time and makespan."""
    last_end = 0
    for position in range(len(draft.order)):
        b = draft.order[position]
        lay_block(floor, draft, b)
        last_end = max(last_end, draft.blocks[b].end)
    for b in range(len(floor.blocks)):
        block = floor.blocks[b]
        if whole[block.case]:
            for i, amount in enumerate(block_terms(floor, draft, b)):
                terms[i] += amount
    idle = idle_minutes(floor)
    lift_all(floor, draft)
    return idle, makespan_minutes(floor.rules[0], last_end)


@entry
def probe(floor: Floor, draft: Draft, firsts: Table, fits: Table) -> None:
    """Whether each case that is out would fit beside the rest. Its would-be times are left."""
    for position in range(len(draft.order)):
        b = draft.order[position]
        lay_block(floor, draft, b)
    for i, first in enumerate(firsts):
        b, fits[i] = first, True
        while b != NONE and fits[i]:
            lift_block(floor, draft, b)
            fits[i] = place_block(floor, draft, b)
            b = floor.blocks[b].next
        b = first
        while b != NONE:
            lift_block(floor, draft, b)
            leave_out(floor, draft, b)
            b = floor.blocks[b].next
    lift_all(floor, draft)
