"""Why a case is out of the plan, in words that a coordinator can act on."""

from agent.core.explain.reservations import ReservedTime
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.workflow import workflow_of
from agent.core.state.limits import NEVER
from agent.core.state.model import Case, FloorState
from agent.core.state.outages import is_total
from agent.core.state.phrases import clock, outage_text
from schemas.plan import Unscheduled
from schemas.values import whole_seconds
from solvers.floor.obstacles import NoResource, NoSlot, NoTracer, Obstacle


def not_arrived(state: FloorState, case: Case) -> Unscheduled:
    detail = (
        f"was due at {clock(state, ArrivalRules.due(case))} and has not come; "
        "report the arrival, rebook, or mark a no-show"
    )
    return Unscheduled(case=case.id, reason="not_arrived", detail=detail)


def left_out(
    state: FloorState, case: Case, obstacle: Obstacle, reserved: ReservedTime
) -> Unscheduled:
    if flaw := workflow_of(state.facility, case).flaw:
        detail = f"{flaw}; change or clear the restriction"
        return Unscheduled(case=case.id, reason="no_resource", detail=detail)
    match obstacle:
        case NoResource():
            reason, detail = "no_resource", _no_resource(state, obstacle)
        case NoTracer():
            reason, detail = "no_tracer", _no_tracer(state, case, obstacle)
        case NoSlot():
            reason, detail = "no_slot", _no_slot(state, case, obstacle, reserved)
    return Unscheduled(case=case.id, reason=reason, detail=detail)


def _no_resource(state: FloorState, obstacle: NoResource) -> str:
    conditions = ", ".join(_condition(state, name) for name in obstacle.resources)
    return f"{obstacle.step} needs {' or '.join(obstacle.resources)}, but {conditions}"


def _condition(state: FloorState, resource: str) -> str:
    ahead = [o for o in state.outages if o.resource == resource and (o.end or NEVER) > state.now]
    if ahead:
        worst = max(ahead, key=lambda outage: (is_total(state, outage), outage.end or NEVER))
        if is_total(state, worst) and worst.end is None and worst.start <= state.now:
            return f"{resource} is down until it is restored"
        if is_total(state, worst) or len(ahead) > 1:
            return outage_text(state, worst)
    if state.facility.resources_by_id[resource].open is None:
        return f"{resource} cannot be reached in time"
    return f"{resource} is not open for long enough before it is too late"


def _no_tracer(state: FloorState, case: Case, obstacle: NoTracer) -> str:
    dose = state.facility.procedures_by_id[case.procedure].steps_by_id[obstacle.step].dose
    assert dose is not None
    needs = f"needs {obstacle.mbq:.0f} MBq of {dose.tracer}"
    batches = [
        b for b in state.batches.values() if b.tracer == dose.tracer and b.status != "recalled"
    ]
    if not batches:
        return f"{needs}; no batch is delivered or expected"
    last = max(batches, key=lambda batch: batch.expires_at or NEVER)
    if last.expires_at and last.expires_at < obstacle.at:
        return f"{needs}; batch {last.id} expires at {clock(state, last.expires_at)}, too soon"
    first = min(
        (b for b in batches if (b.expires_at or NEVER) >= obstacle.at), key=lambda b: b.arrives_at
    )
    if first.arrives_at > obstacle.at:
        late = f"batch {first.id} comes at {clock(state, first.arrives_at)}"
        return f"{needs}; there is none until {late}, which is too late or too little"
    return f"{needs}; {obstacle.mbq_left:.0f} MBq are left at {clock(state, obstacle.at)}"


def _no_slot(state: FloorState, case: Case, obstacle: NoSlot, reserved: ReservedTime) -> str:
    limit = state.facility.max_delay_minutes
    last_chance = case.appointment + whole_seconds(limit)
    too_late = f"over {limit:g} minutes after the appointment"
    if not case.runs and (case.expected_at or 0) > last_chance:
        due = clock(state, ArrivalRules.due(case))
        return f"the patient is delayed until {due}, {too_late}; rebook it"
    if not case.runs and state.now > last_chance:
        return f"it is already {too_late}; rebook it, or start it and report that"
    if obstacle.first_start is None:
        return "its resources are never free together within its waits; free one, or rebook"
    start = clock(state, obstacle.first_start)
    if case.runs or obstacle.first_start <= last_chance:
        return f"there is room at {start} only if other cases move; pin it there, or rebook"
    steps = state.facility.procedures_by_id[case.procedure].steps
    labs = {name for step in steps for names in step.choices for name in names}
    block = reserved.in_the_way(case, labs, case.appointment, last_chance + 1)
    advice = "rebook it or free a slot" if block is None else f"{block}; rebook it"
    return f"its first free start is {start}, {too_late}; {advice}"
