"""A planner's week as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from schemas.blocks import Block, Week
from schemas.facility.resources import Day

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

OPEN = -1
"""Open time, in place of a group's index."""


class Candidates(NamedTuple):
    """Candidate blocks as parallel arrays: the paper's variables x and y. Times are in slots."""

    group: Ints
    lab: Ints
    day: Ints
    start: Ints
    length: Ints
    cost: Floats

    @property
    def end(self) -> Ints:
        return self.start + self.length

    @property
    def size(self) -> int:
        return len(self.cost)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns: list[Any] = [np.concatenate(column) for column in zip(*parts, strict=True)]
        return cls(*columns)

    def within(self, slots: Mask) -> Ints:
        """How many of these slots, by lab, day and time, each block has."""
        before = running_total(slots).astype(np.int64)
        return before[self.lab, self.day, self.end] - before[self.lab, self.day, self.start]

    def take(self, which: Mask | Ints) -> Self:
        columns: list[Any] = [column[which] for column in self]
        return type(self)(*columns)


class GroupDemand(NamedTuple):
    """What one group must get: its demand in slots, and its limits on days and labs."""

    slots: int
    min_days: int
    max_labs: int
    one_lab_at_a_time: bool
    optional: bool = False
    """Whether it may get fewer slots, which only the search for a conflict allows."""


@dataclass(frozen=True)
class BlockProblem:
    """A week compiled to arrays: its usable slots, candidate blocks and requirements."""

    week: Week
    days: tuple[Day, ...]
    first_minute: int
    usable: Mask
    """By lab, day and slot: open and not reserved."""
    candidates: Candidates
    needs: tuple[GroupDemand, ...]
    open_slots: Ints
    """The fewest slots of open time on each day."""
    midday: Mask
    """By day and slot."""
    midday_slots: Ints
    max_open_cost: float = math.inf
    """The cap on the cost of open time: the ε of the paper's equation (18)."""

    def at_midday(self, blocks: Candidates) -> Ints:
        return blocks.within(np.broadcast_to(self.midday, self.usable.shape))

    def only(self, which: Mask | Ints) -> Self:
        return replace(self, candidates=self.candidates.take(which))

    def with_costs(self, costs: Floats) -> Self:
        return replace(self, candidates=self.candidates._replace(cost=costs))

    def covered(self, blocks: Candidates) -> Mask:
        """By lab, day and slot."""
        labs, days, slots = self.usable.shape
        changes = np.zeros((labs, days, slots + 1), np.int64)
        np.add.at(changes, (blocks.lab, blocks.day, blocks.start), 1)
        np.add.at(changes, (blocks.lab, blocks.day, blocks.end), -1)
        return changes.cumsum(axis=-1)[..., :-1] > 0

    def compatible_with(self, fixed: Ints) -> Mask:
        """The candidates that can still be added to these."""
        blocks, taken = self.candidates, self.candidates.take(fixed)
        left = np.array([*(needs.slots for needs in self.needs), 1 << 30])  # OPEN is the last.
        np.subtract.at(left, taken.group, taken.length)
        is_clear: Mask = blocks.within(self.covered(taken)) == 0
        return is_clear & (blocks.length <= left[blocks.group])

    def blocks(self, chosen: Ints) -> tuple[Block, ...]:
        """The candidates with these indices, by lab, day and time."""
        taken, slot = self.candidates.take(self._rejoined(chosen)), self.week.slot_minutes
        places = zip(taken.lab, taken.day, taken.start, taken.end, taken.group, strict=True)
        return tuple(
            Block(
                self.week.labs[lab].id,
                self.days[day],
                self.first_minute + int(start) * slot,
                self.first_minute + int(end) * slot,
                None if group == OPEN else self.week.groups[group].id,
            )
            for lab, day, start, end, group in sorted(places)
        )

    def _rejoined(self, chosen: Ints) -> Ints:
        """Joins adjacent blocks of a group where that costs the same, as one is easier to use."""
        blocks, taken = self.candidates, self.candidates.take(chosen)
        joined_so_far: list[int] = []
        for index in chosen[np.lexsort((taken.start, taken.day, taken.lab))].tolist():
            whole = _as_one(blocks, joined_so_far[-1], index) if joined_so_far else None
            joined_so_far[-1:] = [*joined_so_far[-1:], index] if whole is None else [whole]
        return np.array(joined_so_far, np.int64)


def _as_one(blocks: Candidates, first: int, second: int) -> int | None:
    """The candidate that covers just these two, for the same cost."""
    owner = blocks.group, blocks.lab, blocks.day
    if any(column[first] != column[second] for column in owner):
        return None
    if blocks.start[first] + blocks.length[first] != blocks.start[second]:
        return None
    matches = blocks.length == blocks.length[first] + blocks.length[second]
    matches &= np.abs(blocks.cost - blocks.cost[first] - blocks.cost[second]) < 1e-9
    for column in (*owner, blocks.start):
        matches &= column == column[first]
    return next(iter(np.flatnonzero(matches).tolist()), None)


def running_total(by_slot: Mask | Floats) -> Floats:
    """Prefix sums along the last axis, with a leading zero."""
    totals = np.zeros((*by_slot.shape[:-1], by_slot.shape[-1] + 1))
    totals[..., 1:] = by_slot.cumsum(axis=-1)
    return totals
