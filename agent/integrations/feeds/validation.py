"""Validates events on receipt, while their sender can still be told of a rejection."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from agent.core.state.validation import instant
from schemas.events import Event
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.rejection import Rejection
from schemas.timestamps import to_moment


def event_envelope(name: str, kind: str, facility: Facility, at: int) -> dict[str, Any]:
    """The fields that every event has."""
    time = to_moment(at, facility.zone_info)
    return {"id": name, "type": kind, "facility": facility.id, "time": time}


def validate_event(fields: dict[str, Any], facility: Facility | None, now: float) -> Event:
    """The event, with offsets on its times if the facility is known. Raises `Rejection`."""
    try:
        event = to_event(fields)
    except Rejection as rejection:
        raise Rejection(rejection.reason, _without_values(rejection.detail)) from None
    if facility is None:
        return event
    zone = facility.zone_info
    times = {"time": to_moment(nearest_instant(event.time, zone, now), zone)}
    if appointment := getattr(event, "appointment", None):
        times["appointment"] = to_moment(instant(facility, appointment, "the start"), zone)
    return event.model_copy(update=times)


def nearest_instant(moment: datetime, zone: ZoneInfo, now: float) -> int:
    """Seconds since 1970. A local time that a clock change repeats means the one nearer `now`."""
    if moment.tzinfo is not None:
        return int(moment.timestamp())
    candidates = (int(moment.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    return min(candidates, key=lambda candidate: abs(candidate - now))


def _without_values(detail: str) -> str:
    """A value that does not fit may be anything, such as a birth date in the place of a start."""
    return f"{detail.partition(':')[0]} is too long or out of range"
