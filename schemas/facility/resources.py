"""Scanners, rooms, chairs and staff."""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from schemas.facility.roster import MINUTES_IN_A_DAY, Roster, Staffing, day_number
from schemas.mistakes import Mistake, as_validation_error, shown
from schemas.protocol.scans import Flag
from schemas.sar import Sar as Sar
from schemas.section import Section
from schemas.timestamps import LocalDate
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


class Shift(Opening):
    """Weekly local hours in which some of a pool's staff work."""

    units: Count = 1


class DatedOpening(Section):
    """Local hours on one date. A `to` that is not after `from` falls on the next day."""

    from_: ClockTime = Field(alias="from")
    to: ClockTime
    units: Count | None = None
    """For a pool. When left out, as many as its weekly shifts give then, and at least one."""


DatedOpenings = Annotated[tuple[DatedOpening, ...], Field(max_length=100)]


class DatedHours(Section):
    """One date's hours, in place of the weekly ones or a holiday."""

    date: LocalDate
    open: DatedOpenings
    """Empty for closed."""


def _staffing(hours: Opening | DatedOpening, units: int) -> Staffing:
    start, end = minute_of(hours.from_), minute_of(hours.to)
    return Staffing(start, end if end > start else end + MINUTES_IN_A_DAY, units)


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
    shifts: Annotated[tuple[Shift, ...], Field(min_length=1, max_length=200)] | None = None
    """For a pool of staff, in place of `open` and `capacity`: the shifts in force add up."""
    dates: tuple[DatedHours, ...] = Field(default=(), max_length=1000, exclude_if=lambda d: not d)
    """The dates on which its hours are not the usual ones."""
    overtime_minutes: Minutes = 0
    changeover: Changeover | None = None
    sar: Sar | None = None
    interleaves: Flag = Field(default=False, exclude_if=lambda on: not on)
    """Whether this MRI scanner can run one scan's segments in another's dead time."""
    ae_title: AeTitle | None = None
    """What this scanner calls itself in DICOM."""

    @model_validator(mode="after")
    def _take_capacity_from_shifts(self) -> Self:
        if self.shifts and self.roster:
            peak = self.roster.peak()
            if "capacity" in self.model_fields_set and self.capacity != peak:
                cause = f"its shifts give {peak} at a time, not {self.capacity}; leave capacity out"
                raise as_validation_error(type(self).__name__, [Mistake(("capacity",), cause)])
            self.capacity = peak
        return self

    @cached_property
    def roster(self) -> Roster | None:
        """None if it never closes."""
        usual = self.shifts or self.open
        if usual is None and not self.dates:
            return None
        all_day = Opening.model_validate({"from": "00:00", "to": "24:00"})
        weekly = tuple(
            tuple(
                _staffing(hours, hours.units if isinstance(hours, Shift) else self.capacity)
                for hours in ((all_day,) if usual is None else usual)
                if day in hours.days
            )
            for day in DAYS
        )
        unnamed = 0 if self.shifts else self.capacity
        dated = tuple(
            (day_number(each.date), tuple(_staffing(h, h.units or unnamed) for h in each.open))
            for each in self.dates
        )
        return Roster(weekly, dated, keeps_holidays=usual is not None)
