"""Refusing at the door what the fold would refuse later, when the sender no longer listens."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from agent.core.state.validation import instant
from schemas.events import Event
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.rejection import Rejection
from schemas.timestamps import to_moment


def draft(name: str, kind: str, facility: Facility, at: int) -> dict[str, Any]:
    """The fields that every event has."""
    time = to_moment(at, facility.zone_info)
    return {"id": name, "type": kind, "facility": facility.id, "time": time}


def screen(fields: dict[str, Any], facility: Facility | None, now: float) -> Event:
    """The event, with offsets on its times if the facility is known. Raises `Rejection`."""
    try:
        event = to_event(fields)
    except Rejection as mistake:
        raise Rejection(mistake.reason, _without_values(mistake.detail)) from None
    if facility is None:
        return event
    zone = facility.zone_info
    times = {"time": to_moment(just_past(event.time, zone, now), zone)}
    if appointment := getattr(event, "appointment", None):
        times["appointment"] = to_moment(instant(facility, appointment, "the start"), zone)
    return event.model_copy(update=times)


def just_past(moment: datetime, zone: ZoneInfo, now: float) -> int:
    """News is fresh: in the hour that a clock change repeats, it means the nearer of the two."""
    if moment.tzinfo is not None:
        return int(moment.timestamp())
    readings = (int(moment.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    return min(readings, key=lambda reading: abs(reading - now))


def _without_values(detail: str) -> str:
    """A value that does not fit may be anything, such as a birth date in the place of a start."""
    return f"{detail.partition(':')[0]} is too long or out of range"
