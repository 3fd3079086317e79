"""The serial schedule generation scheme: chains are placed in order, each at its earliest.

Every entry here expects that no chain is allocated, and leaves it so.
"""

from solvers.floor.kernels.costs import chain_terms, evaluate_chain, idle_minutes, makespan_minutes
from solvers.floor.kernels.fitting import becquerels
from solvers.floor.kernels.placing import leave_unscheduled, place_chain
from solvers.floor.kernels.records import NONE, Array, Cost, ProblemData, Solution
from solvers.floor.kernels.timelines import allocate_chain, changeover_key, deallocate_chain
from solvers.jit import entry, kernel


@kernel
def skip_case(data: ProblemData, solution: Solution, b: int, skip: bool) -> int:
    """Leave the chain's case out, or let it in. Returns its first planned chain."""
    while data.chains[b].previous != NONE:
        b = data.chains[b].previous
    first = b
    while b != NONE:
        solution.chains[b].skip = skip
        b = data.chains[b].next
    return first


@kernel
def prefer_resources(data: ProblemData, solution: Solution, b: int, source: Solution) -> None:
    for k in range(data.chains[b].first_requirement, data.chains[b].end_requirement):
        solution.requirements[k].preferred = source.requirements[k].resource


@kernel
def _displaced(data: ProblemData, solution: Solution, b: int) -> bool:
    for s in range(data.chains[b].first_step, data.chains[b].end_step):
        step = data.steps[s]
        if not step.started and solution.steps[s].start > step.published != NONE:
            return True
    for k in range(data.chains[b].first_requirement, data.chains[b].end_requirement):
        requirement = data.requirements[k]
        if requirement.booked != NONE and requirement.published != requirement.booked:
            return True  # It is trying its booked resource, which may be far from free.
    return False


@kernel
def _reassign_if_cheaper(data: ProblemData, solution: Solution, b: int) -> None:
    """Give a displaced chain other resources if that costs less than waiting for its own."""
    chain, result = data.chains[b], solution.chains[b]
    waiting = (result.violations, result.cost)
    deallocate_chain(data, solution, b)
    for k in range(chain.first_requirement, chain.end_requirement):
        data.requirements[k].saved_preference = solution.requirements[k].preferred
        solution.requirements[k].preferred = NONE
    if place_chain(data, solution, b) and (result.violations, result.cost) < waiting:
        prefer_resources(data, solution, b, solution)
        return
    deallocate_chain(data, solution, b)
    for k in range(chain.first_requirement, chain.end_requirement):
        solution.requirements[k].preferred = data.requirements[k].saved_preference
    # The same preferences on the same timelines, so it fits as it did.
    place_chain(data, solution, b)


@kernel
def place_all(data: ProblemData, solution: Solution) -> None:
    """A case is scheduled whole or not at all, so one that fails half way is undone and skipped."""
    position = 0
    while position < len(solution.order):
        b = solution.order[position]
        if solution.chains[b].skip:
            leave_unscheduled(data, solution, b)
        elif not place_chain(data, solution, b):
            first = skip_case(data, solution, b, True)
            while solution.order[position] != first:
                position -= 1
                deallocate_chain(data, solution, solution.order[position])
            continue
        elif solution.chains[b].may_reassign and _displaced(data, solution, b):
            _reassign_if_cheaper(data, solution, b)
        position += 1


@kernel
def deallocate_all(data: ProblemData, solution: Solution) -> None:
    for position in range(len(solution.order) - 1, -1, -1):
        deallocate_chain(data, solution, solution.order[position])


@kernel
def total_cost(data: ProblemData, solution: Solution) -> Cost:
    """The cost of an allocated solution, without the part that no choice can change."""
    parameters = data.parameters[0]
    violations, unscheduled, objective, last_end = 0, 0, 0.0, 0
    for position in range(len(solution.order)):
        b = solution.order[position]
        result = solution.chains[b]
        violations += result.violations
        unscheduled += result.unscheduled
        objective += result.cost
        last_end = max(last_end, result.end)
    objective += parameters.makespan * makespan_minutes(parameters, last_end)
    if parameters.idle:
        objective += parameters.idle * idle_minutes(data)
    return Cost(violations, unscheduled, objective)


@entry
def build(data: ProblemData, solution: Solution) -> Cost:
    """Place every chain by the solution's order and preferences, and write the results into it."""
    place_all(data, solution)
    cost = total_cost(data, solution)
    deallocate_all(data, solution)
    return cost


@entry
def cost_of(data: ProblemData, solution: Solution) -> Cost:
    """The cost of a solution that is placed already."""
    for position in range(len(solution.order)):
        allocate_chain(data, solution, solution.order[position])
    cost = total_cost(data, solution)
    deallocate_all(data, solution)
    return cost


@kernel
def _complete_uses(data: ProblemData, solution: Solution, s: int) -> None:
    step, placement = data.steps[s], solution.steps[s]
    if not step.started and placement.batch != NONE:
        placement.becquerels = becquerels(data.batches[placement.batch], step.mbq, placement.start)
    for k in range(step.first_requirement, step.end_requirement):
        requirement, use = data.requirements[k], solution.requirements[k]
        if not step.started:
            use.start, use.end = placement.start, placement.end
            use.key = changeover_key(data, solution, step, data.resources[use.resource])
        if requirement.last_step != NONE and (requirement.begun or not step.started):
            last = solution.steps[requirement.last_step]
            use.end = last.start if requirement.ends_at_start else last.end


@entry
def evaluate_as_given(data: ProblemData, solution: Solution) -> None:
    """Cost a solution whose times, resources and batches were chosen elsewhere."""
    for position in range(len(solution.order)):
        b = solution.order[position]
        if solution.chains[b].skip:
            leave_unscheduled(data, solution, b)
            deallocate_chain(data, solution, b)
        else:
            for s in range(data.chains[b].first_step, data.chains[b].end_step):
                _complete_uses(data, solution, s)
            evaluate_chain(data, solution, b)


@entry
def sum_terms(
    data: ProblemData, solution: Solution, whole: Array, terms: Array
) -> tuple[float, float]:
    """Add up `Terms` over the cases marked in `whole`. Returns idle time and makespan."""
    last_end = 0
    for position in range(len(solution.order)):
        b = solution.order[position]
        allocate_chain(data, solution, b)
        last_end = max(last_end, solution.chains[b].end)
    for b in range(len(data.chains)):
        chain = data.chains[b]
        if whole[chain.case]:
            for i, amount in enumerate(chain_terms(data, solution, b)):
                terms[i] += amount
    idle = idle_minutes(data)
    deallocate_all(data, solution)
    return idle, makespan_minutes(data.parameters[0], last_end)


@entry
def probe_unscheduled(data: ProblemData, solution: Solution, firsts: Array, fits: Array) -> None:
    """Write to `fits` whether each unscheduled case, given by its first chain, would fit alone
    beside the scheduled ones. The times that it would get stay in the solution's steps.
    """
    for position in range(len(solution.order)):
        b = solution.order[position]
        allocate_chain(data, solution, b)
    for i, first in enumerate(firsts):
        b, fits[i] = first, True
        while b != NONE and fits[i]:
            deallocate_chain(data, solution, b)
            fits[i] = place_chain(data, solution, b)
            b = data.chains[b].next
        b = first
        while b != NONE:
            deallocate_chain(data, solution, b)
            leave_unscheduled(data, solution, b)
            b = data.chains[b].next
    deallocate_all(data, solution)
