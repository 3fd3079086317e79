"""A block planning file, as it is written."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.blocks.contradictions import contradictions
from schemas.blocks.sections import (
    UNGRADED,
    ByDay,
    Factor,
    Grade,
    Group,
    Hours,
    Lab,
    Length,
    Lengths,
    Midday,
    OpenPenalty,
    OpenTime,
    Penalty,
    Span,
    Total,
)
from schemas.mistakes import as_validation_error
from schemas.section import Section
from schemas.values import Count, Id

__all__ = [
    "UNGRADED",
    "ByDay",
    "Factor",
    "Grade",
    "Group",
    "Hours",
    "Lab",
    "Length",
    "Lengths",
    "Midday",
    "OpenPenalty",
    "OpenTime",
    "Penalty",
    "Span",
    "Total",
    "Week",
]


class Week(Section):
    """A block planning file: the labs, and the patient groups that share their week."""

    id: Id | None = None
    """A label."""
    slot_minutes: Annotated[Count, Field(ge=5, le=720)] = 30
    labs: tuple[Lab, ...] = Field(min_length=1, max_length=50)
    groups: tuple[Group, ...] = Field(min_length=1, max_length=200)
    open_time: OpenTime = Field(default_factory=OpenTime)

    @model_validator(mode="after")
    def _find_contradictions(self) -> Self:
        if mistakes := list(contradictions(self)):
            raise as_validation_error(type(self).__name__, mistakes)
        return self
