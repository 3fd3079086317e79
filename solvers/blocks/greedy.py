"""A first plan in moments: each group in turn takes the blocks that add least to the objective."""

import numpy as np

from solvers.blocks.problem import OPEN, BlockProblem, Candidates, Floats, GroupDemand, Ints, Mask

_UNFILLABLE_GAP_COST = 1e9
"""The cost of free slots that no open block fits. A later block may still fill them."""


def greedy(problem: BlockProblem) -> Ints | None:
    """The chosen candidates, or None if the earlier choices left no legal plan."""
    blocks, week = problem.candidates, _PartialPlan(problem)
    by_group = [np.flatnonzero(blocks.group == group) for group in range(len(problem.needs))]
    chosen: list[int] = []
    for own, needs in sorted(
        zip(by_group, problem.needs, strict=True), key=lambda each: _flexibility(blocks, *each)
    ):
        if not needs.optional:
            if (taken := week.place(blocks.take(own), needs)) is None:
                return None
            chosen += own[taken].tolist()
    # Each gap is one open block, which a group may have left too short or too long.
    edges = np.pad(week.free, ((0, 0), (0, 0), (1, 1)))
    fills_a_gap = (
        (blocks.group == OPEN)
        & (blocks.within(week.free) == blocks.length)
        & ~edges[blocks.lab, blocks.day, blocks.start]
        & ~edges[blocks.lab, blocks.day, blocks.end + 1]
    )
    is_legal = (
        blocks.length[fills_a_gap].sum() == week.free.sum()
        and blocks.cost[fills_a_gap].sum() <= problem.max_open_cost
        and min(week.spare.min(), week.spare_at_midday.min()) >= 0
    )
    return np.array([*chosen, *np.flatnonzero(fills_a_gap)]) if is_legal else None


def _flexibility(blocks: Candidates, own: Ints, needs: GroupDemand) -> float:
    """Roughly the places that a group has for each slot of its demand."""
    mine = blocks.take(own)
    starts = len(np.unique((mine.lab * 7 + mine.day) * 1000 + mine.start))
    return starts * min(1, needs.max_labs / max(1, len(np.unique(mine.lab)))) / max(1, needs.slots)


class _PartialPlan:
    """The week as the greedy heuristic fills it: the free slots, and the open time to spare."""

    def __init__(self, problem: BlockProblem) -> None:
        self._problem = problem
        self.free = problem.usable.copy()
        self.spare = self.free.sum(axis=(0, 2)) - problem.open_slots
        self.spare_at_midday = (self.free & problem.midday).sum(axis=(0, 2)) - problem.midday_slots
        blocks = problem.candidates
        gaps, (labs, days, slots) = blocks.take(blocks.group == OPEN), self.free.shape
        self._gap_cost = np.full((labs, days, slots + 1, slots + 1), _UNFILLABLE_GAP_COST)
        """By lab, day, start and length."""
        self._gap_cost[..., 0] = 0
        self._gap_cost[gaps.lab, gaps.day, gaps.start, gaps.length] = gaps.cost

    def place(self, blocks: Candidates, needs: GroupDemand) -> list[int] | None:
        if not blocks.size:
            return None
        at_midday = self._problem.at_midday(blocks)
        allowed, left = np.ones(blocks.size, bool), needs.slots
        taken: list[int] = []
        while left:
            days, labs = set(blocks.day[taken]), set(blocks.lab[taken])
            days_missing = needs.min_days - len(days) - ~np.isin(blocks.day, list(days))
            fits = allowed & (blocks.length <= left) & (blocks.within(self.free) == blocks.length)
            fits &= blocks.length <= self.spare[blocks.day]
            fits &= at_midday <= self.spare_at_midday[blocks.day]
            if len(labs) == needs.max_labs:
                fits &= np.isin(blocks.lab, list(labs))
            price = np.where(fits, blocks.cost + self._added_to_open_time(blocks), np.inf)
            rest = _cheapest_sums(blocks.length, price, left, needs.min_days)
            price += rest[np.maximum(left - blocks.length, 0), np.maximum(days_missing, 0)]
            if price[best := int(price.argmin())] == np.inf:
                return None
            taken.append(best)
            lab, day, start, end = (
                int(c[best]) for c in (blocks.lab, blocks.day, blocks.start, blocks.end)
            )
            self.free[lab, day, start:end] = False
            self.spare[day] -= end - start
            self.spare_at_midday[day] -= at_midday[best]
            left -= end - start
            if needs.one_lab_at_a_time:
                allowed &= (blocks.day != day) | (blocks.end <= start) | (end <= blocks.start)
        return taken

    def _added_to_open_time(self, blocks: Candidates) -> Floats:
        """Each block turns the gap that it is put in into two."""
        lab, day, start, end = blocks.lab, blocks.day, blocks.start, blocks.end
        before = _run_lengths(self.free)[lab, day, start]
        after = _run_lengths(self.free[..., ::-1])[..., ::-1][lab, day, end]
        cost, first = self._gap_cost, start - before
        whole = cost[lab, day, first, before + blocks.length + after]
        added: Floats = cost[lab, day, first, before] + cost[lab, day, end, after] - whole
        return added


def _run_lengths(free: Mask) -> Ints:
    """How many free slots lie just before each edge."""
    runs = np.zeros((*free.shape[:-1], free.shape[-1] + 1), np.int64)
    for slot in range(free.shape[-1]):
        runs[..., slot + 1] = np.where(free[..., slot], runs[..., slot] + 1, 0)
    return runs


def _cheapest_sums(lengths: Ints, prices: Floats, slots: int, days: int) -> Floats:
    """An estimate of the price of the remaining demand, by its slots and its fewest blocks.

    It assumes that the cheapest block of each length can be taken any number of times.
    """
    best = np.full(lengths.max() + 1, np.inf)
    np.minimum.at(best, lengths, prices)
    offered = np.flatnonzero(best < np.inf)
    sums = np.full((slots + 1, days + 1), np.inf)
    sums[0, 0] = 0
    one_fewer = np.maximum(np.arange(days + 1) - 1, 0)
    for total in range(1, slots + 1):
        last = offered[offered <= total]
        options = sums[total - last][:, one_fewer] + best[last, None]
        sums[total] = options.min(axis=0, initial=np.inf)
    return sums
