"""Usages: a step or a hold on one resource, either movable by the model or fixed."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self, TypeAlias

from solvers.floor.cpsat.hinted_model import Amount, Flag, HintedModel

ChangeoverLabel: TypeAlias = str | None
"""What a changeover compares."""


class IntervalVars(NamedTuple):
    """The start, size and end of an interval, with the bounds of its start and of its end."""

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


class OptionalUsage(NamedTuple):
    """A case's optional interval on one resource. It counts only if `taken` is set."""

    case: str
    span: IntervalVars
    taken: Flag
    labels: Mapping[ChangeoverLabel, Flag]
    """One flag is set if the usage is taken. There are several if the room is still to choose."""


class FixedUsage(NamedTuple):
    """A usage that the model cannot move, in seconds from now."""

    start: int
    end: int
    case: str
    label: ChangeoverLabel

    def as_usage(self) -> OptionalUsage:
        return OptionalUsage(
            self.case, IntervalVars.fixed(self.start, self.end), 1, {self.label: 1}
        )


class ResourceLoad(NamedTuple):
    """Everything that bears on one resource in one neighbourhood."""

    free: list[OptionalUsage]
    open_holds: list[OptionalUsage]
    """Holds that have begun, and that a free step ends."""
    planned: list[FixedUsage]
    """In order of start."""
    started: list[FixedUsage]

    def extent(self) -> tuple[int, int]:
        """The time within which anything can change."""
        spans = [usage.span for usage in (*self.free, *self.open_holds)]
        return max(0, min(s.first_start for s in spans)), max(s.last_end for s in spans)


def within(usages: Iterable[FixedUsage], extent: tuple[int, int]) -> list[FixedUsage]:
    return [usage for usage in usages if usage.start < extent[1] and extent[0] < usage.end]
