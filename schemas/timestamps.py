"""RFC 3339 timestamps, and their place on the one time line: whole seconds since 1970."""

import re
from contextlib import suppress
from datetime import date, datetime, timezone
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator

from schemas.mistakes import shown

_RFC_3339 = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?[0-5]\d)?)?", re.ASCII
)
_LEAP_SECOND = re.compile(r"(?<=:\d\d:)60")
_EXAMPLE = "2026-03-02T09:14:00+01:00"
_YEARS = range(1971, 3000)


def read_timestamp(value: Any) -> datetime:
    if isinstance(value, str) and _RFC_3339.fullmatch(text := value.strip().upper()):
        value = datetime.fromisoformat(_LEAP_SECOND.sub("59", text))
    if not isinstance(value, datetime):
        raise ValueError(f"must be an RFC 3339 timestamp, such as {_EXAMPLE}, not {shown(value)}")
    if value.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return value.replace(microsecond=0)


Timestamp = Annotated[datetime, BeforeValidator(read_timestamp)]
"""With or without an offset. One without is in the facility's time zone."""


def read_date(value: Any) -> date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", text := value.strip(), re.ASCII):
        with suppress(ValueError):
            value = date.fromisoformat(text)
    if type(value) is not date or value.year not in _YEARS:
        raise ValueError(f"must be a date, such as 2026-12-25, not {shown(value)}")
    return value


LocalDate = Annotated[date, BeforeValidator(read_date)]
"""A date in the facility's time zone."""


class ClockChangeError(ValueError):
    """A local time that a clock change repeats or skips."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def to_instant(moment: datetime, zone: ZoneInfo) -> int:
    """Seconds since 1970. Raises `ClockChangeError` unless a local time happens exactly once."""
    if moment.tzinfo is not None:
        return int(moment.timestamp())
    first, second = (int(moment.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    if first == second:
        return first
    kind, what = ("ambiguous", "repeats") if first < second else ("impossible", "skips")
    raise ClockChangeError(
        kind,
        f"{moment.isoformat()} is {kind} in {zone.key}, where a clock change {what} that time; "
        "give its offset",
    )


def to_moment(instant: int, zone: ZoneInfo) -> datetime:
    """Local time with a fixed offset, so that comparing two stays right across a clock change."""
    local = datetime.fromtimestamp(instant, zone)
    offset = local.utcoffset()
    assert offset is not None
    return local.replace(tzinfo=timezone(offset), fold=0)
