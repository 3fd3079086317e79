"""What is going to happen on a demo floor by itself. A visitor's events override it."""

from collections import deque
from collections.abc import Iterator

from agent.core.state.model import Case, FloorState
from agent.studies.simulation.booked_day import PendingEvent
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.records import NEVER

_ATTENDANCE_EVENTS = (
    "case.booked",
    "case.cancelled",
    "case.no_show",
    "patient.arrived",
    "patient.delayed",
)
VISITOR_GRACE_SECONDS = 5 * 60
"""How long after a visitor's event the demo sends nothing that could seem to undo it."""


class ScriptedEvents:
    """A synthetic day's bookings, arrivals, deliveries and outages, given out as they fall due."""

    def __init__(self, day: SampledDay) -> None:
        self._pending = deque(day.pending_events())
        self._sent: set[tuple[str, str, int]] = set()
        """The script's own reports: case, kind and time."""
        self._broken_at: dict[str, int] = {}
        """By outage."""

    @property
    def next_time(self) -> int:
        return self._pending[0].time if self._pending else NEVER

    def due(self, state: FloorState, now: int) -> Iterator[PendingEvent]:
        while self.next_time <= now:
            event = self._pending.popleft()._replace(time=now)
            if self._still_applies(state, event):
                yield self._mark_sent(event)
        for case in state.cases.values():
            awaited = case.status == "booked" and case.arrived_at is None
            if awaited and (visitor_event_at := self._last_visitor_event(case)) is not None:
                promised = case.expected_at or case.appointment
                if now >= max(promised, visitor_event_at + VISITOR_GRACE_SECONDS):
                    yield self._mark_sent(PendingEvent(now, "patient.arrived", {"case": case.id}))

    def _mark_sent(self, event: PendingEvent) -> PendingEvent:
        if "case" in event.fields:
            self._sent.add((event.fields["case"], event.type, event.time))
        return event

    def _still_applies(self, state: FloorState, event: PendingEvent) -> bool:
        fields = event.fields
        if case := state.cases.get(fields.get("case", "")):
            return not case.runs and self._last_visitor_event(case) is None
        if batch := state.batches.get(fields.get("batch", "")):
            return not batch.delivered
        if "outage" in fields:
            broken_at = self._broken_at.setdefault(fields["outage"], event.time)
            reports = state.outage_reports.get(fields["resource"], ())
            return not any(r.time >= broken_at and not (r.down or r.outage) for r in reports)
        return True

    def _last_visitor_event(self, case: Case) -> int | None:
        """The time of a visitor's latest event on whether or when the patient comes."""
        times = (
            report.time
            for report in case.reports
            if report.kind in _ATTENDANCE_EVENTS
            and (case.id, report.kind, report.time) not in self._sent
        )
        return max(times, default=None)
