"""Utilisation, overtime and outages. Work counts on the date on which it was done."""

import math
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

from agent.integrations.reports.figures.numbers import percent
from agent.integrations.reports.figures.runs import Run, runs_of
from schemas.days import DayRecord, RecordedCase, RecordedFloor, RecordedOutage, RecordedResource
from schemas.reports import WorkFigures

Span = tuple[float, float]
_is_reported = itemgetter(3)


class ResourceDay(NamedTuple):
    """One resource on one date, in seconds times units."""

    date: date
    resource: RecordedResource
    open: float
    busy: float
    overtime: float | None
    down: float


class _Load:
    """Says quickly how much of some spans lies between two times."""

    def __init__(self, times: Sequence[float] = (), *, is_pool: bool = False) -> None:
        """`times` has each span's start, and then its end. Only a pool counts overlaps twice.

        A late Finish overlaps the next patient's start, and a hold may overlap its own steps.
        """
        self.starts, self.ends = sorted(times[::2]), sorted(times[1::2])
        if not is_pool:
            reached = zip(self.starts, [-math.inf, *self.ends], strict=False)
            self.starts = [start if start > end else end for start, end in reached]
        self._start_sums = list(accumulate(self.starts, initial=0.0))
        self._end_sums = list(accumulate(self.ends, initial=0.0))

    def between(self, start: float, end: float) -> float:
        return self._before(end) - self._before(start)

    def _before(self, moment: float) -> float:
        begun, ended = bisect_left(self.starts, moment), bisect_left(self.ends, moment)
        return (begun - ended) * moment - self._start_sums[begun] + self._end_sums[ended]


class Workload:
    """Collects each resource's uses, and then holds them against its hours."""

    def __init__(self) -> None:
        self._uses: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._floors: dict[date, RecordedFloor] = {}
        self._outages: dict[date, tuple[RecordedOutage, ...]] = {}

    def add_day(self, day: DayRecord) -> None:
        if day.floor:
            self._floors[day.date], self._outages[day.date] = day.floor, day.outages

    def add_case(self, case: RecordedCase, runs: list[Run]) -> None:
        uses = self._uses
        if case.aborted:
            runs = runs + runs_of(case.aborted)
        for step, start, end, _ in runs:
            for resource in step.resources:
                uses[resource].extend((start, end))
        for hold in case.holds if runs else ():
            start = hold.start.timestamp()
            end = hold.end.timestamp() if hold.end else math.inf
            if end == math.inf or not all(map(_is_reported, runs)):
                end = min(end, max([run[2] for run in runs]))
            uses[hold.resource].extend((start, max(start, end)))

    def resource_days(self, now: float) -> Iterator[ResourceDay]:
        """Of each date on which any work was done, and only as far as `now`."""
        pools = {r.resource for f in self._floors.values() for r in f.resources if r.capacity > 1}
        loads = {name: _Load(times, is_pool=name in pools) for name, times in self._uses.items()}
        if any(load.starts[-1] > now for load in loads.values()):  # The event clock is ahead.
            now = max(load.ends[-1] for load in loads.values())
        idle = _Load()
        for day, floor in sorted(self._floors.items()):
            zone = ZoneInfo(floor.timezone)
            whole = _midnight(day, zone), min(_midnight(day + timedelta(days=1), zone), now)
            if working := _working_day(loads.values(), whole):
                for resource in floor.resources:
                    load = loads.get(resource.resource, idle)
                    yield self._resource_day(day, resource, load, whole, working)

    def _resource_day(
        self, day: date, resource: RecordedResource, load: _Load, whole: Span, working: Span
    ) -> ResourceDay:
        hours = [(*working, resource.capacity)]
        if resource.open is not None:
            spans = ((s.start.timestamp(), s.end.timestamp(), s.units) for s in resource.open)
            hours = [(max(start, whole[0]), min(end, whole[1]), n) for start, end, n in spans]
        outages = [each for each in self._outages[day] if each.resource == resource.resource]
        opened = within = busy = down = 0.0
        for start, end, units in hours:
            if start < end and units:
                worked, room = load.between(start, end), (end - start) * units
                opened, within, busy = opened + room, within + worked, busy + min(worked, room)
                down += _seconds_down(outages, start, end, units) if outages else 0
        overtime = None if resource.open is None else max(0, load.between(*whole) - within)
        return ResourceDay(day, resource, opened, busy, overtime, down)


def work_figures(days: Sequence[ResourceDay]) -> WorkFigures:
    opened, busy = sum(day.open for day in days), sum(day.busy for day in days)
    overtime = [day.overtime for day in days if day.overtime is not None]
    return WorkFigures(
        open_minutes=round(opened / 60, 1),
        busy_minutes=round(busy / 60, 1),
        utilisation_percent=percent(busy, opened),
        overtime_minutes=round(sum(overtime) / 60, 1) if overtime else None,
        down_minutes=round(sum(day.down for day in days) / 60, 1),
    )


def _midnight(day: date, zone: ZoneInfo) -> float:
    return datetime.combine(day, time.min, zone).timestamp()


def _working_day(loads: Iterable[_Load], whole: Span) -> Span | None:
    """From the first work of a date to its last."""
    first, last = math.inf, -math.inf
    for load in loads:
        begun, ended = (
            [bisect_left(times, moment) for moment in whole] for times in (load.starts, load.ends)
        )
        if whole[0] < whole[1] and load.between(*whole) > 0:
            first = min(first, whole[0] if begun[0] > ended[0] else load.starts[begun[0]])
            last = max(last, whole[1] if begun[1] > ended[1] else load.ends[ended[1] - 1])
    return (first, last) if first < last else None


def _seconds_down(outages: Iterable[RecordedOutage], start: float, end: float, units: int) -> float:
    """Outages may overlap, and cannot take more units than there are."""
    changes = []
    for outage in outages:
        since = max(start, outage.start.timestamp())
        until = min(end, outage.end.timestamp() if outage.end else end)
        if since < until:
            changes += [(since, outage.units or units), (until, -(outage.units or units))]
    seconds, down, before = 0.0, 0, start
    for moment, change in sorted(changes):
        seconds, down, before = (
            seconds + (moment - before) * min(down, units),
            down + change,
            moment,
        )
    return seconds
