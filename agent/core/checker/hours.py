"""A resource's weekly hours, dated hours and holidays, laid out on the time line."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from schemas.facility import Opening, Resource
from schemas.facility.resources import DAYS, DatedOpening

_DAY = timedelta(days=1)
_WEEK = 7 * 24 * 60 * 60
_WEEKS_CACHED = 16
# Back to the opening before any moment of a week, and on past the end of any use that starts in it.
_DAYS_AROUND_A_WEEK = range(-10, 22)


class _Period(NamedTuple):
    """Local times of one zone, which add and compare by the clock on the wall."""

    start: datetime
    end: datetime
    units: int


class _Week(NamedTuple):
    """Each time in `starts` begins a period. The other lists begin with the time before any."""

    starts: list[int]
    units: list[int]
    closes: list[int]


class OpeningHours:
    """One resource's closing times and units, worked out a week at a time."""

    def __init__(self, resource: Resource, holidays: Collection[date], zone: ZoneInfo) -> None:
        self._shifts, self._open, self._capacity = resource.shifts, resource.open, resource.capacity
        self._dates = {entry.date: entry.open for entry in resource.dates}
        has_a_week = resource.shifts is not None or resource.open is not None
        self._holidays = set(holidays).difference(self._dates) if has_a_week else set()
        self._zone = zone
        self._weeks: dict[int, _Week] = {}

    def closing(self, start: int) -> int:
        """When the last opening begun by `start` ends. It may lie before `start`.

        Openings that touch are one. All have the same overtime, so a use that does not fit this
        one fits none.
        """
        week = self._week(start)
        return week.closes[bisect_right(week.starts, start)]

    def units(self, instant: int) -> int:
        """The units on duty or, while it is closed, those that it closed with."""
        week = self._week(instant)
        return week.units[bisect_right(week.starts, instant)]

    def units_between(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """The span in pieces, each with its start, its end and its `units`."""
        while start < end:
            week = self._week(start)
            begun = bisect_right(week.starts, start)
            until = min(end, (start // _WEEK + 1) * _WEEK, *week.starts[begun : begun + 1])
            yield start, until, week.units[begun]
            start = until

    def _week(self, instant: int) -> _Week:
        number = instant // _WEEK
        if (week := self._weeks.get(number)) is None:
            if len(self._weeks) >= _WEEKS_CACHED:
                self._weeks.clear()
            week = self._weeks[number] = self._lay_out(number * _WEEK)
        return week

    def _lay_out(self, instant: int) -> _Week:
        first = datetime.fromtimestamp(instant, self._zone).date()
        periods = (each for n in _DAYS_AROUND_A_WEEK for each in self._begun_on(first + n * _DAY))
        # A resource with no opening at all closed long ago.
        week, opening = _Week([], [0], [0]), 0
        for period in _added_up(periods):
            # With `fold` at 0, a time that a clock change repeats or skips is read with the offset
            # in force before the change.
            start = max(int(period.start.timestamp()), week.closes[-1])
            if (end := int(period.end.timestamp())) <= start:
                continue  # A clock change has swallowed it.
            if start > week.closes[-1]:
                opening = len(week.closes)
            week.starts.append(start)
            week.units.append(period.units if self._shifts else self._capacity)
            week.closes[opening:] = [end] * (len(week.units) - opening)
        return week

    def _begun_on(self, day: date) -> list[_Period]:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone)
        if day in self._dates:
            return list(self._dated(midnight, self._dates[day]))
        if day in self._holidays:
            return []
        latest = midnight + (1 if day + _DAY in self._holidays else 2) * _DAY
        return [each._replace(end=min(each.end, latest)) for each in self._weekly(midnight)]

    def _weekly(self, midnight: datetime) -> list[_Period]:
        day = DAYS[midnight.weekday()]
        if self._shifts is not None:
            return [
                _period(each, midnight, each.units) for each in self._shifts if day in each.days
            ]
        if self._open is not None:
            return [_period(each, midnight, 1) for each in self._open if day in each.days]
        return [_Period(midnight, midnight + _DAY, 1)]

    def _dated(self, midnight: datetime, hours: Collection[DatedOpening]) -> Iterator[_Period]:
        """Hours that give no units have those of the weekday's shifts, and at least one."""
        yield from (_period(each, midnight, each.units) for each in hours if each.units)
        usual = self._weekly(midnight)
        changes = {edge for period in usual for edge in (period.start, period.end)}
        for start, end, _ in _added_up(_period(h, midnight, 1) for h in hours if not h.units):
            inside = sorted(edge for edge in changes if start < edge < end)
            for first, last in pairwise([start, *inside, end]):
                units = sum(each.units for each in usual if each.start <= first < each.end)
                yield _Period(first, last, units or 1)


def _period(hours: Opening | DatedOpening, midnight: datetime, units: int) -> _Period:
    opens, closes = after_midnight(hours.from_), after_midnight(hours.to)
    if closes <= opens:
        closes += _DAY
    return _Period(midnight + opens, midnight + closes, units)


def _added_up(periods: Iterable[_Period]) -> Iterator[_Period]:
    """In order, and without overlaps."""
    changes: Counter[datetime] = Counter()
    for period in periods:
        changes[period.start] += period.units
        changes[period.end] -= period.units
    units = 0
    for start, end in pairwise(sorted(changes)):
        if units := units + changes[start]:
            yield _Period(start, end, units)


def after_midnight(clock_time: str) -> timedelta:
    hours, minutes = clock_time.split(":")
    return timedelta(hours=int(hours), minutes=int(minutes))
