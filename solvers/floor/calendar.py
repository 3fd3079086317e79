"""When each resource can be used: opening hours and overtime, less the times when it is down."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from schemas.facility import Facility, Resource
from schemas.facility.roster import Roster, Staffing
from schemas.values import whole_seconds
from solvers.floor.problem import FOREVER, Downtime, Problem

_DAY = 86_400
# A case's last steps may have to wait for an opening that comes only once a week.
_DAYS_PAST_LAST_START = 8


class Window(NamedTuple):
    """A use lies within one window. The part of it after `closes` is overtime."""

    opens: int
    closes: int
    limit: int


def windows(problem: Problem, resource: Resource, *, outages: bool = True) -> Sequence[Window]:
    """In order, such that the last window to open before a use is the best one for it."""
    found = openings(problem.facility, resource, _days_in_reach(problem, resource))
    down = [d for d in problem.downtime if d.resource == resource.id] if outages else []
    if not down:
        return found
    for start, end in _fully_down(down, resource.capacity):
        found = [piece for window in found for piece in _cut(window, start, end)]
    return _undominated(found)


def windows_for(problem: Problem, resource: Resource, group: str | None) -> Sequence[Window]:
    """As `windows`, less the time that is reserved for other groups."""
    found = windows(problem, resource)
    for other in problem.reservations:
        if other.resource == resource.id and other.group != group:
            found = [piece for window in found for piece in _cut(window, other.start, other.end)]
    return _undominated(found)


def openings(facility: Facility, resource: Resource, days: range) -> Sequence[Window]:
    """Those that begin on these days, counted from 1970. Openings that touch are one."""
    if resource.roster is None:
        return (Window(0, FOREVER, FOREVER),)
    return _on_the_time_line(facility, resource, days).openings


def staffing(facility: Facility, resource: Resource, days: range) -> Sequence[Staffing]:
    """The units that work, in order of time. Overtime has those of the shift before it."""
    if resource.roster is None:
        return (Staffing(0, FOREVER, resource.capacity),)
    return _on_the_time_line(facility, resource, days).staffing


def off_shift(problem: Problem, resource: Resource) -> list[Downtime]:
    """The units that a pool lacks while it is open, since they are on no shift."""
    if not resource.shifts or resource.capacity == 1:
        return []
    return [
        Downtime(resource.id, start, end, resource.capacity - units)
        for start, end, units in staffing(
            problem.facility, resource, _days_in_reach(problem, resource)
        )
        if units < resource.capacity and end > problem.now
    ]


def _days_in_reach(problem: Problem, resource: Resource) -> range:
    facility, today = problem.facility, problem.now // _DAY
    ahead = facility.horizon_hours / 24 + facility.max_delay_minutes / 1440
    overtime_days = int(resource.overtime_minutes // 1440)
    return range(today - 3 - overtime_days, today + int(ahead) + 2 + _DAYS_PAST_LAST_START)


class _LaidOut(NamedTuple):
    openings: Sequence[Window]
    staffing: Sequence[Staffing]


def _on_the_time_line(facility: Facility, resource: Resource, days: range) -> _LaidOut:
    overtime = whole_seconds(resource.overtime_minutes)
    return _lay_out(resource.roster, facility.holidays, overtime, facility.zone_info, days)


@lru_cache(maxsize=1024)
def _lay_out(
    roster: Roster, holidays: tuple[date, ...], overtime: int, zone: ZoneInfo, days: range
) -> _LaidOut:
    # Adding to a local time moves the wall clock, so a time that a clock change repeats or skips
    # is read with the offset in force before the change.
    epoch = datetime(1970, 1, 1, tzinfo=zone)
    levels: list[Staffing] = []
    found: list[Window] = []
    for first, last, units in roster.staffing(days, holidays):
        start, end = (int((epoch + timedelta(minutes=m)).timestamp()) for m in (first, last))
        if found and start <= found[-1].closes:
            start = found[-1].closes
            if start < end:
                found[-1] = Window(found[-1].opens, end, end + overtime)
        elif start < end:
            found.append(Window(start, end, end + overtime))
        if start < end:
            levels.append(Staffing(start, end, units))
    next_starts = [level.start for level in levels[1:]] + [FOREVER]
    with_overtime = (
        level._replace(end=min(level.end + overtime, next_start))
        for level, next_start in zip(levels, next_starts, strict=False)
    )
    return _LaidOut(tuple(found), tuple(with_overtime))


def _fully_down(down: Sequence[Downtime], capacity: int) -> Iterator[tuple[int, int]]:
    edges = sorted({moment for d in down for moment in (d.start, d.end)})
    for start, end in pairwise(edges):
        if sum(d.units for d in down if d.start <= start < d.end) >= capacity:
            yield start, end


def _cut(window: Window, start: int, end: int) -> Iterator[Window]:
    if window.opens < start:
        yield window._replace(limit=min(window.limit, start))
    if end < window.limit:
        yield window._replace(opens=max(window.opens, end))


def _undominated(found: Sequence[Window]) -> Sequence[Window]:
    best: list[Window] = []
    for window in sorted(found, key=lambda w: (w.opens, -w.limit, -w.closes)):
        if not best or (window.limit, window.closes) > (best[-1].limit, best[-1].closes):
            best.append(window)
    return tuple(best)
