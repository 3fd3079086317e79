"""Completing new problem data: its chains, and the timelines' started steps and outages."""

from solvers.floor.kernels.cumulative import cumulative_add
from solvers.floor.kernels.records import FOREVER, NONE, Array, ProblemData, Row, Solution
from solvers.floor.kernels.timelines import add_use, changeover_key
from solvers.jit import entry, kernel


@kernel
def _form_chains(data: ProblemData) -> None:
    for s in range(len(data.steps)):
        step = data.steps[s]
        chain = data.chains[step.chain]
        if step.opens_chain:
            chain.case, chain.slack = step.case, FOREVER
            chain.first_step = s
            chain.first_requirement = step.first_requirement
        chain.end_step, chain.end_requirement = s + 1, step.end_requirement
        if not step.started:
            chain.planned = True
            chain.closes_up |= step.closes_up and not data.cases[step.case].under_way
            chain.zoned |= step.zoned
            chain.has_max_wait |= step.max_wait < FOREVER


@kernel
def _link_chains(data: ProblemData) -> None:
    last = NONE
    for b in range(len(data.chains)):
        chain = data.chains[b]
        chain.previous = chain.next = NONE
        if chain.planned:
            if last != NONE and data.chains[last].case == chain.case:
                chain.previous, data.chains[last].next = last, b
            last = b


@kernel
def _allocate_begun_holds(data: ProblemData, solution: Solution, s: int) -> None:
    step = data.steps[s]
    for k in range(step.first_hold, step.end_requirement):
        requirement, use = data.requirements[k], solution.requirements[k]
        if use.resource == NONE:
            continue
        last, resource = solution.steps[requirement.last_step], data.resources[use.resource]
        requirement.begun = not data.steps[requirement.last_step].started
        use.start, use.key = solution.steps[s].start, changeover_key(data, solution, step, resource)
        end = last.start if requirement.ends_at_start else last.end
        use.end = FOREVER if requirement.begun else max(use.start, end)
        add_use(resource, data.uses, use.start, use.end, use.key)


@kernel
def _in_outage(data: ProblemData, solution: Solution, s: int, outages: Array) -> bool:
    """Whether the step's published place, or now if that has passed, is on a resource down."""
    step = data.steps[s]
    delay = max(0, data.parameters[0].now - step.published)
    for k in range(step.first_requirement, step.end_requirement):
        requirement = data.requirements[k]
        start = step.published + delay
        end = solution.steps[max(s, requirement.last_step)].end + delay
        for outage in outages:
            if (
                outage.resource == requirement.published
                and not outage.off_shift
                and outage.start < end
                and start < outage.end
            ):
                return True
    return False


@kernel
def _is_frozen(data: ProblemData, step: Row) -> bool:
    parameters, case = data.parameters[0], data.cases[step.case]
    due_soon = parameters.freeze > 0 and step.published <= parameters.now + parameters.freeze
    absent = case.yields or case.release > max(step.published, parameters.now)
    return bool(due_soon and not (absent or case.fills_gaps or step.in_outage))


@entry
def initialise(data: ProblemData, solution: Solution, started_uses: Array, outages: Array) -> None:
    """Call once, before any other kernel. `solution` is the published plan."""
    _form_chains(data)
    _link_chains(data)
    for use in started_uses:
        resource = data.resources[use.resource]
        key = changeover_key(data, solution, data.steps[use.step], resource)
        add_use(resource, data.uses, use.start, use.end, key)
    for s in range(len(data.steps)):
        step = data.steps[s]
        if step.started:
            _allocate_begun_holds(data, solution, s)
        elif step.published != NONE:
            step.in_outage = _in_outage(data, solution, s, outages)
            step.frozen = _is_frozen(data, step)
    for outage in outages:
        resource = data.resources[outage.resource]
        if resource.capacity > 1:  # A unary resource's outages are gaps in its windows.
            cumulative_add(
                resource, data.uses, (outage.start, outage.end), outage.units, outage.units
            )
