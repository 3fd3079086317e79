"""What is going to happen on a demo floor by itself. It gives way to what a visitor has said."""

from collections import deque
from collections.abc import Iterator

from agent.core.state.model import Case, FloorState
from agent.studies.simulation.booked_day import News
from agent.studies.simulation.day import Day
from agent.studies.simulation.records import NEVER

_COMINGS = ("case.booked", "case.cancelled", "case.no_show", "patient.arrived", "patient.delayed")
SECONDS_OF_RESPECT = 5 * 60
"""After a visitor's word, before the floor does what might look like undoing it."""


class Script:
    def __init__(self, day: Day) -> None:
        self._news = deque(day.news())
        self._told: set[tuple[str, str, int]] = set()
        """The script's own reports: case, kind and time."""
        self._broken_at: dict[str, int] = {}
        """By outage."""

    @property
    def next_time(self) -> int:
        return self._news[0].time if self._news else NEVER

    def due(self, state: FloorState, now: int) -> Iterator[News]:
        while self.next_time <= now:
            news = self._news.popleft()._replace(time=now)
            if self._still_applies(state, news):
                yield self._tell(news)
        for case in state.cases.values():
            awaited = case.status == "booked" and case.arrived_at is None
            if awaited and (word := self._visitors_last_word(case)) is not None:
                promised = case.expected_at or case.appointment
                if now >= max(promised, word + SECONDS_OF_RESPECT):
                    yield self._tell(News(now, "patient.arrived", {"case": case.id}))

    def _tell(self, news: News) -> News:
        if "case" in news.fields:
            self._told.add((news.fields["case"], news.type, news.time))
        return news

    def _still_applies(self, state: FloorState, news: News) -> bool:
        fields = news.fields
        if case := state.cases.get(fields.get("case", "")):
            return not case.runs and self._visitors_last_word(case) is None
        if batch := state.batches.get(fields.get("batch", "")):
            return not batch.delivered
        if "outage" in fields:
            broken_at = self._broken_at.setdefault(fields["outage"], news.time)
            reports = state.outage_reports.get(fields["resource"], ())
            return not any(r.time >= broken_at and not (r.down or r.outage) for r in reports)
        return True

    def _visitors_last_word(self, case: Case) -> int | None:
        """On whether and when the patient comes."""
        times = (
            report.time
            for report in case.reports
            if report.kind in _COMINGS and (case.id, report.kind, report.time) not in self._told
        )
        return max(times, default=None)
