"""Scanners, rooms, chairs and staff."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from schemas.mistakes import shown
from schemas.protocol.scans import Flag
from schemas.sar import Sar as Sar
from schemas.section import Section
from schemas.values import Count, Id, Minutes

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
_CLOCK_TIME = "^(([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)$"


def _clock_time(value: Any) -> str:
    if not (isinstance(value, str) and re.fullmatch(_CLOCK_TIME, value)):
        raise ValueError(f"must be a time from 00:00 to 24:00, such as 17:30, not {shown(value)}")
    return value


ClockTime = Annotated[str, Field(pattern=_CLOCK_TIME), BeforeValidator(_clock_time)]


def minute_of(clock_time: str) -> int:
    """Counted from midnight."""
    hours, minutes = clock_time.split(":")
    return 60 * int(hours) + int(minutes)


def _ae_title(value: str) -> str:
    if not re.fullmatch(r"[ -\[\]-~]{1,16}", title := value.strip()):
        raise ValueError(f"must be 1 to 16 ASCII characters, none a backslash, not {shown(value)}")
    return title


AeTitle = Annotated[Id, AfterValidator(_ae_title)]


class Opening(Section):
    """Weekly local opening hours. A `to` that is not after `from` falls on the next day."""

    days: tuple[Day, ...] = Field(default=DAYS, min_length=1)
    from_: ClockTime = Field(alias="from")
    to: ClockTime


class ChangeoverPair(Section):
    """The changeover time for one ordered pair of uses."""

    from_: Id = Field(alias="from")
    to: Id
    minutes: Minutes


class Changeover(Section):
    """Idle time between consecutive uses."""

    by: Literal["family", "case", "room"] = "family"
    minutes: Minutes = 0
    """Applies when the two uses differ."""
    pairs: tuple[ChangeoverPair, ...] = ()
    """Overrides `minutes` for an ordered pair, equal ones too."""


class Resource(Section):
    """A scanner, room, chair or member of staff, or a pool of `capacity` identical ones."""

    id: Id
    kind: Id | None = None
    """A label for the board and metrics."""
    capacity: Count = 1
    zone: Id | None = None
    open: tuple[Opening, ...] | None = None
    """Always open when left out."""
    overtime_minutes: Minutes = 0
    changeover: Changeover | None = None
    sar: Sar | None = None
    interleaves: Flag = Field(default=False, exclude_if=lambda on: not on)
    """Whether this MRI scanner can run one scan's segments in another's dead time."""
    ae_title: AeTitle | None = None
    """What this scanner calls itself in DICOM."""
