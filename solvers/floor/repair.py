"""The first tier: keep the last plan's choices, insert what is new, and move what broke.

A repair builds the schedule in a few fixed ways and keeps the best. Each way lays the blocks in
an order of precedence, none before its published time, so a plan that still holds comes out
unchanged.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.floor.encoding import Encoding, copy_draft
from solvers.floor.kernels import dispatch_order as ranks
from solvers.floor.kernels.building import build
from solvers.floor.kernels.records import (
    DROPPED,
    EMERGENCY_OUT,
    NONE,
    ROUTINE_OUT,
    URGENT_OUT,
    Cost,
    Draft,
    Floor,
    Precedence,
    Table,
)

_MAX_RESCUES = 4
_FIRST, _LAST = -1, ranks.OTHER + 1


class Wishes(NamedTuple):
    """One way to build the schedule. The masks are over blocks."""

    precedence: Precedence
    unanchored: Table
    """May start before their published time."""
    unassigned: Table
    """Take whichever resources are free soonest."""
    adapting: Table
    """Take other resources if they are displaced and that costs less."""


class Built(NamedTuple):
    wishes: Wishes
    draft: Draft
    cost: Cost
    thaws: int

    def beats(self, other: "Built", by: float = 0.0) -> bool:
        """Only a rule or an emergency outweighs the freeze window."""
        if not np.array_equal(self.draft.blocks["placed"], other.draft.blocks["placed"]):
            by = math.inf  # Leaving out whoever has waited longest would flatter the objective.
        return self._rank(by) < other._rank(0.0)

    def _rank(self, handicap: float) -> tuple[float, ...]:
        harm, out, objective = self.cost
        return harm, out // EMERGENCY_OUT, self.thaws, out, objective + handicap


def repair(encoding: Encoding) -> Draft:
    return (_RepairAtEachSpeed if encoding.speeds else _Repair)(encoding).run().draft


def in_case_order(floor: Floor, blocks: Table, rank: Table, time: Table) -> Table:
    """The blocks by rank and then by time, as far as each case's own order allows."""
    rank, time = precedence = Precedence(rank.copy(), time.copy())
    ranks.keep_cases_in_order(floor, precedence)
    return blocks[np.lexsort((blocks, time[blocks], rank[blocks]))]


class _Repair:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._floor = encoding, encoding.floor
        steps, slots = self._floor.steps, self._floor.slots
        self._cases = self._floor.blocks["case"]
        self._slot_blocks = steps["block"][slots["step"]]
        self._frozen_slots = np.flatnonzero(steps["frozen"][slots["step"]])
        self._frozen = self._blocks_of(steps["frozen"])

    def run(self) -> Built:
        kept = self._kept()
        best = self._build(kept)
        for wishes in self._alternatives(kept, best.draft):
            best = self._better(best, wishes)
        for case in self._troubled(best):
            for wishes in self._rescues(best.wishes, case):
                best = self._better(best, wishes)
        return self._pulled_forward(best)

    def _better(self, best: Built, wishes: Wishes, by: float = 0.0) -> Built:
        built = self._build(wishes)
        return built if built.beats(best, by) else best

    def _kept(self) -> Wishes:
        floor, blocks = self._floor, len(self._floor.blocks)
        precedence = Precedence(np.zeros(blocks, np.int64), np.zeros(blocks, np.int64))
        overdue_slots = np.flatnonzero(floor.cases["yields"][self._encoding.slot_cases])
        ranks.rank_blocks(floor, precedence, len(overdue_slots) > 0)
        waiting = np.zeros(blocks, np.bool_)
        ranks.find_waiting(floor, self._encoding.published, overdue_slots, waiting)
        # Those who waited for an overdue patient move up, with their later steps.
        moving_up = np.isin(self._cases, self._cases[waiting])
        return Wishes(precedence, moving_up, waiting, np.zeros(blocks, np.bool_))

    def _alternatives(self, kept: Wishes, shifted: Draft) -> Iterator[Wishes]:
        """Beside shifting what is in the way: reassigning it, and fitting it into the gaps."""
        steps, rank = self._floor.steps, kept.precedence.rank
        in_outage = self._blocks_of(steps["in_outage"])
        adapting = kept._replace(adapting=~self._frozen | in_outage)
        planned, published = ~steps["started"], steps["published"]
        if np.any(planned & (published != NONE) & (shifted.steps["start"] > published)):
            yield adapting
        release = self._floor.cases["release"][steps["case"]]
        unsettled = self._blocks_of(planned & (published < release)) | in_outage
        last = np.isin(self._cases, self._cases[unsettled]) & (rank == ranks.OTHER)
        if last.any():
            yield _ranked(adapting, last, _LAST)
        if not shifted.blocks["placed"][shifted.order].all():
            routine = self._floor.cases["out_cost"][self._cases] < URGENT_OUT
            unplaced = routine & self._blocks_of(planned & (published == NONE))
            yield _ranked(adapting, unplaced & (rank >= ranks.HERE), _LAST)
        if np.any(rank == ranks.PINNED) and np.any(rank < ranks.PINNED):
            yield _ranked(adapting, rank == ranks.PINNED, _FIRST)

    def _troubled(self, best: Built) -> list[int]:
        """The cases whose trouble may be only that others went first, worst first."""
        results = best.draft.blocks
        # A routine case that was out already would only push another out.
        out = np.where(results["out"] == ROUTINE_OUT, 0, results["out"])
        blocks = np.flatnonzero(
            self._floor.blocks["planned"] & ((results["harm"] > 0) | (out >= DROPPED))
        )
        worst_first = blocks[np.lexsort((-out[blocks], -results["harm"][blocks]))]
        return list(dict.fromkeys(self._cases[worst_first].tolist()))[:_MAX_RESCUES]

    def _rescues(self, wishes: Wishes, case: int) -> Iterator[Wishes]:
        own = self._cases == case
        freed = wishes._replace(
            unanchored=wishes.unanchored | own, unassigned=wishes.unassigned | own
        )
        if self._floor.cases["yields"][case]:
            yield _ranked(freed, own, ranks.OTHER, time=0)
            return
        # It may need a resource that another patient holds, so try it behind those too.
        yield _ranked(freed, own, ranks.TICKING, time=0)
        if np.any(wishes.precedence.rank[~own] <= ranks.HOLDING):
            yield _ranked(freed, own, _FIRST, time=0)

    def _pulled_forward(self, best: Built) -> Built:
        """Close the gaps that the plan has, if that is worth moving people."""
        if not np.any(self._floor.steps["published"] != NONE):
            return best
        kept, gain = best.wishes, self._encoding.problem.facility.min_gain
        everyone = self._build(kept._replace(unanchored=np.ones(len(self._cases), np.bool_)))
        if everyone.thaws > best.thaws:
            everyone = self._build(kept._replace(unanchored=kept.unanchored | ~self._frozen))
        best = everyone if everyone.beats(best, gain) else best
        anywhere = everyone.wishes._replace(unassigned=kept.unassigned | ~self._frozen)
        return self._better(best, anywhere, gain)

    def _build(self, wishes: Wishes) -> Built:
        floor, draft = self._floor, copy_draft(self._encoding.published)
        draft.order[:] = in_case_order(floor, draft.order, *wishes.precedence)
        unanchored = wishes.unanchored[floor.steps["block"]]
        draft.steps["not_before"] = np.where(unanchored, 0, floor.steps["published"])
        draft.steps["wanted_batch"] = NONE
        unassigned = wishes.unassigned[self._slot_blocks]
        draft.slots["wanted"] = np.where(unassigned, NONE, floor.slots["published"])
        draft.blocks["adapts"] = wishes.adapting & ~wishes.unassigned
        cost = build(floor, draft)
        return Built(wishes, draft, cost, ranks.count_thaws(floor, draft, self._frozen_slots))

    def _blocks_of(self, steps: Table) -> Table:
        marked = np.zeros(len(self._cases), np.bool_)
        marked[self._floor.steps["block"][steps]] = True
        return marked


