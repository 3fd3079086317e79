"""The weekly block plan, laid out on the time line."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from schemas.facility import Facility
from schemas.facility.resources import DAYS, minute_of

_DAY = 86_400


class DatedBlock(NamedTuple):
    """A group's weekly block on one date."""

    lab: str
    start: int
    end: int
    group: str
    released_at: int


def blocks_between(facility: Facility, start: int, end: int) -> list[DatedBlock]:
    """The groups' blocks that overlap that time, in order of start."""
    plan, zone = facility.block_plan, facility.zone_info
    if plan is None:
        return []
    by_day = defaultdict(list)
    for block in plan.blocks:
        by_day[block.day].append(block)
    found = (
        DatedBlock(
            block.lab,
            _instant(day, block.from_, zone),
            _instant(day, block.to, zone),
            block.group,
            _instant(day - timedelta(days=1), plan.release_at, zone),
        )
        for day in _days(start, end, zone)
        for block in by_day[DAYS[day.weekday()]]
        if block.group is not None
    )
    overlapping = (b for b in found if max(b.start, start) < min(b.end, end))
    return sorted(overlapping, key=lambda block: (block.start, block.lab))


def released_between(facility: Facility, before: int, now: int) -> DatedBlock | None:
    """A block, not yet over, whose release came after `before` and by `now`."""
    plan, zone = facility.block_plan, facility.zone_info
    if plan is None or not 0 < before < now:
        return None
    days = _days(max(before, now - 2 * _DAY) - _DAY, now, zone)
    if not any(before < _instant(day, plan.release_at, zone) <= now for day in days):
        return None
    ahead = blocks_between(facility, now, now + 2 * _DAY)
    return next((block for block in ahead if before < block.released_at <= now), None)


def _days(start: int, end: int, zone: ZoneInfo) -> Iterator[date]:
    first, last = (datetime.fromtimestamp(moment, zone).date() for moment in (start, end))
    return (first + timedelta(days=n) for n in range((last - first).days + 1))


@lru_cache(maxsize=8192)
def _instant(day: date, clock_time: str, zone: ZoneInfo) -> int:
    """Read as opening hours are: with the offset in force before a clock change."""
    local = datetime.combine(day, time(), zone) + timedelta(minutes=minute_of(clock_time))
    return int(local.timestamp())
