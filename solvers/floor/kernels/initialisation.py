"""Completing a new floor: its blocks, and the facts and outages that are there from the start."""

from solvers.floor.kernels.cumulative import pool_add
from solvers.floor.kernels.records import FOREVER, NONE, Draft, Floor, Row, Table
from solvers.floor.kernels.timelines import add_use, use_key
from solvers.jit import entry, kernel


@kernel
def _form_blocks(floor: Floor) -> None:
    for s in range(len(floor.steps)):
        step = floor.steps[s]
        block = floor.blocks[step.block]
        if step.opens_block:
            block.case, block.first_step, block.first_slot = step.case, s, step.first_slot
        block.end_step, block.end_slot = s + 1, step.end_slot
        if not step.started:
            block.planned = True
            block.zoned |= step.zoned
            block.windowed |= step.max_wait < FOREVER


@kernel
def _chain_blocks(floor: Floor) -> None:
    last = NONE
    for b in range(len(floor.blocks)):
        block = floor.blocks[b]
        block.previous = block.next = NONE
        if block.planned:
            if last != NONE and floor.blocks[last].case == block.case:
                block.previous, floor.blocks[last].next = last, b
            last = b


@kernel
def _lay_begun_holds(floor: Floor, draft: Draft, s: int) -> None:
    step = floor.steps[s]
    for k in range(step.first_hold, step.end_slot):
        slot, use = floor.slots[k], draft.slots[k]
        if use.resource == NONE:
            continue
        last, resource = draft.steps[slot.last_step], floor.resources[use.resource]
        slot.open = not floor.steps[slot.last_step].started
        use.start, use.key = draft.steps[s].start, use_key(floor, draft, step, resource)
        use.end = FOREVER if slot.open else max(use.start, last.start if slot.until else last.end)
        add_use(resource, floor.uses, use.start, use.end, use.key)


@kernel
def _in_outage(floor: Floor, draft: Draft, s: int, outages: Table) -> bool:
    """Whether the step's published place, or now if that has passed, is on a resource down."""
    step = floor.steps[s]
    delay = max(0, floor.rules[0].now - step.published)
    for k in range(step.first_slot, step.end_slot):
        slot = floor.slots[k]
        start, end = step.published + delay, draft.steps[max(s, slot.last_step)].end + delay
        for outage in outages:
            if outage.resource == slot.published and outage.start < end and start < outage.end:
                return True
    return False


@kernel
def _is_frozen(floor: Floor, step: Row) -> bool:
    rules, case = floor.rules[0], floor.cases[step.case]
    due_soon = rules.freeze > 0 and step.published <= rules.now + rules.freeze
    absent = case.yields or case.release > max(step.published, rules.now)
    return bool(due_soon and not absent and not step.in_outage)


@entry
def set_up(floor: Floor, draft: Draft, facts: Table, outages: Table) -> None:
    """`facts` are the uses of started steps."""
    _form_blocks(floor)
    _chain_blocks(floor)
    for fact in facts:
        resource = floor.resources[fact.resource]
        key = use_key(floor, draft, floor.steps[fact.step], resource)
        add_use(resource, floor.uses, fact.start, fact.end, key)
    for s in range(len(floor.steps)):
        step = floor.steps[s]
        if step.started:
            _lay_begun_holds(floor, draft, s)
        elif step.published != NONE:
            step.in_outage = _in_outage(floor, draft, s, outages)
            step.frozen = _is_frozen(floor, step)
    for outage in outages:
        pool = floor.resources[outage.resource]
        if pool.capacity > 1:  # A lane's outages are cut out of its windows.
            pool_add(pool, floor.uses, (outage.start, outage.end), outage.units, outage.units)
