"""What a placed block costs, and the terms that only the whole floor has."""

from typing import NamedTuple

from solvers.floor.kernels.attempts import latest_before
from solvers.floor.kernels.cumulative import pool_idle
from solvers.floor.kernels.records import (
    BROKEN_PIN,
    FOREVER,
    MILLION,
    MISSED,
    NONE,
    OVERRUN,
    Draft,
    Floor,
    Row,
)
from solvers.floor.kernels.timelines import overtime
from solvers.floor.kernels.unary import lane_idle
from solvers.jit import kernel

# Among plans of equal cost, the one that moves people least wins, even if moving is free.
_TIE_BREAK = 1e-6
_LONGEST_OVERRUN = 1 << 19


class Terms(NamedTuple):
    flow: float
    lateness: float
    waiting: float
    overtime: float
    tracer: float
    shift: float
    reassign: float
    risk: float


@kernel
def _flow_and_lateness(floor: Floor, draft: Draft, block: Row) -> tuple[float, float]:
    """The block's share of each: how it changes the totals of the case's blocks before it."""
    case = floor.cases[block.case]
    first, last, late_before, flow_before = FOREVER, 0, 0, 0
    for s in range(case.first_step, block.end_step):
        first, last = min(first, draft.steps[s].start), max(last, draft.steps[s].end)
        if s + 1 == block.first_step:
            late_before = max(0, first - case.appointment)
            flow_before = max(0, last - case.appointment)
    flow = max(0, last - case.appointment) - flow_before
    lateness = max(0, first - case.appointment) - late_before
    return flow * case.weight / 60, lateness * case.weight / 60


@kernel
def _risk(step: Row, waited: int) -> int:
    quarter, past_the_end = (step.max_wait - step.min_wait) // 4, waited - step.max_wait
    seconds = 0
    for quarters in range(1, 4):
        seconds += max(0, past_the_end + quarters * quarter)
    return seconds


@kernel
def block_terms(floor: Floor, draft: Draft, b: int) -> Terms:
    block = floor.blocks[b]
    waiting, late, tracer, shift, reassign, risk = 0, 0, 0.0, 0, 0, 0
    for s in range(block.first_step, block.end_step):
        step, at = floor.steps[s], draft.steps[s]
        before = latest_before(floor, draft, s)
        if before != NONE:
            waiting += max(0, at.start - draft.steps[before].end - step.min_wait)
        if step.started:
            continue
        if step.max_wait < FOREVER:
            risk += _risk(step, at.start - draft.steps[before].end)
        if step.published != NONE:
            shift += abs(at.start - step.published)
        if at.batch != NONE:
            tracer += at.becquerels / MILLION * floor.batches[at.batch].cost
        for k in range(step.first_slot, step.end_slot):
            use = draft.slots[k]
            late += overtime(floor.resources[use.resource], floor.windows, use.start, use.end)
            reassign += floor.slots[k].published not in (NONE, use.resource)
    flow, lateness = _flow_and_lateness(floor, draft, block)
    return Terms(
        flow, lateness, waiting / 60, late / 60, tracer, shift / 60, float(reassign), risk / 60
    )


@kernel
def _weigh(rules: Row, terms: Terms) -> float:
    cost: float = rules.flow * terms.flow + rules.lateness * terms.lateness
    cost += (
        rules.waiting * terms.waiting + rules.overtime * terms.overtime + rules.risk * terms.risk
    )
    cost += rules.tracer * terms.tracer + (rules.shift + _TIE_BREAK) * terms.shift
    cost += (rules.reassign + _TIE_BREAK) * terms.reassign
    return cost


@kernel
def _keeps_pin(floor: Floor, draft: Draft, s: int) -> bool:
    step = floor.steps[s]
    kept: bool = draft.steps[s].start == step.pin
    for k in range(step.first_slot, step.first_hold):
        kept = kept and floor.slots[k].pinned in (NONE, draft.slots[k].resource)
    return kept


@kernel
def _harm(floor: Floor, draft: Draft, s: int) -> int:
    step, harm = floor.steps[s], 0
    if step.max_wait < FOREVER:
        ready = draft.steps[latest_before(floor, draft, s)].end
        overrun = draft.steps[s].start - ready - step.max_wait
        if overrun > 0:
            harm += MISSED + OVERRUN * min(overrun, _LONGEST_OVERRUN)
    if step.pin != NONE and not _keeps_pin(floor, draft, s):
        harm += BROKEN_PIN
    return harm


@kernel
def tally(floor: Floor, draft: Draft, b: int) -> None:
    """Record the span and the cost of a block that has just been placed."""
    block, result = floor.blocks[b], draft.blocks[b]
    result.start, result.end, result.harm, result.out = FOREVER, 0, 0, 0
    for s in range(block.first_step, block.end_step):
        if not floor.steps[s].started:
            result.start = min(result.start, draft.steps[s].start)
            result.end = max(result.end, draft.steps[s].end)
            result.harm += _harm(floor, draft, s)
    result.cost = _weigh(floor.rules[0], block_terms(floor, draft, b))
    result.placed = True


@kernel
def idle_minutes(floor: Floor) -> float:
    """Of everything that is on the floor."""
    seconds = 0
    for r in range(len(floor.resources)):
        resource = floor.resources[r]
        if resource.capacity == 1:
            seconds += lane_idle(resource, floor.uses)
        else:
            seconds += pool_idle(resource, floor.uses)
    return seconds / 60


@kernel
def makespan_minutes(rules: Row, last_end: int) -> float:
    seconds: int = max(last_end, rules.last_fact_end, rules.now) - rules.now
    return seconds / 60
