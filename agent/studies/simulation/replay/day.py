"""A recorded day, as the simulator plays it. No policy sees this."""

from collections.abc import Iterator
from datetime import datetime, time

from agent.studies.simulation.booked_day import (
    BookedBatch,
    BookedDay,
    PendingEvent,
    orders_for,
)
from agent.studies.simulation.day import StepOutcome
from agent.studies.simulation.hours import hours_from
from agent.studies.simulation.records import rulebook_for, visit_for
from agent.studies.simulation.replay import cases, supplies
from agent.studies.simulation.replay.doses import RealDoses
from agent.studies.simulation.replay.remarks import Remarks
from agent.studies.simulation.replay.rosters import as_on_the_day
from agent.studies.simulation.uncertainty import Uncertainty
from schemas.days import DayRecord, RecordedCase
from schemas.facility import Facility

_HOUR, _LONGER = 3600, 1.05


class RecordedDay:
    """The day's real patients, failures and lengths, in the unchanged facility or a changed one.

    Some case of `record` must fit `unchanged`. Raises `Misfit` if `facility` cannot play one.
    """

    def __init__(
        self, record: DayRecord, unchanged: Facility, facility: Facility, remarks: Remarks
    ) -> None:
        self.facility = as_on_the_day(facility, unchanged, record, remarks)
        self.uncertainty, self.record = Uncertainty(), record
        self.cases = [case for case in record.cases if cases.fits(case, unchanged)]
        self.batches = [b for b in record.batches if b.tracer in facility.tracers_by_id]
        doses = RealDoses(unchanged, self.cases, record.batches)
        if weight := doses.likeliest_weight():
            remarks.add("weights", f"{weight:g} kg", record.date)
        self.real_mbq = sum(doses.drawn(weight).values())
        bookings = tuple(
            cases.booking_of(c, facility)._replace(weight_kg=weight) for c in self.cases
        )
        starts = filter(None, map(cases.first_start, self.cases))
        opens = min([*starts, *(booking.appointment for booking in bookings)])
        stocked = {batch.tracer for batch in self.batches}
        made_up = [o for o in orders_for(facility, bookings, opens) if o.tracer not in stocked]
        for order in made_up:
            remarks.add("no_batch", order.tracer, record.date)
        closes = self._closing(max(booking.appointment for booking in bookings))
        self.booked_day = BookedDay(opens, closes, bookings, tuple(made_up))
        self._outcomes = {
            (case.case, step): outcomes
            for case in self.cases
            for step, outcomes in self._tries(case, unchanged)
        }

    def pending_events(self) -> list[PendingEvent]:
        """What was said before the day began is all known at its beginning."""
        day, record = self.booked_day, self.record
        events = [each for batch in self.batches for each in supplies.batch_events(batch)]
        events += (each for order in day.orders for each in _on_time(order))
        for case, booking in zip(self.cases, day.bookings, strict=True):
            events += cases.case_events(case, booking, day.closes)
        played = {case.case for case in self.cases}
        left_out = (case for case in record.cases if case.case not in played)
        outages = (*record.outages, *(o for c in left_out for o in supplies.time_taken_by(c)))
        known = (o for o in outages if o.resource in self.facility.resources_by_id)
        events += supplies.outage_events(known, record.cases, day)
        events.sort(key=lambda each: (_rank(each), each.time))
        return [e._replace(time=min(max(e.time, day.known_at), day.ends + 1)) for e in events]

    def step_outcome(
        self, case: str, step: str, attempt: int, listed_in: str | None = None
    ) -> StepOutcome:
        """A step that never really ran takes its listed length."""
        outcomes = self._outcomes.get((case, step), [StepOutcome(1)])
        return outcomes[min(attempt, len(outcomes)) - 1]

    def _closing(self, last_appointment: int) -> int:
        """The last resource's. An appointment that even overtime cannot reach sets a later one."""
        midnight = datetime.combine(self.record.date, time(), self.facility.zone_info)
        closes = max(
            (end for _, end in hours_from(self.facility, supplies.instant(midnight))), default=0
        )
        overtime = max(each.overtime for each in rulebook_for(self.facility).resources.values())
        return closes if last_appointment < closes + overtime else last_appointment + _HOUR

    def _tries(
        self, case: RecordedCase, unchanged: Facility
    ) -> Iterator[tuple[str, list[StepOutcome]]]:
        """Paces are by the unchanged file, so that the same resource gives the same length."""
        visit = visit_for(unchanged, cases.booking_of(case, unchanged))
        for step in visit.rules.step_ids:
            outcomes = [StepOutcome(1)]
            runs = (run for run in (*case.aborted, *case.steps) if run.step == step)
            for run in sorted(runs, key=lambda run: run.start, reverse=True):
                pace = cases.real_pace(visit, case, run)
                if cases.was_cut_short(run, case, self.record.outages):
                    # It would have lasted longer than it was let.
                    outcomes.insert(0, StepOutcome(max(outcomes[-1].pace, pace * _LONGER)))
                elif run in case.steps:
                    outcomes = [StepOutcome(pace)]
                else:
                    outcomes.insert(0, StepOutcome(pace, fails=True))
            yield step, outcomes


def _on_time(order: BookedBatch) -> Iterator[PendingEvent]:
    yield PendingEvent(0, "tracer.expected", order._asdict())
    yield PendingEvent(order.arrives_at, "tracer.delivered", order._asdict())


def _rank(pending: PendingEvent) -> int:
    """Bookings of one instant keep the order of their appointments, and come before the rest."""
    return pending.fields["appointment"] if pending.type == "case.booked" else 2**62
