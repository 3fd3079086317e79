"""The order in which a repair places chains, and what counts as breaking the freeze window."""

from solvers.floor.kernels.records import FOREVER, NONE, Array, ProblemData, Row, Solution, SortKeys
from solvers.jit import entry, kernel

HOLDING, IN_MAX_WAIT, PINNED, EMERGENCY, FROZEN, HERE, OTHER, UNSETTLED, GAP_FILLER = range(9)
"""Ranks, first to last. A HOLDING chain has a hold that has begun, whose resource nobody can use
until the chain is placed. An IN_MAX_WAIT chain has a started step and a maximum wait to keep. HERE
ranks above OTHER only while some overdue case yields to those who are here. A repair may try a
chain that has lost its place as UNSETTLED, so that it moves nobody else."""


@kernel
def _held_until(data: ProblemData, chain: Row) -> int:
    """When the published plan ends the chain's begun holds, or NONE if it has none."""
    until = NONE
    for k in range(chain.first_requirement, chain.end_requirement):
        if data.requirements[k].begun:
            published = data.steps[data.requirements[k].last_step].published
            until = max(until, published, data.parameters[0].now)
    return until


@kernel
def _rank(data: ProblemData, chain: Row, anyone_yields: bool) -> int:
    case = data.cases[chain.case]
    started = frozen = False
    for s in range(chain.first_step, chain.end_step):
        started |= data.steps[s].started
        frozen |= data.steps[s].frozen
    if started and chain.has_max_wait:
        return IN_MAX_WAIT
    if case.pinned:
        return PINNED
    if case.fills_gaps:
        return GAP_FILLER
    if case.emergency and not case.yields:
        return EMERGENCY
    if frozen:
        return FROZEN
    return HERE if case.here and anyone_yields else OTHER


@kernel
def _published_start(data: ProblemData, chain: Row) -> int:
    """Its place in the queue. A visit queues by its scan, and not by the steps that lead to it."""
    start = FOREVER
    for s in range(chain.first_step, chain.end_step):
        step = data.steps[s]
        if not step.started:
            start = step.published if step.closes_up else min(start, step.published)
    return start


@entry
def rank_chains(data: ProblemData, sort_keys: SortKeys, anyone_yields: bool) -> None:
    for b in range(len(data.chains)):
        chain = data.chains[b]
        case, held_until = data.cases[chain.case], _held_until(data, chain)
        if held_until != NONE:
            sort_keys.rank[b], sort_keys.time[b] = HOLDING, held_until
        else:
            sort_keys.rank[b] = _rank(data, chain, anyone_yields)
            # A late patient queues from their release time, but an overdue emergency goes first.
            time = max(_published_start(data, chain), case.release)
            sort_keys.time[b] = 0 if case.emergency and case.yields else time


@entry
def keep_cases_in_order(data: ProblemData, sort_keys: SortKeys) -> None:
    """Adjust ranks and times so that a stable sort leaves each case's own chains in order."""
    rank, time = sort_keys
    for b in range(len(data.chains) - 1, -1, -1):
        if data.chains[b].next != NONE:
            rank[b] = min(rank[b], rank[data.chains[b].next])
    for b in range(len(data.chains)):
        chain = data.chains[b]
        if chain.previous != NONE:
            time[b] = max(time[b], time[chain.previous])


@kernel
def _could_use(data: ProblemData, step: Row, resource: int) -> bool:
    for k in range(step.first_requirement, step.end_requirement):
        for o in range(data.requirements[k].first_option, data.requirements[k].end_option):
            if data.options[o].resource == resource:
                return True
    return False


@kernel
def _waits_for(data: ProblemData, solution: Solution, s: int, overdue_requirement: Row) -> bool:
    step, overdue = data.steps[s], data.steps[overdue_requirement.step]
    if overdue.published == NONE or overdue.published >= step.published:
        return False
    ready = data.cases[step.case].release
    for arc in range(step.first_arc, step.end_arc):
        ready = max(ready, solution.steps[s - data.arcs[arc]].end + step.min_wait)
    freed = solution.steps[max(overdue_requirement.step, overdue_requirement.last_step)].end
    in_the_way = ready < step.published and max(freed, data.parameters[0].now + 1) > ready
    return in_the_way and _could_use(data, step, overdue_requirement.published)


@entry
def find_waiting(
    data: ProblemData, published: Solution, overdue_requirements: Array, waiting: Array
) -> None:
    """Mark the chains of patients who are here and were published behind one now overdue."""
    for s in range(len(data.steps)):
        step = data.steps[s]
        if data.cases[step.case].here and not step.started:
            for k in overdue_requirements:
                waiting[step.chain] |= _waits_for(data, published, s, data.requirements[k])


@entry
def count_freeze_breaks(
    data: ProblemData, solution: Solution, frozen_requirements: Array, freed: Array
) -> int:
    """Frozen uses that left their resource, and pairs of them that changed order on one.

    The chains marked in `freed` go to a resource that stands idle, which breaks nothing.
    """
    freeze_breaks = 0
    for k in frozen_requirements:
        requirement, step = data.requirements[k], data.steps[data.requirements[k].step]
        if not solution.chains[step.chain].placed:
            freeze_breaks += 1
            continue
        if solution.requirements[k].resource != requirement.published:
            if not freed[step.chain]:
                freeze_breaks += 1
            continue
        for j in frozen_requirements:
            other = data.requirements[j]
            if (
                other.published == requirement.published
                and not freed[data.steps[other.step].chain]
                and data.steps[other.step].published > step.published
                and solution.requirements[j].start < solution.requirements[k].start
            ):
                freeze_breaks += 1
    return freeze_breaks
