"""Moves that are refused however much they gain: those that are unfair to a patient who is here, or
that break the freeze window.
"""

from solvers.floor.kernels.tabu.records import TabuSearch
from solvers.floor.kernels.tabu.trials import ready_at
from solvers.jit import kernel


@kernel
def _behind_overdue(search: TabuSearch, b: int) -> bool:
    solution = search.trial
    data, chain, ready = search.data, search.data.chains[b], ready_at(search, b)
    for i in range(len(search.overdue_requirements)):
        k = search.overdue_requirements[i]
        theirs = solution.requirements[k]
        if (
            solution.chains[data.steps[data.requirements[k].step].chain].placed
            and theirs.end > ready
        ):
            for own in range(chain.first_requirement, chain.end_requirement):
                use = solution.requirements[own]
                if use.resource == theirs.resource and use.start >= theirs.end:
                    return True
    return False


@kernel
def puts_overdue_first(search: TabuSearch) -> bool:
    """Whether the trial leaves out a patient who is here, or delays one behind an overdue case."""
    data = search.data
    if len(search.overdue_requirements) == 0:
        return False
    for i in range(search.trial_state[0].touched_count):
        b = search.touched[i]
        old, new = search.current.chains[b], search.trial.chains[b]
        here = data.cases[data.chains[b].case].here and old.placed
        if here and (not new.placed or (new.end > old.end and _behind_overdue(search, b))):
            return True
    return False


@kernel
def _is_freeze_broken(search: TabuSearch, k: int) -> bool:
    old, new = search.current.requirements, search.trial.requirements
    if old[k].resource != new[k].resource:
        return True
    for i in range(len(search.frozen_requirements)):
        j = search.frozen_requirements[i]
        reordered = (old[j].start < old[k].start) != (new[j].start < new[k].start)
        if old[j].resource == old[k].resource and reordered:
            return True
    return False


@kernel
def breaks_freeze(search: TabuSearch) -> bool:
    """Whether a frozen step loses its place, its resource, or its turn on it."""
    data = search.data
    for i in range(search.trial_state[0].touched_count):
        b = search.touched[i]
        for s in range(data.chains[b].first_step, data.chains[b].end_step):
            step = data.steps[s]
            if not step.frozen:
                continue
            if not search.trial.chains[b].placed:
                return True
            for k in range(step.first_requirement, step.end_requirement):
                if _is_freeze_broken(search, k):
                    return True
    return False
