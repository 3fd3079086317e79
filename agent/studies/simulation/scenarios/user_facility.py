"""A user's own facility, with a generated day or with their bookings."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from statistics import fmean

from agent.core.checker.rulebook import ProcedureRules
from agent.core.planning.engine import Engine
from agent.core.state.cases.workflow import workflow_of
from agent.core.state.model import Case, FloorState
from agent.studies.simulation.booked_day import BookedBatch, BookedDay, SimulatedBooking, orders_for
from agent.studies.simulation.hours import hours_from
from agent.studies.simulation.records import rulebook_for, usual_seconds
from agent.studies.simulation.scenarios.base import EvenAppointments, Scenario
from agent.studies.simulation.uncertainty import TYPICAL_UNCERTAINTY
from schemas.events import Event
from schemas.facility import Facility
from schemas.parsing import parse_event
from schemas.rejection import Rejection
from schemas.timestamps import to_instant, to_moment
from streams.files.errors import FileMistakes
from streams.files.lines import read_lines, source_name

log = logging.getLogger(__name__)

_HOUR, _DAY = 3600, 86_400
_LOAD = 0.75
"""Of the busiest resource, on a generated day."""
_MAX_PATIENTS = 300
_MACHINES = ("ct", "mri", "pet", "beam", "scanner")
_BOOKING_EVENTS: tuple[str, ...] = ("case.booked", "case.cancelled", "resource.hours")
_BOOKING_EVENTS += ("tracer.expected", "tracer.delivered")


def with_generated_day(facility: Facility, size: int | None = None) -> Scenario:
    """Every procedure is as likely, on the first weekday when most of the facility is open."""
    monday = int(datetime(2026, 3, 2, tzinfo=facility.zone_info).timestamp())
    days = [hours_from(facility, monday + day * _DAY) for day in range(7)]
    office_hours = monday + 8 * _HOUR, monday + 16 * _HOUR
    spans = max(days, key=len) or [office_hours]
    (opens, closes), _ = Counter(spans).most_common(1)[0]
    procedures = rulebook_for(facility).procedures.values()
    last_visit = min(
        fmean(sum(map(usual_seconds, p.steps)) for p in procedures), (closes - opens) / 2
    )
    bookable = closes - opens - last_visit
    size = size or max(1, min(_MAX_PATIENTS, int(_LOAD * bookable / _busiest(facility))))
    slots = EvenAppointments(facility, "P", size, bookable / 60 / size, opens=opens, closes=closes)
    return _with_typical_uncertainty(
        facility, slots, emergencies=0.05 * size * _HOUR / (closes - opens)
    )


def with_bookings(
    facility: Facility, source: str, lines: Iterable[tuple[int, bytes]] | None = None
) -> Scenario:
    """The file's bookings, hours and tracer, every day. Raises `FileMistakes`.

    `lines` are its numbered events, if the caller has opened it already.
    """
    state, unannounced = _read(facility, source, read_lines(source) if lines is None else lines)
    cases = sorted(state.cases.values(), key=lambda case: case.appointment)
    facility = state.facility
    everyone = [_booking(facility, case, source) for case in cases if case.status == "booked"]
    if not everyone:
        raise FileMistakes.one(source_name(source), "has no booking to simulate")
    first, last = everyone[0].appointment, everyone[-1].appointment
    if last - first > _DAY:
        dates = " to ".join(f"{to_moment(t, facility.zone_info):%Y-%m-%d}" for t in (first, last))
        raise FileMistakes.one(source_name(source), f"books {dates}; give one day's bookings")
    closings = [end for start, end in hours_from(facility, first - 12 * _HOUR) if start <= last]
    orders = tuple(
        BookedBatch(
            b.tracer, b.id, b.mbq, b.calibrated_at, max(b.arrives_at, first - _HOUR), b.expires_at
        )
        for b in state.batches.values()
    )
    stocked = {order.tracer for order in orders}
    if extra := [o for o in orders_for(facility, everyone, first) if o.tracer not in stocked]:
        tracers = " or ".join(sorted({order.tracer for order in extra}))
        log.warning(
            "%s has no batch of %s, so deliveries are made up", source_name(source), tracers
        )
    booked_day = BookedDay(
        first,
        max([end for end in closings if end > last], default=last + _HOUR),
        tuple(booking for booking in everyone if booking.case not in unannounced),
        (*orders, *extra),
        tuple(booking for booking in everyone if booking.case in unannounced),
    )
    return _with_typical_uncertainty(facility, _FixedBookings(booked_day), emergencies=0)


def _booking(facility: Facility, case: Case, source: str) -> SimulatedBooking:
    """Booking a case again can leave it with facts that no longer fit."""
    facts, steps = case.facts, facility.procedures_by_id[case.procedure].steps_by_id
    flaw = workflow_of(facility, case).flaw
    if facts.finish_by and facts.finish_by <= case.appointment:
        flaw = "its finish_by is not after its appointment"
    if flaw:
        raise FileMistakes.one(source_name(source), f"{case.id} cannot be simulated: {flaw}")
    lengths = tuple(each for each in facts.step_minutes or () if each[0] in steps)
    facts = replace(facts, step_minutes=lengths or None, board_note=None)
    return SimulatedBooking(
        case.id, case.procedure, case.appointment, case.priority, case.weight_kg, facts
    )


@dataclass(frozen=True)
class _FixedBookings:
    """Gives the same booked day for every seed."""

    booked_day: BookedDay

    def __call__(self, seed: int) -> BookedDay:
        return self.booked_day


def _with_typical_uncertainty(
    facility: Facility, booked_day: Callable[[int], BookedDay], emergencies: float
) -> Scenario:
    machines = [r.id for r in facility.resources if r.sar or (r.kind or "").lower() in _MACHINES]
    uncertainty = replace(
        TYPICAL_UNCERTAINTY,
        emergencies=emergencies,
        breakdowns=0.3,
        fragile=tuple(machines or facility.resources_by_id),
        late_tracer=0.15,
        failed_tracer=0.02,
        sar_drift=0.1,
    )
    return Scenario(facility.id, facility, booked_day, uncertainty)


def _read(
    facility: Facility, source: str, lines: Iterable[tuple[int, bytes]]
) -> tuple[FloorState, set[str]]:
    """The state after the file's bookings and tracer, and the cases with no appointment."""
    engine, events, others = Engine(facility), [], 0
    for number, line in lines:
        try:
            event = parse_event(line)
        except Rejection as why:
            raise FileMistakes.one(source_name(source), why.detail, number) from None
        if event.type not in _BOOKING_EVENTS:
            others += 1
        elif (outcome := engine.take(event, source)).status == "rejected":
            raise FileMistakes.one(source_name(source), outcome.detail or "", number)
        else:
            events.append(event)
    known = {name for case in engine.state.cases.values() for name in (case.id, *case.aliases)}
    for event in events:
        if event.type == "case.booked" and event.case not in known:
            cause = f"{event.case} belongs to an earlier day; give one day's bookings"
            raise FileMistakes.one(source_name(source), cause)
    if others:
        text = "%s: %d events are left out, since the simulator decides how the day goes"
        log.warning(text, source_name(source), others)
    return engine.state, _walk_ins(facility, events)


