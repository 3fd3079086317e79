"""What a move may not do to people, however much it gains."""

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


@kernel
def _is_thawed(search: Search, k: int) -> bool:
    old, new = search.current.slots, search.trial.slots
    if old[k].resource != new[k].resource:
        return True
    for i in range(len(search.frozen_slots)):
        j = search.frozen_slots[i]
        if old[j].resource == old[k].resource and (old[j].start < old[k].start) != (
            new[j].start < new[k].start
        ):
            return True
    return False


@kernel
def breaks_freeze(search: Search) -> bool:
    """Whether a frozen step loses its place, its resource, or its turn on it."""
    floor = search.floor
    for i in range(search.trials[0].touched):
        b = search.touched[i]
        for s in range(floor.blocks[b].first_step, floor.blocks[b].end_step):
            step = floor.steps[s]
            if step.frozen and not search.trial.blocks[b].placed:
                return True
            for k in range(step.first_slot, step.end_slot * step.frozen):
                if _is_thawed(search, k):
                    return True
    return False
