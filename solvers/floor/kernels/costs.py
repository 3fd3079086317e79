"""What a placed chain costs, and the two terms that only a whole schedule has."""

from typing import NamedTuple

from solvers.floor.kernels.cumulative import cumulative_idle
from solvers.floor.kernels.patients import delay_seconds, last_predecessor
from solvers.floor.kernels.records import (
    BROKEN_PIN,
    FOREVER,
    MILLION,
    MISSED_MAX_WAIT,
    NONE,
    OVERRUN,
    PINNED_RESOURCES_LOST,
    ProblemData,
    Row,
    Solution,
)
from solvers.floor.kernels.timelines import overtime
from solvers.floor.kernels.unary import unary_idle
from solvers.jit import kernel

# Among plans of equal cost, the one that moves people least wins, even if moving is free.
_TIE_BREAK = 1e-6
_LONGEST_OVERRUN = 1 << 19

# docs/rules-objective.md gives the reasons for these.
GAP_FILLER_SHARE = 0.002
"""How much a minute of flow, lateness or shift counts for a case that fills gaps."""
MISSED_DEADLINE_SECONDS, PAST_DEADLINE_FACTOR = 12 * 3600, 10
"""Ending after `finish_by` adds this much flow, and each second past it this many more."""
LONG_WAIT_STEP_SECONDS, LONG_WAIT_STEPS = 15 * 60, 12
"""A delay is measured by the seconds that it runs past each of these marks."""
OFF_BOOKED_REASSIGNMENTS = 10
"""What it counts as to be planned away from a booked resource."""


class Terms(NamedTuple):
    """A chain's unweighted terms, in minutes. `tracer` is a cost and `reassign` a count."""

    flow: float
    lateness: float
    waiting: float
    overtime: float
    tracer: float
    shift: float
    reassign: float
    risk: float
    long_wait: float


@kernel
def _share(case: Row) -> float:
    return GAP_FILLER_SHARE if case.fills_gaps else 1.0


@kernel
def _flow(case: Row, end: int) -> float:
    seconds: float = _share(case) * max(0, end - case.appointment)
    if end > case.finish_by:
        seconds += MISSED_DEADLINE_SECONDS + PAST_DEADLINE_FACTOR * (end - case.finish_by)
    return seconds


@kernel
def _reassignments(requirement: Row, resource: int) -> int:
    count = 0 if requirement.published in (NONE, resource) else 1
    return count if requirement.booked in (NONE, resource) else count + OFF_BOOKED_REASSIGNMENTS


@kernel
def _flow_and_lateness(data: ProblemData, solution: Solution, chain: Row) -> tuple[float, float]:
    """What the chain adds to its case's flow time and lateness, beyond its earlier chains."""
    case = data.cases[chain.case]
    first, last, late_before, flow_before = FOREVER, 0, 0, 0.0
    for s in range(case.first_step, chain.end_step):
        first, last = min(first, solution.steps[s].start), max(last, solution.steps[s].end)
        if s + 1 == chain.first_step:
            late_before = max(0, first - case.appointment)
            flow_before = _flow(case, last)
    flow = _flow(case, last) - flow_before
    lateness = _share(case) * (max(0, first - case.appointment) - late_before)
    return flow * case.weight / 60, lateness * case.weight / 60


