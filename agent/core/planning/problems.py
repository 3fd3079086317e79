"""The live state as a problem for the floor solver."""

from collections.abc import Iterator, Mapping
from typing import Literal

from agent.core.state.model import Case, FloorState
from agent.core.state.reservations import may_use_any_block, reservations_of
from agent.core.state.tracer import calibrated_mbq_left
from schemas.facility import Facility
from schemas.values import whole_seconds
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

# An emergency is booked as due at once, and is still on the way a moment later.
EMERGENCY_GRACE_SECONDS = 300

# While another batch is on the shelf, no dose that is due this soon counts on a late one. A start
# that names no batch is booked to the planned one, which had better be in the building.
LATE_BATCH_SECONDS = 600

_NOTHING_STARTED = Route({}, {})
_NO_PINS: Mapping[str, PinnedStep] = {}


class ArrivalRules:
    """The facility's rules on when a case joins the plan, may start, and is given up on."""

    def __init__(self, facility: Facility) -> None:
        self.horizon = whole_seconds(facility.horizon_hours * 60)
        self.early_start = whole_seconds(facility.early_start_minutes)
        self._max_delay = whole_seconds(facility.max_delay_minutes)
        no_show = facility.no_show_after_minutes
        self._no_show = FOREVER if no_show is None else whole_seconds(no_show)

    @staticmethod
    def due(case: Case) -> int:
        return max(case.appointment, case.expected_at or 0)

    @staticmethod
    def is_here(case: Case) -> bool:
        return case.expected_at is None and (case.arrived_at is not None or bool(case.runs))

    def overdue_from(self, case: Case) -> int:
        grace = EMERGENCY_GRACE_SECONDS if case.priority == "emergency" else 0
        return self.due(case) + grace + 1

    def given_up_from(self, case: Case) -> int:
        """When a patient who has not come leaves the plan."""
        if case.runs or self.is_here(case):
            return FOREVER
        return min(self.due(case) + self._no_show, case.appointment + self._max_delay + 1)

    def release(self, case: Case) -> int:
        if case.runs:
            return case.expected_at or 0
        return case.appointment - self.early_start if self.is_here(case) else self.due(case)

    def presence(self, case: Case, now: int) -> Literal["here", "due", "overdue"]:
        if self.is_here(case):
            return "here"
        late = now > case.appointment and not case.runs and now >= self.overdue_from(case)
        return "overdue" if late else "due"


def build_problem(state: FloorState, published: Mapping[str, Route]) -> tuple[Problem, list[Case]]:
    """The problem, and the cases that are left out of it because the patient has not come."""
    facility, now, rules = state.facility, state.now, ArrivalRules(state.facility)
    visits, not_arrived, reservations = [], [], reservations_of(state)
    for case in state.cases.values():
        if case.status != "booked" or (case.appointment > now + rules.horizon and not case.runs):
            continue
        if now >= case.appointment and now >= rules.given_up_from(case):
            not_arrived.append(case)
            continue
        visits.append(
            Visit(
                case.id,
                facility.procedures_by_id[case.procedure],
                case.priority,
                case.weight_kg or facility.default_weight_kg,
                case.appointment,
                rules.release(case),
                rules.presence(case, now),
                _started(case, now) if case.runs else _NOTHING_STARTED,
                published.get(case.id),
                _pins(case) if case.pins else _NO_PINS,
                bool(reservations) and may_use_any_block(state, case),
            )
        )
    downtime, stock = list(_downtime(state)), list(_stock(state))
    return Problem(facility, now, visits, downtime, stock, reservations), not_arrived


def _started(case: Case, now: int) -> Route:
    steps = {
        step: Placement(
            run.start,
            run.end if run.done else max(run.end, now),
            run.resources,
            run.draw.batch if run.draw else None,
        )
        for step, run in case.runs.items()
    }
    return Route(steps, case.held)


def _pins(case: Case) -> Mapping[str, PinnedStep]:
    return {
        s: PinnedStep(pin.start, pin.resources)
        for s, pin in case.pins.items()
        if s not in case.runs
    }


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
