"""What each patient was told of their scan, held against what the floor then did."""

from collections import Counter
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from agent.core.planning.forecast_scores import starts_of
from agent.core.state.calibration import Starts
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.records import SimulatedVisit
from schemas.facility.visits import scan_steps
from schemas.plan import Plan, ShownRange

_RECENT_WAITS = 3


class ForecastOutcome(NamedTuple):
    """Of the first scan of a patient who was not scanned the moment they arrived."""

    forecast: Starts
    """The first that they were given once they were here."""
    by_recent_waits: float | None
    """The baseline's forecast at that moment. None if nobody had been scanned yet."""
    start: int
    waited: bool
    """Whether it started after they were both here and due."""
    revisions: int
    """Of the range that they were shown, for any of their scans."""

    @property
    def is_covered(self) -> bool:
        return self.forecast.p10 <= self.start <= self.forecast.p90


class _Scan(NamedTuple):
    start: int
    wait: int
    resources: frozenset[str]


class ForecastLog:
    """Reads a day's plans as they come. The real starts are the floor's, not the reported ones."""

    def __init__(self, floor: SimulatedFloor) -> None:
        self._floor, facility = floor, floor.facility
        self._first_scan = {p.id: scan_steps(p, facility.resources)[0] for p in facility.procedures}
        self._given: dict[str, tuple[Starts, float | None]] = {}
        self._scans: dict[str, _Scan] = {}
        self._shown: dict[tuple[str, str], ShownRange] = {}
        self._revisions: Counter[str] = Counter()

    def read(self, plan: Plan) -> None:
        for shown in plan.shown_ranges:
            key, visit = (shown.case, shown.step), self._floor.visits[shown.case]
            if shown.step in visit.runs:
                continue  # Nobody is waiting: the start is yet to be reported.
            self._revisions[shown.case] += self._shown.get(key, shown) != shown
            self._shown[key] = shown
            if shown.case not in self._given and shown.step == self._scan_of(visit):
                forecast = next(f for f in plan.forecasts if (f.case, f.step) == key)
                self._given[shown.case] = starts_of(forecast), self._by_recent_waits(visit)

    def started(self, case: str) -> None:
        """A scan that is cut short and done again counts from its first start."""
        visit = self._floor.visits[case]
        if case not in self._scans and (run := visit.runs.get(self._scan_of(visit))):
            wait = run.start - _due(visit)
            self._scans[case] = _Scan(run.start, wait, frozenset(run.request.resources[:1]))

    def outcomes(self) -> Iterator[ForecastOutcome]:
        for case, given in self._given.items():
            scan, visit = self._scans.get(case), self._floor.visits.get(case)
            if scan and visit and scan.start != visit.arrived_at:
                yield ForecastOutcome(*given, scan.start, scan.wait > 0, self._revisions[case])

    def _scan_of(self, visit: SimulatedVisit) -> str:
        return self._first_scan[visit.booking.procedure]

    def _by_recent_waits(self, visit: SimulatedVisit) -> float | None:
        """Only waits for the scanners that this patient could use say anything of theirs."""
        choices = visit.rules.steps[visit.rules.step_ids.index(self._scan_of(visit))].choices
        alike = (s for s in self._scans.values() if not choices or s.resources & choices[0])
        waits = [scan.wait for scan in alike][-_RECENT_WAITS:]
        return max(self._floor.now, _due(visit) + fmean(waits)) if waits else None


def _due(visit: SimulatedVisit) -> int:
    return max(visit.booking.appointment, visit.arrived_at or 0)
