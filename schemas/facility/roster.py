"""When a resource works, and with how many units, by the clock on the wall.

Times here are local minutes since 1970, as if the clocks never changed.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

MINUTES_IN_A_DAY = 24 * 60
_EPOCH = date(1970, 1, 1)


class Staffing(NamedTuple):
    """A span of time, and the units that work in it."""

    start: int
    end: int
    units: int
    """0 for dated hours that name none."""


class Roster(NamedTuple):
    """A resource's hours. Each day's spans count from its midnight, and may run into the next."""

    weekly: tuple[tuple[Staffing, ...], ...]
    """By weekday, from Monday."""
    dated: tuple[tuple[int, tuple[Staffing, ...]], ...]
    """The days that have hours of their own, counted from 1970."""
    keeps_holidays: bool

    def staffing(self, days: range, holidays: Collection[date] = ()) -> list[Staffing]:
        """What the spans that begin on these days add up to, in order and without overlaps."""
        dated, spans = dict(self.dated), []
        closed = set(map(day_number, holidays)) - dated.keys() if self.keeps_holidays else set()
        for day in days:
            own: Sequence[Staffing] = self.weekly[(day + _EPOCH.weekday()) % 7]
            if day in dated:
                own = list(_with_units(dated[day], own))
            elif day in closed:
                own = ()
            elif day + 1 in closed:
                own = [span._replace(end=min(span.end, MINUTES_IN_A_DAY)) for span in own]
            midnight = day * MINUTES_IN_A_DAY
            spans += [Staffing(midnight + start, midnight + end, n) for start, end, n in own]
        return _summed(spans)

    def peak(self) -> int:
        """The most units that ever work at once."""
        stretches = [range(-9, -1), *(range(day - 1, day + 2) for day, _ in self.dated)]
        return max((span.units for days in stretches for span in self.staffing(days)), default=1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def _with_units(dated: Sequence[Staffing], weekly: Sequence[Staffing]) -> Iterator[Staffing]:
    """Hours that name no units have those that the weekly shifts give then, and at least one."""
    yield from (span for span in dated if span.units)
    plain = [span._replace(units=1) for span in dated if not span.units]
    for start, end in _between_edges([*plain, *weekly]):
        if _units_at(plain, start):
            yield Staffing(start, end, max(1, _units_at(weekly, start)))


def _summed(spans: Sequence[Staffing]) -> list[Staffing]:
    levels = (Staffing(a, b, _units_at(spans, a)) for a, b in _between_edges(spans))
    return [level for level in levels if level.units]


def _between_edges(spans: Sequence[Staffing]) -> Iterator[tuple[int, int]]:
    return pairwise(sorted({edge for span in spans for edge in (span.start, span.end)}))


def _units_at(spans: Sequence[Staffing], minute: int) -> int:
    return sum(span.units for span in spans if span.start <= minute < span.end)
