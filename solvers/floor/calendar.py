"""When each resource can be used: opening hours and overtime, less the times when it is down."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from schemas.facility import Resource
from schemas.facility.resources import DAYS, minute_of
from schemas.values import whole_seconds
from solvers.floor.problem import FOREVER, Downtime, Problem

_DAY = 86_400
# A case's last steps may have to wait for an opening that comes only once a week.
_DAYS_PAST_LAST_START = 8

_Hours = tuple[tuple[str, ...], str, str]


class Window(NamedTuple):
    """A use lies within one window. The part of it after `closes` is overtime."""

    opens: int
    closes: int
    limit: int


def windows(problem: Problem, resource: Resource, *, outages: bool = True) -> Sequence[Window]:
    """In order, such that the last window to open before a use is the best one for it."""
    found = openings(resource, problem.facility.zone_info, _days_in_reach(problem, resource))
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


def openings(resource: Resource, zone: ZoneInfo, days: range) -> Sequence[Window]:
    """Those that begin on these days, counted from 1970."""
    if resource.open is None:
        return (Window(0, FOREVER, FOREVER),)
    hours = tuple((opening.days, opening.from_, opening.to) for opening in resource.open)
    return _weekly(hours, whole_seconds(resource.overtime_minutes), zone, days)


def _days_in_reach(problem: Problem, resource: Resource) -> range:
    facility, today = problem.facility, problem.now // _DAY
    ahead = facility.horizon_hours / 24 + facility.max_delay_minutes / 1440
    overtime_days = int(resource.overtime_minutes // 1440)
    return range(today - 3 - overtime_days, today + int(ahead) + 2 + _DAYS_PAST_LAST_START)


@lru_cache(maxsize=1024)
def _weekly(
    hours: tuple[_Hours, ...], overtime: int, zone: ZoneInfo, days: range
) -> Sequence[Window]:
    found = []
    for day in (date(1970, 1, 1) + timedelta(days=number) for number in days):
        for weekdays, opens, closes in hours:
            if DAYS[day.weekday()] in weekdays:
                first, last = (timedelta(minutes=minute_of(each)) for each in (opens, closes))
                if last <= first:
                    last += timedelta(days=1)
                midnight = datetime.combine(day, time(), zone)
                start, end = int((midnight + first).timestamp()), int((midnight + last).timestamp())
                if start < end:
                    found.append(Window(start, end, end + overtime))
    return _undominated(found)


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
