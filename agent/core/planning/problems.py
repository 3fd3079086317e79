"""The live state as a problem for the floor solver."""

from collections.abc import Iterator, Mapping, Sequence

from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.pins import pinned_holds
from agent.core.state.cases.workflow import planned_workflow
from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from agent.core.state.reservations import may_use_any_block, reservations_of
from agent.core.state.tracer import calibrated_mbq_left
from schemas.plan import Idling
from solvers.floor.problem import (
    FOREVER,
    Downtime,
    PinnedStep,
    Placement,
    Problem,
    Route,
    Stock,
    Visit,
)

# While another batch is on the shelf, no dose that is due this soon counts on a late one. A start
# that names no batch is booked to the planned one, which had better be in the building.
LATE_BATCH_SECONDS = 600

_NOTHING_STARTED = Route({}, {})
_NO_PINS: Mapping[str, PinnedStep] = {}
_NO_WAITS: Mapping[str, int] = {}


def build_problem(
    state: FloorState, published: Mapping[str, Route], idling: Sequence[Idling] = ()
) -> tuple[Problem, list[Case]]:
    """The problem, and the cases that are left out of it because the patient has not come."""
    facility, now, rules = state.facility, state.now, ArrivalRules(state.facility)
    visits, not_arrived, reservations = [], [], reservations_of(state)
    overruns = Overruns(state)
    waits: dict[str, dict[str, int]] = {}
    for each in idling:
        waits.setdefault(each.case, {})[each.step] = int(each.until.timestamp())
    for case in state.cases.values():
        if case.status != "booked" or (case.appointment > now + rules.horizon and not case.runs):
            continue
        if now >= case.appointment and now >= rules.given_up_from(case):
            not_arrived.append(case)
            continue
        procedure, flaw = planned_workflow(state, case)
        visits.append(
            Visit(
                case.id,
                procedure,
                case.priority,
                case.weight_kg or facility.default_weight_kg,
                case.appointment,
                rules.release(case),
                rules.presence(case, now),
                _started(case, overruns) if case.runs else _NOTHING_STARTED,
                published.get(case.id),
                _pins(state, case) if case.pins else _NO_PINS,
                bool(reservations) and may_use_any_block(state, case),
                min(rules.delay_from(case, now), FOREVER),
                case.facts.finish_by or None,
                case.facts.patient_key or None,
                case.facts.booked_resources or (),
                flaw is not None,
                waits.get(case.id, _NO_WAITS),
            )
        )
    downtime, stock = list(_downtime(state)), list(_stock(state))
    return Problem(facility, now, visits, downtime, stock, reservations), not_arrived


def _started(case: Case, overruns: Overruns) -> Route:
    steps = {
        step: Placement(
            run.start,
            run.end if run.done else overruns.end(case, step),
            run.resources,
            run.draw.batch if run.draw else None,
        )
        for step, run in case.runs.items()
    }
    return Route(steps, case.held)


def _pins(state: FloorState, case: Case) -> Mapping[str, PinnedStep]:
    """A solver chooses a hold with the step that begins it, so a pinned hold goes to that step."""
    procedure, pins = state.facility.procedures_by_id[case.procedure], {}
    for step, pin in case.pins.items():
        if step not in case.runs and (pin.start or pin.resources):
            pins[step] = PinnedStep(pin.start_as_of(state.now), pin.resources)
    for step, pin in case.pins.items():
        for h, name in pinned_holds(procedure, step, pin).items():
            if (first := procedure.holds[h].from_) not in case.runs:
                own = pins.get(first, PinnedStep(None, ()))
                pins[first] = own._replace(holds={**own.holds, h: name})
    return pins


def _downtime(state: FloorState) -> Iterator[Downtime]:
    for outage in state.outages:
        end = FOREVER if outage.end is None else outage.end
        if end > max(state.now, outage.start):
            capacity = state.facility.resources_by_id[outage.resource].capacity
            yield Downtime(outage.resource, outage.start, end, outage.units or capacity)


def _stock(state: FloorState) -> Iterator[Stock]:
    left = calibrated_mbq_left(state) if state.batches else {}
    usable = [
        batch
        for batch in state.batches.values()
        if batch.status != "recalled"
        and (batch.expires_at or FOREVER) >= state.now
        and left[batch.id] > 0
    ]
    on_the_shelf = {batch.tracer for batch in usable if batch.status == "delivered"}
    for batch in usable:
        arrives_at, expires_at = batch.arrives_at, batch.expires_at or FOREVER
        if batch.status == "expected" and arrives_at < state.now:
            arrives_at = state.now + (LATE_BATCH_SECONDS if batch.tracer in on_the_shelf else 0)
        yield Stock(
            batch.id, batch.tracer, left[batch.id], batch.calibrated_at, arrives_at, expires_at
        )
