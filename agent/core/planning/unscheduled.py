"""Why a case is out of the plan, in words that a coordinator can act on."""

from collections.abc import Sequence

from agent.core.explain.waits import Waits
from agent.core.explain.wording import restriction_text
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.workflow import allowed, workflow_of
from agent.core.state.limits import NEVER
from agent.core.state.model import Case, FloorState
from agent.core.state.outages import is_total
from agent.core.state.phrases import clock, outage_text
from schemas.plan import Unscheduled
from solvers.floor.obstacles import NoResource, NoSlot, NoTracer, Obstacle


def not_arrived(state: FloorState, case: Case) -> Unscheduled:
    due, finish_by = ArrivalRules.due(case), case.facts.finish_by or 0
    when = f"by {clock(state, finish_by)}" if finish_by > due else f"at {clock(state, due)}"
    detail = f"was due {when} and has not come; report the arrival, rebook, or mark a no-show"
    return Unscheduled(case=case.id, reason="not_arrived", detail=detail)


def left_out(state: FloorState, case: Case, obstacle: Obstacle, waits: Waits) -> Unscheduled:
    if flaw := workflow_of(state.facility, case).flaw:
        detail = f"{flaw}; change or clear the restriction"
        return Unscheduled(case=case.id, reason="no_resource", detail=detail)
    match obstacle:
        case NoResource():
            reason, detail = "no_resource", _no_resource(state, case, obstacle, waits)
        case NoTracer():
            reason, detail = "no_tracer", _no_tracer(state, case, obstacle)
        case NoSlot():
            reason, detail = "no_slot", _no_slot(state, case, obstacle, waits)
    return Unscheduled(case=case.id, reason=reason, detail=detail)


def _no_resource(state: FloorState, case: Case, obstacle: NoResource, waits: Waits) -> str:
    conditions = ", ".join(_condition(state, case, name, waits) for name in obstacle.resources)
    detail = f"{obstacle.step} needs {' or '.join(obstacle.resources)}, but {conditions}"
    lists = [need.listed for need in waits.needs(case, obstacle.step)]
    return detail + _restriction(case, [each for each in lists if obstacle.resources[0] in each])


def _restriction(case: Case, lists: Sequence[tuple[str, ...]]) -> str:
    """Why the case does not take one of the other resources in these lists."""
    barred = (name for names in lists for name in names if name not in allowed(names, case.facts))
    return next((f"; {restriction_text(case, name)}" for name in barred), "")


def _condition(state: FloorState, case: Case, resource: str, waits: Waits) -> str:
    ahead = [o for o in state.outages if o.resource == resource and (o.end or NEVER) > state.now]
    if ahead:
        worst = max(ahead, key=lambda outage: (is_total(state, outage), outage.end or NEVER))
        if is_total(state, worst) and worst.end is None and worst.start <= state.now:
            return f"{resource} is down until it is restored"
        if is_total(state, worst) or len(ahead) > 1:
            return outage_text(state, worst)
    if state.facility.resources_by_id[resource].roster is None:
        return f"{resource} cannot be reached in time"
    due, last_start = ArrivalRules.due(case), ArrivalRules(state.facility).last_start(case)
    for closure in waits.closures.during(case, resource, last_start, last_start + 1):
        if closure.kind == "closed" and not case.runs:
            return waits.closures.text(closure, due)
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


def _no_slot(state: FloorState, case: Case, obstacle: NoSlot, waits: Waits) -> str:
    limit = state.facility.max_delay_minutes
    last_chance = ArrivalRules(state.facility).last_start(case)
    has_deadline = (case.facts.finish_by or 0) > case.appointment
    too_late = f"over {limit:g} minutes after the {'deadline' if has_deadline else 'appointment'}"
    if not case.runs and (case.expected_at or 0) > last_chance:
        due = clock(state, ArrivalRules.due(case))
        return f"the patient is delayed until {due}, {too_late}; rebook it"
    if not case.runs and state.now > last_chance:
        return f"it is already {too_late}; rebook it, or start it and report that"
    steps = state.facility.procedures_by_id[case.procedure].steps
    needs = [
        need for step in steps if step.id not in case.runs for need in waits.needs(case, step.id)
    ]
    barred = _restriction(case, [need.listed for need in needs])
    if obstacle.first_start is None:
        return (
            f"its resources are never free together within its waits{barred}; free one, or rebook"
        )
    start = clock(state, obstacle.first_start)
    if case.runs or obstacle.first_start <= last_chance:
        return f"there is room at {start} only if other cases move; pin it there, or rebook"
    labs = {name for need in needs for name in need.left}
    block = waits.closures.reserved.in_the_way(case, labs, case.appointment, last_chance + 1)
    still = waits.standstill(case, needs, 1, case.appointment, obstacle.first_start)
    if block is None and still:
        span, _ = still
        closures = waits.closures.during(case, span.resource, span.start, span.end)
        # The change that tells of an outage names it already.
        closed = [closure for closure in closures if closure.kind == "closed"]
        block = waits.closures.text(closed[-1], case.appointment) if closed else None
    advice = "rebook it or free a slot" if block is None else f"{block}; rebook it"
    return f"its first free start is {start}, {too_late}{barred}; {advice}"
