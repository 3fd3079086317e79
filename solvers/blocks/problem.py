"""A planner's week as arrays: every block that could be placed, and what it would cost."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from schemas.blocks import UNGRADED, Block, Group, Penalty, Span, Week
from schemas.facility.resources import DAYS, Day

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

OPEN = -1
"""Open time, in place of a group's index."""
_MOST_CANDIDATES = 2_000_000


class TooLarge(Exception):
    """The model would not fit in memory."""


class Candidates(NamedTuple):
    """The paper's x and y, one entry each. Times are in slots."""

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
        before = _running_total(slots).astype(np.int64)
        return before[self.lab, self.day, self.end] - before[self.lab, self.day, self.start]

    def take(self, which: Mask | Ints) -> Self:
        columns: list[Any] = [column[which] for column in self]
        return type(self)(*columns)


class Needs(NamedTuple):
    """A group's rules."""

    slots: int
    min_days: int
    max_labs: int
    one_lab_at_a_time: bool
    optional: bool = False
    """Whether it may get fewer slots, which only the search for a conflict allows."""


@dataclass(frozen=True)
class Problem:
    week: Week
    days: tuple[Day, ...]
    first_minute: int
    usable: Mask
    """By lab, day and slot: open and not reserved."""
    candidates: Candidates
    needs: tuple[Needs, ...]
    open_slots: Ints
    """The fewest on each day."""
    midday: Mask
    """By day and slot."""
    midday_slots: Ints
    most_open_cost: float = math.inf
    """The ε of (18)."""

    def at_midday(self, blocks: Candidates) -> Ints:
        return blocks.within(np.broadcast_to(self.midday, self.usable.shape))

    def only(self, which: Mask | Ints) -> Self:
        return replace(self, candidates=self.candidates.take(which))

    def costing(self, costs: Floats) -> Self:
        return replace(self, candidates=self.candidates._replace(cost=costs))

    def covered(self, blocks: Candidates) -> Mask:
        """By lab, day and slot."""
        labs, days, slots = self.usable.shape
        changes = np.zeros((labs, days, slots + 1), np.int64)
        np.add.at(changes, (blocks.lab, blocks.day, blocks.start), 1)
        np.add.at(changes, (blocks.lab, blocks.day, blocks.end), -1)
        return changes.cumsum(axis=-1)[..., :-1] > 0

    def beside(self, fixed: Ints) -> Mask:
        """The candidates that can still be added to these."""
        blocks, taken = self.candidates, self.candidates.take(fixed)
        left = np.array([*(needs.slots for needs in self.needs), 1 << 30])  # OPEN is the last.
        np.subtract.at(left, taken.group, taken.length)
        is_clear: Mask = blocks.within(self.covered(taken)) == 0
        return is_clear & (blocks.length <= left[blocks.group])

    def blocks(self, chosen: Ints) -> tuple[Block, ...]:
        """The candidates with these indices, by lab, day and time."""
        taken, slot = self.candidates.take(chosen), self.week.slot_minutes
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


class _Grid:
    """The days on which a lab opens, by the slots from the first opening to the last closing."""

    def __init__(self, week: Week) -> None:
        hours = [each for lab in week.labs for each in lab.open]
        self.slot = week.slot_minutes
        self.days = tuple(day for day in DAYS if any(day in each.days for each in hours))
        self.starts = np.arange(min(h.start for h in hours), max(h.end for h in hours), self.slot)

    def within(self, spans: Iterable[Span]) -> Mask:
        covered = np.zeros((len(self.days), len(self.starts)), bool)
        for span in spans:
            hours = (span.start <= self.starts) & (self.starts < span.end)
            covered |= np.outer([day in span.days for day in self.days], hours)
        return covered

    def penalties(self, entries: Iterable[Penalty]) -> Floats:
        grades = np.full((len(self.days), len(self.starts)), UNGRADED)
        for entry in entries:
            grades[self.within([entry])] = entry.penalty
        return grades

    def slots(self, minutes: dict[Day, int], usable: Mask) -> Ints:
        """A day that is closed throughout owes no open time."""
        asked = np.array([math.ceil(minutes.get(day, 0) / self.slot) for day in self.days])
        return np.where(usable.any(axis=(0, 2)), asked, 0)


