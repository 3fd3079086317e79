"""No patient who is here waits for one who is overdue."""

from solvers.floor.kernels.tabu.records import Search
from solvers.floor.kernels.tabu.trials import ready_at
from solvers.jit import kernel


@kernel
def _behind_overdue(search: Search, b: int) -> bool:
    draft = search.trial
    floor, block, ready = search.floor, search.floor.blocks[b], ready_at(search, b)
    for i in range(len(search.overdue_slots)):
        k = search.overdue_slots[i]
        theirs = draft.slots[k]
        if draft.blocks[floor.steps[floor.slots[k].step].block].placed and theirs.end > ready:
            for own in range(block.first_slot, block.end_slot):
                use = draft.slots[own]
                if use.resource == theirs.resource and use.start >= theirs.end:
                    return True
    return False


@kernel
def puts_overdue_first(search: Search) -> bool:
    """Whether the trial delays, or leaves out, a patient who is here for an overdue one."""
    floor = search.floor
    for i in range(search.trials[0].touched if len(search.overdue_slots) else 0):
        b = search.touched[i]
        old, new = search.current.blocks[b], search.trial.blocks[b]
        here = floor.cases[floor.blocks[b].case].here and old.placed
        if here and (not new.placed or (new.end > old.end and _behind_overdue(search, b))):
            return True
    return False
