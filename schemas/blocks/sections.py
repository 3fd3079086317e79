"""The parts of a block planning file: labs, patient groups and open time."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator

from schemas.facility.resources import DAYS, ClockTime, Day, minute_of
from schemas.mistakes import Mistake, as_validation_error, mistakes_in
from schemas.protocol.scans import Flag
from schemas.section import Section
from schemas.values import Count, Id, Number

UNGRADED = 5.0
"""The penalty of a lab or time that has none: mid-scale, so both likes and dislikes count."""

Grade = Annotated[Number, Field(ge=0, le=1000)]
Factor = Annotated[Number, Field(ge=1, le=100)]
Length = Annotated[Count, Field(le=24 * 60)]
Lengths = Annotated[tuple[Length, ...], Field(min_length=1)]
Total = Annotated[int, Field(ge=0, le=100_000)]


def _graded_alike(labs: Any) -> Any:
    is_names = isinstance(labs, list | tuple) and all(isinstance(each, str) for each in labs)
    return dict.fromkeys(labs, UNGRADED) if is_names else labs


def _every_day(minutes: Any, validate: Callable[[Any], dict[Day, int]]) -> dict[Day, int]:
    """One number stands for all the days, and a mistake in it is told once."""
    if isinstance(minutes, dict):
        return validate(minutes)
    try:
        return dict.fromkeys(DAYS, validate({"mon": minutes})["mon"])
    except ValidationError as error:
        causes = [Mistake((), each.cause) for each in mistakes_in(error, Section)]
        raise as_validation_error("minutes", causes) from None


ByDay = Annotated[dict[Day, Total], WrapValidator(_every_day)]


class Span(Section):
    """The same hours on some days."""

    days: tuple[Day, ...] = Field(default=DAYS, min_length=1)
    from_: ClockTime = Field(default="00:00", alias="from")
    to: ClockTime = "24:00"

    @property
    def start(self) -> int:
        return minute_of(self.from_)

    @property
    def end(self) -> int:
        return minute_of(self.to)


class Hours(Span):
    """A span whose start and end must both be given."""

    from_: ClockTime = Field(alias="from")
    to: ClockTime


class Penalty(Span):
    """What each slot in the span costs. A later entry overrides an earlier."""

    penalty: Grade


class OpenPenalty(Penalty):
    """What each slot of open time in the span costs, in some labs or in all."""

    labs: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None
    """All of them when left out."""


class Lab(Section):
    """One MRI scanner, and the hours in which it can be given blocks."""

    id: Id
    open: tuple[Hours, ...] = Field(min_length=1)
    reserved: tuple[Span, ...] = ()
    """Research, service and the like: neither a group's time nor open time."""


class Group(Section):
    """Patients who have blocks of their own."""

    id: Id
    demand_minutes: Annotated[Total, Field(ge=1)]
    """Exactly how much it gets in a week."""
    scan_minutes: Length | None = None
    """Its blocks are multiples of this; of one slot when left out."""
    block_minutes: Lengths | None = None
    """The only lengths allowed, in place of `scan_minutes`."""
    short_below_minutes: Annotated[Number, Field(ge=0)] | None = None
    """Shorter blocks cost more. Three quarters of the demand over `min_days` when left out."""
    short_factor: Factor = 2
    """What a block's penalties are multiplied by as its length nears zero."""
    labs: Annotated[dict[Id, Grade], Field(min_length=1), BeforeValidator(_graded_alike)] | None = (
        None
    )
    """The labs it can use, each with its penalty for a slot. All of them when left out."""
    available: Annotated[tuple[Span, ...], Field(min_length=1)] | None = None
    """When it can have blocks. At any time when left out."""
    times: tuple[Penalty, ...] = ()
    min_days: Annotated[Count, Field(le=7)] = 1
    max_labs: Count | None = None
    one_lab_at_a_time: Flag = False


class Midday(Hours):
    """The middle of the day, in which some open time is required."""

    min_minutes: ByDay
    """Open time within these hours, summed over the labs."""


class OpenTime(Section):
    """All the time that no group has."""

    min_minutes: ByDay = Field(default_factory=dict)
    """On each day that a lab is open, summed over the labs."""
    midday: Midday | None = None
    min_block_minutes: Length = 60
    block_minutes: Lengths | None = None
    """The only lengths allowed, in place of `min_block_minutes`."""
    short_below_minutes: Annotated[Number, Field(ge=0)] = 180
    short_factor: Factor = 2
    long_above_minutes: Annotated[Number, Field(gt=0)] = 300
    long_factor: Factor = 2
    """What a block's penalties are multiplied by at twice `long_above_minutes`."""
    times: tuple[OpenPenalty, ...] = ()
