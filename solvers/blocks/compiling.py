"""From a planner's week to every block that could be placed, and what it would cost."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from schemas.blocks import UNGRADED, Group, Penalty, Span, Week
from schemas.facility.resources import DAYS, Day
from solvers.blocks.problem import (
    OPEN,
    BlockProblem,
    Candidates,
    Floats,
    GroupDemand,
    Ints,
    Mask,
    running_total,
)

_MAX_CANDIDATES = 2_000_000


class TooManyCandidates(Exception):
    """The model would not fit in memory."""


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
        graded = np.full((len(self.days), len(self.starts)), UNGRADED)
        for entry in entries:
            graded[self.within([entry])] = entry.penalty
        return graded

    def slots(self, minutes: dict[Day, int], usable: Mask) -> Ints:
        """The minutes of each day as slots. A day that is closed throughout needs no open time."""
        asked = np.array([math.ceil(minutes.get(day, 0) / self.slot) for day in self.days])
        return np.where(usable.any(axis=(0, 2)), asked, 0)


def compile_week(week: Week) -> BlockProblem:
    """Raises `TooManyCandidates`."""
    grid, midday = _Grid(week), week.open_time.midday
    usable = np.array([grid.within(lab.open) & ~grid.within(lab.reserved) for lab in week.labs])
    middle = grid.within([midday] if midday else [])
    at_midday = {day: midday.min_minutes.get(day, 0) for day in midday.days} if midday else {}
    return BlockProblem(
        week=week,
        days=grid.days,
        first_minute=int(grid.starts[0]),
        usable=usable,
        candidates=_joined(_all_blocks(week, grid, usable)),
        needs=tuple(_requirements(week, group) for group in week.groups),
        open_slots=grid.slots(week.open_time.min_minutes, usable),
        midday=middle,
        midday_slots=grid.slots(at_midday, usable),
    )


def _requirements(week: Week, group: Group) -> GroupDemand:
    slots = group.demand_minutes // week.slot_minutes
    return GroupDemand(
        slots, group.min_days, group.max_labs or len(week.labs), group.one_lab_at_a_time
    )


def _all_blocks(week: Week, grid: _Grid, usable: Mask) -> Iterator[Candidates]:
    yield from _open_blocks(week, grid, usable)
    for index in range(len(week.groups)):
        yield from _group_blocks(week, index, grid, usable)


def _joined(parts: Iterable[Candidates]) -> Candidates:
    none = np.zeros(0, np.int64)
    collected, count = [Candidates(none, none, none, none, none, np.zeros(0))], 0
    for part in parts:
        collected.append(part)
        if (count := count + part.size) > _MAX_CANDIDATES:
            raise TooManyCandidates(
                f"there are more than {_MAX_CANDIDATES:,} ways to place a block"
            )
    return Candidates.joined(collected)


def _group_blocks(week: Week, index: int, grid: _Grid, usable: Mask) -> Iterator[Candidates]:
    group = week.groups[index]
    graded = group.labs or {lab.id: UNGRADED for lab in week.labs}
    by_lab = np.array([graded.get(lab.id, math.nan) for lab in week.labs])[:, None, None]
    allowed = usable & ~np.isnan(by_lab) & grid.within(group.available or [Span()])
    penalties = np.nan_to_num(by_lab) + grid.penalties(group.times)
    short = group.short_below_minutes
    if short is None:
        short = 0.75 * group.demand_minutes / group.min_days
    scan = group.scan_minutes or grid.slot
    for minutes in _in_a_day(group.block_minutes or range(scan, 24 * 60 + 1, scan), grid):
        if minutes <= group.demand_minutes:
            blocks = _placements(index, minutes // grid.slot, allowed, penalties)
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
        blocks = _placements(OPEN, minutes // grid.slot, usable, penalties)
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


def _placements(group: int, length: int, allowed: Mask, penalties: Floats) -> Candidates:
    """A block of this length wherever it fits, with the sum of its slots' penalties."""
    allowed_before, penalties_before = running_total(allowed), running_total(penalties)
    lab, day, start = np.nonzero(
        allowed_before[..., length:] - allowed_before[..., :-length] == length
    )
    cost = penalties_before[lab, day, start + length] - penalties_before[lab, day, start]
    return Candidates(np.full_like(lab, group), lab, day, start, np.full_like(lab, length), cost)
