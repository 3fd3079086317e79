"""A step or a hold on one resource, whether the model may move it or not."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self, TypeAlias

from solvers.floor.cpsat.hinted import Amount, Flag, HintedModel

Label: TypeAlias = str | None
"""What a changeover compares."""


class Span(NamedTuple):
    start: Amount
    size: Amount
    end: Amount
    first_start: int
    last_start: int
    first_end: int
    last_end: int

    @classmethod
    def of(cls, model: HintedModel, start: Amount, size: Amount, end: Amount) -> Self:
        return cls(start, size, end, *model.range(start), *model.range(end))

    @classmethod
    def fixed(cls, start: int, end: int) -> Self:
        return cls(start, end - start, end, start, start, end, end)


class Use(NamedTuple):
    case: str
    span: Span
    taken: Flag
    labels: Mapping[Label, Flag]
    """One flag is set if the use is taken. There are several when the room is still to choose."""


class FixedUse(NamedTuple):
    start: int
    end: int
    case: str
    label: Label

    def as_use(self) -> Use:
        return Use(self.case, Span.fixed(self.start, self.end), 1, {self.label: 1})


class Load(NamedTuple):
    """Everything that bears on one resource in one window."""

    free: list[Use]
    open_holds: list[Use]
    """Holds that have begun, and that a free step ends."""
    planned: list[FixedUse]
    """In order of start."""
    facts: list[FixedUse]

    def extent(self) -> tuple[int, int]:
        """The time within which anything can change."""
        spans = [use.span for use in (*self.free, *self.open_holds)]
        return max(0, min(s.first_start for s in spans)), max(s.last_end for s in spans)


def within(uses: Iterable[FixedUse], extent: tuple[int, int]) -> list[FixedUse]:
    return [use for use in uses if use.start < extent[1] and extent[0] < use.end]