class _RepairAtEachSpeed:
    """Each case keeps the speed of its scanner, unless another is better. See speeds.py."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._speeds = encoding, encoding.speeds
        self._slots = encoding.floor.slots[self._speeds.slots]
        self._steps = encoding.floor.steps[self._slots["step"]]
        self._tried: dict[bytes, Built] = {}

    def run(self) -> Built:
        speeds = self._speeds
        kept = speeds.of(self._slots["pinned"], speeds.of(self._slots["published"], 0))
        best = self._at(kept)
        unsettled = self._unsettled(best.draft)
        alike = (np.where(unsettled, n % speeds.counts, kept) for n in range(speeds.counts.max()))
        for built in (self._freeing(unsettled, kept), *map(self._at, alike)):
            best = built if built.beats(best) else best
        return self._moved_for_a_gain(best)

    def _unsettled(self, draft: Draft) -> Table:
        """For each slot, whether its case is new, later than it was, or left out."""
        steps = self._encoding.floor.steps
        worse = draft.steps["start"] > steps["published"]
        worse |= ~draft.blocks["placed"][steps["block"]]
        return np.isin(self._steps["case"], steps["case"][worse & ~steps["started"]])

    def _moved_for_a_gain(self, best: Built) -> Built:
        """To whichever scanner is free sooner; then to the fastest, for as long as that pays."""
        speeds, gain = self._speeds, self._encoding.problem.facility.min_gain
        movable = ~self._steps["frozen"]
        built = self._freeing(movable, speeds.taken_in(best.draft, 0))
        best = built if built.beats(best, gain) else best
        chosen = speeds.taken_in(best.draft, 0)
        slower = np.flatnonzero(movable & (chosen > 0))
        for row in slower[np.argsort(best.draft.steps["start"][self._slots["step"][slower]])]:
            chosen[row] = 0
            if not (built := self._at(chosen)).beats(best, gain):
                break
            best = built
        return best

    def _freeing(self, some: Table, others: Table) -> Built:
        """At the speeds of the scanners that some slots take when they may take any."""
        rough = self._at(np.where(some, NONE, others))
        return self._at(self._speeds.taken_in(rough.draft, others))

    def _at(self, chosen: Table) -> Built:
        if (key := chosen.tobytes()) not in self._tried:
            self._speeds.keep_to(chosen)
            self._tried[key] = _Repair(self._encoding).run()
        return self._tried[key]


def _ranked(wishes: Wishes, blocks: Table, rank: int, time: int | None = None) -> Wishes:
    old = wishes.precedence
    times = old.time if time is None else np.where(blocks, time, old.time)
    return wishes._replace(precedence=Precedence(np.where(blocks, rank, old.rank), times))
