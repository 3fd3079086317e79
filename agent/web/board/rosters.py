"""Each resource's hours: laid out for the timeline, and as shifts that the page can change."""

from collections.abc import Collection
from datetime import date
from typing import Any

from schemas.facility import Facility, Resource
from schemas.facility.roster import MINUTES_IN_A_DAY, Roster, Staffing
from solvers.floor.calendar import openings, staffing


def hours_view(facility: Facility, days: range) -> list[dict[str, Any]]:
    """For each resource that ever closes. `days` are counted from 1970."""
    return [
        _hours(facility, resource, resource.roster, days)
        for resource in facility.resources
        if resource.roster is not None
    ]


def _hours(facility: Facility, resource: Resource, roster: Roster, days: range) -> dict[str, Any]:
    is_pool = bool(resource.shifts)
    return {
        "resource": resource.id,
        "open": openings(facility, resource, days),
        "staffing": staffing(facility, resource, days) if is_pool else None,
        "shifts": [
            (shift if is_pool else shift._replace(units=1))._asdict()
            for day in days
            for shift in _shifts_of(roster, day, facility.holidays)
        ],
        "overtime_minutes": resource.overtime_minutes,
        "holidays": [day.isoformat() for day in facility.holidays if roster.keeps_holidays],
    }


def _shifts_of(roster: Roster, day: int, holidays: Collection[date]) -> list[Staffing]:
    """One date's hours as spans that all begin on it, which is how `resource.hours` takes them."""
    shifts: list[Staffing] = []
    for level in roster.staffing(range(day, day + 1), holidays):
        if level.start < (day + 1) * MINUTES_IN_A_DAY:
            shifts.append(level)
            continue
        # Past midnight people only leave, so these are some of those who were there before.
        before = shifts.pop()
        if leaving := before.units - level.units:
            shifts.append(before._replace(units=leaving))
        shifts.append(level._replace(start=before.start))
    return shifts
