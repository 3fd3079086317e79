"""The order in which a repair lays blocks, and what counts as breaking the freeze window."""

from solvers.floor.kernels.records import FOREVER, NONE, Draft, Floor, Precedence, Row, Table
from solvers.jit import entry, kernel

HOLDING, TICKING, PINNED, EMERGENCY, FROZEN, HERE, OTHER = range(7)
"""Ranks. Those that hold a resource go first, since nobody can use it until they are laid."""


@kernel
def _held_until(floor: Floor, block: Row) -> int:
    """When the last plan had the block free what it holds, or NONE if it holds nothing."""
    until = NONE
    for k in range(block.first_slot, block.end_slot):
        if floor.slots[k].open:
            published = floor.steps[floor.slots[k].last_step].published
            until = max(until, published, floor.rules[0].now)
    return until


@kernel
def _rank(floor: Floor, block: Row, anyone_yields: bool) -> int:
    case = floor.cases[block.case]
    started = frozen = False
    for s in range(block.first_step, block.end_step):
        started |= floor.steps[s].started
        frozen |= floor.steps[s].frozen
    if started and block.windowed:
        return TICKING
    if case.pinned:
        return PINNED
    if case.emergency and not case.yields:
        return EMERGENCY
    if frozen:
        return FROZEN
    return HERE if case.here and anyone_yields else OTHER


@kernel
def _published_start(floor: Floor, block: Row) -> int:
    start = FOREVER
    for s in range(block.first_step, block.end_step):
        if not floor.steps[s].started:
            start = min(start, floor.steps[s].published)
    return start


@entry
def rank_blocks(floor: Floor, precedence: Precedence, anyone_yields: bool) -> None:
    for b in range(len(floor.blocks)):
        block = floor.blocks[b]
        case, held_until = floor.cases[block.case], _held_until(floor, block)
        if held_until != NONE:
            precedence.rank[b], precedence.time[b] = HOLDING, held_until
        else:
            precedence.rank[b] = _rank(floor, block, anyone_yields)
            # A patient who comes after their slot joins the queue then; an emergency heads it.
            time = max(_published_start(floor, block), case.release)
            precedence.time[b] = 0 if case.emergency and case.yields else time


@entry
def keep_cases_in_order(floor: Floor, precedence: Precedence) -> None:
    """Adjust ranks and times so that a stable sort leaves each case's own blocks in order."""
    rank, time = precedence
    for b in range(len(floor.blocks) - 1, -1, -1):
        if floor.blocks[b].next != NONE:
            rank[b] = min(rank[b], rank[floor.blocks[b].next])
    for b in range(len(floor.blocks)):
        block = floor.blocks[b]
        if block.previous != NONE:
            time[b] = max(time[b], time[block.previous])


@kernel
def _could_use(floor: Floor, step: Row, resource: int) -> bool:
    for k in range(step.first_slot, step.end_slot):
        for o in range(floor.slots[k].first_option, floor.slots[k].end_option):
            if floor.options[o].resource == resource:
                return True
    return False


@kernel
def _waits_for(floor: Floor, draft: Draft, s: int, overdue_slot: Row) -> bool:
    step, overdue = floor.steps[s], floor.steps[overdue_slot.step]
    if overdue.published == NONE or overdue.published >= step.published:
        return False
    ready = floor.cases[step.case].release
    for link in range(step.first_link, step.end_link):
        ready = max(ready, draft.steps[s - floor.links[link]].end + step.min_wait)
    freed = draft.steps[max(overdue_slot.step, overdue_slot.last_step)].end
    in_the_way = ready < step.published and max(freed, floor.rules[0].now + 1) > ready
    return in_the_way and _could_use(floor, step, overdue_slot.published)


@entry
def find_waiting(floor: Floor, published: Draft, overdue_slots: Table, waiting: Table) -> None:
    """Mark the cases that are here, and that the last plan had behind a patient now overdue."""
    for s in range(len(floor.steps)):
        step = floor.steps[s]
        if floor.cases[step.case].here and not step.started:
            for k in overdue_slots:
                waiting[step.block] |= _waits_for(floor, published, s, floor.slots[k])


@entry
def count_thaws(floor: Floor, draft: Draft, frozen_slots: Table) -> int:
    """Frozen uses that left their resource, and pairs of them that changed order on one."""
    thaws = 0
    for k in frozen_slots:
        slot, step = floor.slots[k], floor.steps[floor.slots[k].step]
        if not draft.blocks[step.block].placed or draft.slots[k].resource != slot.published:
            thaws += 1
            continue
        for j in frozen_slots:
            other = floor.slots[j]
            if (
                other.published == slot.published
                and floor.steps[other.step].published > step.published
            ):
                thaws += draft.slots[j].start < draft.slots[k].start
    return thaws
