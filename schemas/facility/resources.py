"""Scanners, rooms, chairs and staff."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from schemas.facility.section import Section
from schemas.mistakes import shown
from schemas.protocol.scans import Flag
from schemas.values import Count, Id, Minutes, Number, Positive, Region

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
_CLOCK_TIME = "^(([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)$"

_SAR_LIMITS: dict[str, dict[Region, float]] = {
    "normal": {"whole_body": 2, "head": 3.2, "local_torso": 10, "local_extremities": 20},
    "first_level": {"whole_body": 4, "head": 3.2, "local_torso": 20, "local_extremities": 40},
}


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


class Sar(Section):
    """An MRI scanner's limits on the specific absorption rate."""

    mode: Literal["normal", "first_level"] = "normal"
    limits: dict[Region, Positive] = Field(default_factory=dict)
    """W/kg over six minutes, for the regions where the scanner differs from its mode."""
    short_term_factor: Annotated[Number, Field(ge=1)] = 2
    """How many times the limit is allowed over ten seconds."""
    max_kj_per_kg: Positive | None = None
    """A cap on the whole-body energy of one exam."""

    def limit(self, region: Region) -> float:
        return self.limits.get(region, _SAR_LIMITS[self.mode][region])


class Resource(Section):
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
