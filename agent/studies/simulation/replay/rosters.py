"""A facility with the hours that a date really had, and with what a changed file adds to them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import groupby
from typing import Any

from pydantic import ValidationError

from agent.studies.simulation.replay.cases import Misfit
from agent.studies.simulation.replay.remarks import Remarks
from agent.studies.simulation.scenarios.base import with_settings
from schemas.days import DayRecord, RecordedResource
from schemas.facility import Facility, Resource
from schemas.facility.roster import MINUTES_IN_A_DAY, day_number
from schemas.mistakes import mistakes_in

_Units = list[int]
"""Those at work in each minute of a date, by the clock on the wall."""

_DAY = timedelta(days=1)


def as_on_the_day(
    facility: Facility, unchanged: Facility, record: DayRecord, remarks: Remarks
) -> Facility:
    """`facility`, where the record differs from `unchanged`: who was sick is still sick."""
    if record.floor is None:
        return facility
    recorded = {each.resource: each for each in record.floor.resources}
    rewritten = {}
    for listed in unchanged.resources:
        if (real := recorded.get(listed.id)) is None:
            remarks.add("new", listed.id)
            continue
        usual = _listed_units(unchanged, listed, record.date)
        really = _recorded_units(unchanged, real, record.date)
        if really != usual and (resource := facility.resources_by_id.get(listed.id)):
            remarks.add("hours", listed.id, record.date)
            wanted = _listed_units(facility, resource, record.date)
            units = list(map(_with_both, usual, really, wanted)) if any(really) else really
            rewritten[listed.id] = _with_units(facility, resource, record.date, units)
    if not rewritten:
        return facility
    resources = [rewritten.get(resource.id, resource) for resource in facility.resources]
    try:
        return with_settings(facility, resources=resources)
    except ValidationError as error:
        cause = mistakes_in(error, Facility)[0].cause
        raise Misfit(f"cannot have the hours that {record.date} had: {cause}") from None


def _with_both(usual: int, really: int, wanted: int) -> int:
    """Two changes in one direction are one: who really stayed late is the file's late shift."""
    changes = really - usual, wanted - usual
    return max(0, usual + max(0, *changes) + min(0, *changes))


def _listed_units(facility: Facility, resource: Resource, day: date) -> _Units:
    if resource.roster is None:
        return [resource.capacity] * MINUTES_IN_A_DAY
    number = day_number(day)
    midnight = number * MINUTES_IN_A_DAY
    spans = resource.roster.staffing(range(number - 1, number + 1), facility.holidays)
    return _by_minute(
        (start - midnight, end - midnight, units if resource.shifts else resource.capacity)
        for start, end, units in spans
    )


def _recorded_units(facility: Facility, resource: RecordedResource, day: date) -> _Units:
    def minute(moment: datetime) -> int:
        local = moment.astimezone(facility.zone_info).replace(tzinfo=None)
        return (local - datetime.combine(day, time())) // timedelta(minutes=1)

    if resource.open is None:
        return [resource.capacity] * MINUTES_IN_A_DAY
    most = resource.capacity
    return _by_minute((minute(s.start), minute(s.end), min(s.units, most)) for s in resource.open)


def _by_minute(spans: Iterable[tuple[int, int, int]]) -> _Units:
    found = [0] * MINUTES_IN_A_DAY
    for start, end, units in spans:
        minutes = range(max(0, start), min(end, MINUTES_IN_A_DAY))
        found[minutes.start : minutes.start + len(minutes)] = [units] * len(minutes)
    return found


def _with_units(facility: Facility, resource: Resource, day: date, units: _Units) -> dict[str, Any]:
    """The dates on either side are written out too, since a night shift crosses midnight."""
    around = {each: _listed_units(facility, resource, each) for each in (day - _DAY, day + _DAY)}
    is_pool = resource.shifts is not None
    dates = [
        {"date": each, "open": list(_openings(its_units, is_pool))}
        for each, its_units in sorted((around | {day: units}).items())
    ]
    capacity = {} if is_pool else {"capacity": max(units) or resource.capacity}
    kept = resource.model_dump(exclude_none=True, exclude={"capacity"})
    return kept | capacity | {"dates": dates}


def _openings(units: Sequence[int], is_pool: bool) -> Iterator[dict[str, Any]]:
    end = 0
    for level, minutes in groupby(units, None if is_pool else bool):
        start, end = end, end + len(list(minutes))
        if level:
            hours = {"from": _clock(start), "to": _clock(end)}
            yield hours | ({"units": level} if is_pool else {})


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
