"""Dated hours that events gave. They are written into the facility, where every reader looks."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from pydantic import ValidationError

from agent.core.state import limits
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import FloorState, Note
from agent.core.state.phrases import hours_text, local_date
from agent.core.state.records import HoursReport
from agent.core.state.validation import known_resource
from schemas.events import ResourceHours
from schemas.facility import Facility
from schemas.mistakes import Mistake, mistakes_in
from schemas.rejection import Rejection


def set_hours(state: FloorState, event: ResourceHours, at: int) -> FoldResult:
    known_resource(state.facility, event.resource)
    # Yesterday's night shift may still be on.
    if event.date < local_date(state, at) - timedelta(days=1):
        raise Rejection("invalid_hours", f"date: {event.date} is over")
    report = HoursReport(at, event.resource, event.date, event.open)
    known = {(each.resource, each.date): each for each in state.hours}
    old = known.get((event.resource, event.date))
    if old and old.time > at:
        return NO_CHANGE
    oldest = local_date(state, state.now) - timedelta(days=limits.KEEP_HOURS_DAYS)
    facility = _with_hours(state.facility, [report], oldest)
    known[event.resource, event.date] = report
    state.hours = tuple(each for each in known.values() if each.date >= oldest)
    if old and old.open == report.open:
        return NO_CHANGE
    state.facility = facility
    return changed(Note(event.type, hours_text(state, report), resource=event.resource))


def with_stored_hours(state: FloorState, new: Facility) -> Facility:
    """The hours that events gave hold in a new facility. Their units do if it is still a pool."""
    pools = {resource.id for resource in new.resources if resource.shifts}
    reports = [each if each.resource in pools else _without_units(each) for each in state.hours]
    return _with_hours(new, reports)


def _without_units(report: HoursReport) -> HoursReport:
    return replace(report, open=tuple(h.model_copy(update={"units": None}) for h in report.open))


def _with_hours(
    facility: Facility, reports: Sequence[HoursReport], oldest: date = date.min
) -> Facility:
    """Raises `Rejection` if they do not fit it. A resource that it lacks is passed over."""
    if not any(report.resource in facility.resources_by_id for report in reports):
        return facility
    resources: list[object] = []
    for resource in facility.resources:
        own = {each.date: each.open for each in reports if each.resource == resource.id}
        if not own:
            resources.append(resource)
            continue
        hours = {each.date: each.open for each in resource.dates} | own
        dates = [{"date": day, "open": hours[day]} for day in sorted(hours) if day >= oldest]
        derived = {"capacity"} if resource.shifts else None
        resources.append(resource.model_dump(exclude=derived) | {"dates": dates})
    parts = {name: getattr(facility, name) for name in Facility.model_fields}
    try:
        return Facility.model_validate(parts | {"resources": resources})
    except ValidationError as error:
        causes = [_told(facility, each) for each in mistakes_in(error, Facility)]
        raise Rejection("invalid_hours", "; ".join(causes)) from None


def _told(facility: Facility, mistake: Mistake) -> str:
    """The sender knows the resource by its id, and not by its place in the file."""
    match mistake.path:
        case ("resources", int(index), *_):
            return f"the hours of {facility.resources[index].id}: {mistake.cause}"
    return mistake.cause
