"""Why a case is out of the plan, in words that a coordinator can act on."""

from agent.planning.problems import Punctuality
from agent.state.model import Case, FloorState
from agent.state.words import clock
from schemas.plan import Unscheduled
from solvers.floor.obstacles import NoResource, NoSlot, NoTracer, Obstacle


def not_arrived(state: FloorState, case: Case) -> Unscheduled:
    detail = (
        f"was due at {clock(state, Punctuality.due(case))} and has not come; "
        "report the arrival, rebook, or mark a no-show"
    )
    return Unscheduled(case=case.id, reason="not_arrived", detail=detail)


def left_out(state: FloorState, case: Case, obstacle: Obstacle) -> Unscheduled:
    match obstacle:
        case NoResource():
            reason, detail = "no_resource", _no_resource(state, obstacle)
        case NoTracer():
            reason, detail = "no_tracer", _no_tracer(state, case, obstacle)
        case NoSlot():
            reason, detail = "no_slot", _no_slot(state, case, obstacle)
    return Unscheduled(case=case.id, reason=reason, detail=detail)


def _no_resource(state: FloorState, obstacle: NoResource) -> str:
    conditions = ", ".join(_condition(state, name) for name in obstacle.resources)
    return f"{obstacle.step} needs {' or '.join(obstacle.resources)}, but {conditions}"


def _condition(state: FloorState, resource: str) -> str:
    ends = [outage.end for outage in state.outages if outage.resource == resource]
    if None in ends:
        return f"{resource} is down until it is restored"
    if later := [end for end in ends if end is not None and end > state.now]:
        return f"{resource} is down until {clock(state, max(later))}"
    if state.facility.resources_by_id[resource].open is None:
        return f"{resource} cannot be reached in time"
    return f"{resource} is not open for long enough in time"


def _no_tracer(state: FloorState, case: Case, obstacle: NoTracer) -> str:
    dose = state.facility.procedures_by_id[case.procedure].steps_by_id[obstacle.step].dose
    assert dose is not None
    needs = f"needs {obstacle.mbq:.0f} MBq of {dose.tracer}"
    if not any(b.tracer == dose.tracer and b.status != "recalled" for b in state.batches.values()):
        return f"{needs}; no batch is delivered or expected"
    return f"{needs}; {obstacle.mbq_left:.0f} MBq are left at {clock(state, obstacle.at)}"


def _no_slot(state: FloorState, case: Case, obstacle: NoSlot) -> str:
    limit = state.facility.max_delay_minutes
    if obstacle.first_start is None:
        return "its resources are never free together within its waits; free one, or rebook"
    start = clock(state, obstacle.first_start)
    if case.runs or obstacle.first_start <= case.appointment + limit * 60:
        return f"there is room at {start} only if other cases move; pin it there, or rebook"
    return (
        f"its first free start is {start}, over {limit:g} minutes after the appointment; "
        "rebook it or free a slot"
    )