def _walk_ins(facility: Facility, events: Iterable[Event]) -> set[str]:
    """Those who were booked no sooner than they were due."""
    announced: dict[str, bool] = {}
    for event in events:
        if event.type == "case.booked":
            due, told = (
                to_instant(t, facility.zone_info)
                for t in (event.appointment or event.time, event.time)
            )
            announced[event.case] = announced.get(event.case, False) or told < due
    return {case for case, known in announced.items() if not known}


def _busiest(facility: Facility) -> float:
    """The seconds that an average patient takes of one unit of the busiest resource."""
    rulebook, load = rulebook_for(facility), dict.fromkeys(facility.resources_by_id, 0.0)
    for procedure in rulebook.procedures.values():
        for names, seconds in _demands(procedure):
            units = sum(rulebook.resources[name].capacity for name in names)
            for name in names:
                load[name] += seconds / units / len(rulebook.procedures)
    return max(*load.values(), 60)


def _demands(procedure: ProcedureRules) -> Iterable[tuple[frozenset[str], float]]:
    steps = procedure.steps
    for step in steps:
        yield from ((names, usual_seconds(step) - step.min_wait) for names in step.choices)
    for hold in procedure.holds:
        whole = sum(map(usual_seconds, steps[hold.first : hold.last + 1]))
        last = usual_seconds(steps[hold.last]) - steps[hold.last].min_wait
        yield hold.any_of, whole - steps[hold.first].min_wait - (0 if hold.through else last)