def compile_week(week: Week) -> Problem:
    """Raises `TooLarge`."""
    grid, midday = _Grid(week), week.open_time.midday
    usable = np.array([grid.within(lab.open) & ~grid.within(lab.reserved) for lab in week.labs])
    middle = grid.within([midday] if midday else [])
    at_midday = {day: midday.min_minutes.get(day, 0) for day in midday.days} if midday else {}
    return Problem(
        week=week,
        days=grid.days,
        first_minute=int(grid.starts[0]),
        usable=usable,
        candidates=_joined(_all_blocks(week, grid, usable)),
        needs=tuple(_needs(week, group) for group in week.groups),
        open_slots=grid.slots(week.open_time.min_minutes, usable),
        midday=middle,
        midday_slots=grid.slots(at_midday, usable),
    )


def _needs(week: Week, group: Group) -> Needs:
    slots = group.demand_minutes // week.slot_minutes
    return Needs(slots, group.min_days, group.max_labs or len(week.labs), group.one_lab_at_a_time)


def _all_blocks(week: Week, grid: _Grid, usable: Mask) -> Iterator[Candidates]:
    yield from _open_blocks(week, grid, usable)
    for index in range(len(week.groups)):
        yield from _group_blocks(week, index, grid, usable)


def _joined(parts: Iterable[Candidates]) -> Candidates:
    none = np.zeros(0, np.int64)
    kept, count = [Candidates(none, none, none, none, none, np.zeros(0))], 0
    for part in parts:
        kept.append(part)
        if (count := count + part.size) > _MOST_CANDIDATES:
            raise TooLarge(f"there are more than {_MOST_CANDIDATES:,} ways to place a block")
    return Candidates.joined(kept)


def _group_blocks(week: Week, index: int, grid: _Grid, usable: Mask) -> Iterator[Candidates]:
    group = week.groups[index]
    grades = group.labs or {lab.id: UNGRADED for lab in week.labs}
    by_lab = np.array([grades.get(lab.id, math.nan) for lab in week.labs])[:, None, None]
    allowed = usable & ~np.isnan(by_lab) & grid.within(group.available or [Span()])
    penalties = np.nan_to_num(by_lab) + grid.penalties(group.times)
    short = group.short_below_minutes
    if short is None:
        short = 0.75 * group.demand_minutes / group.min_days
    scan = group.scan_minutes or grid.slot
    for minutes in _in_a_day(group.block_minutes or range(scan, 24 * 60 + 1, scan), grid):
        if minutes <= group.demand_minutes:
            blocks = _placed(index, minutes // grid.slot, allowed, penalties)
            factor = _short_factor(minutes, short, group.short_factor)
            yield blocks._replace(cost=blocks.cost * factor)


def _open_blocks(week: Week, grid: _Grid, usable: Mask) -> Iterator[Candidates]:
    rules = week.open_time
    penalties = np.array(
        [
            grid.penalties(each for each in rules.times if not each.labs or lab.id in each.labs)
            for lab in week.labs
        ]
    )
    padded = np.pad(usable, ((0, 0), (0, 0), (1, 1)))
    least = math.ceil(rules.min_block_minutes / grid.slot) * grid.slot
    for minutes in _in_a_day(rules.block_minutes or range(least, 24 * 60 + 1, grid.slot), grid):
        blocks = _placed(OPEN, minutes // grid.slot, usable, penalties)
        lab, day = blocks.lab, blocks.day
        could_grow = padded[lab, day, blocks.start] | padded[lab, day, blocks.end + 1]
        excess = max(0, minutes / rules.long_above_minutes - 1)
        factor = _short_factor(minutes, rules.short_below_minutes, rules.short_factor)
        factors = np.where(could_grow, factor + excess * (rules.long_factor - 1), 1)
        yield blocks._replace(cost=blocks.cost * factors)


def _in_a_day(lengths: Sequence[int], grid: _Grid) -> list[int]:
    return sorted({minutes for minutes in lengths if minutes <= len(grid.starts) * grid.slot})


def _short_factor(minutes: int, below: float, at_zero: float) -> float:
    return 1 + (at_zero - 1) * (1 - minutes / below) if minutes < below else 1


def _placed(group: int, length: int, allowed: Mask, penalties: Floats) -> Candidates:
    """A block of this length wherever it fits, with the sum of its slots' penalties."""
    room, paid = _running_total(allowed), _running_total(penalties)
    lab, day, start = np.nonzero(room[..., length:] - room[..., :-length] == length)
    cost = paid[lab, day, start + length] - paid[lab, day, start]
    return Candidates(np.full_like(lab, group), lab, day, start, np.full_like(lab, length), cost)


def _running_total(by_slot: Mask | Floats) -> Floats:
    totals = np.zeros((*by_slot.shape[:-1], by_slot.shape[-1] + 1))
    totals[..., 1:] = by_slot.cumsum(axis=-1)
    return totals