@kernel
def _long_wait(data: ProblemData, solution: Solution, case: Row) -> float:
    delay = delay_seconds(data, solution, case)
    marks = min(delay // LONG_WAIT_STEP_SECONDS, LONG_WAIT_STEPS)
    seconds = marks * delay - LONG_WAIT_STEP_SECONDS * marks * (marks + 1) // 2
    return float(case.weight * case.visit_weight * seconds / 60)


@kernel
def _risk(step: Row, waited: int) -> int:
    """Seconds that grow once, twice and three times as fast in a wait's last three quarters."""
    quarter, past_the_end = (step.max_wait - step.min_wait) // 4, waited - step.max_wait
    seconds = 0
    for quarters in range(1, 4):
        seconds += max(0, past_the_end + quarters * quarter)
    return seconds


@kernel
def chain_terms(data: ProblemData, solution: Solution, b: int) -> Terms:
    chain = data.chains[b]
    waiting, late, tracer, shift, reassign, risk = 0, 0, 0.0, 0, 0, 0
    case, long_wait = data.cases[chain.case], 0.0
    for s in range(chain.first_step, chain.end_step):
        step, placement = data.steps[s], solution.steps[s]
        before = last_predecessor(data, solution, s)
        if before != NONE:
            waiting += max(0, placement.start - solution.steps[before].end - step.min_wait)
        if step.ends_visit:
            long_wait = _long_wait(data, solution, case)
        if step.started:
            continue
        if step.max_wait < FOREVER:
            risk += _risk(step, placement.start - solution.steps[before].end)
        if step.published != NONE:
            shift += abs(placement.start - step.published)
        if placement.batch != NONE:
            tracer += placement.becquerels / MILLION * data.batches[placement.batch].cost
        for k in range(step.first_requirement, step.end_requirement):
            use = solution.requirements[k]
            late += overtime(data.resources[use.resource], data.windows, use.start, use.end)
            reassign += _reassignments(data.requirements[k], use.resource)
    flow, lateness = _flow_and_lateness(data, solution, chain)
    return Terms(
        flow,
        lateness,
        waiting / 60,
        late / 60,
        tracer,
        _share(case) * shift / 60,
        float(reassign),
        risk / 60,
        long_wait,
    )


@kernel
def _weighted_sum(parameters: Row, terms: Terms) -> float:
    cost: float = parameters.flow * terms.flow + parameters.lateness * terms.lateness
    cost += (
        parameters.waiting * terms.waiting
        + parameters.overtime * terms.overtime
        + parameters.risk * terms.risk
    )
    cost += parameters.tracer * terms.tracer + (parameters.shift + _TIE_BREAK) * terms.shift
    cost += (parameters.reassign + _TIE_BREAK) * terms.reassign
    cost += parameters.long_wait * terms.long_wait
    return cost


@kernel
def _has_pinned_resources(data: ProblemData, solution: Solution, step: Row) -> bool:
    for k in range(step.first_requirement, step.end_requirement):
        if data.requirements[k].pinned not in (NONE, solution.requirements[k].resource):
            return False
    return not step.pin_misfits


@kernel
def _violations(data: ProblemData, solution: Solution, s: int) -> int:
    step, violations = data.steps[s], 0
    if step.max_wait < FOREVER:
        ready = solution.steps[last_predecessor(data, solution, s)].end
        overrun = solution.steps[s].start - ready - step.max_wait
        if overrun > 0:
            violations += MISSED_MAX_WAIT + OVERRUN * min(overrun, _LONGEST_OVERRUN)
    if step.pin not in (NONE, solution.steps[s].start):
        violations += BROKEN_PIN
    if step.pins_resources and not _has_pinned_resources(data, solution, step):
        violations += PINNED_RESOURCES_LOST
    return violations


@kernel
def evaluate_chain(data: ProblemData, solution: Solution, b: int) -> None:
    """Record the span and the cost of a chain that has just been placed."""
    chain, result = data.chains[b], solution.chains[b]
    result.start, result.end, result.violations, result.unscheduled = FOREVER, 0, 0, 0
    for s in range(chain.first_step, chain.end_step):
        if not data.steps[s].started:
            result.start = min(result.start, solution.steps[s].start)
            result.end = max(result.end, solution.steps[s].end)
            result.violations += _violations(data, solution, s)
    result.cost = _weighted_sum(data.parameters[0], chain_terms(data, solution, b))
    result.placed = True


@kernel
def idle_minutes(data: ProblemData) -> float:
    """The gaps between the allocated uses of each resource, summed."""
    seconds = 0
    for r in range(len(data.resources)):
        resource = data.resources[r]
        if resource.capacity == 1:
            seconds += unary_idle(resource, data.uses)
        else:
            seconds += cumulative_idle(resource, data.uses)
    return seconds / 60


@kernel
def makespan_minutes(parameters: Row, last_end: int) -> float:
    seconds: int = max(last_end, parameters.last_started_end, parameters.now) - parameters.now
    return seconds / 60
