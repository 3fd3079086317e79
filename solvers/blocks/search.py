"""From a first plan to a proven one, by reduced-cost fixing.

A plan that has a given block costs at least the relaxation's bound plus that block's reduced cost.
So a good plan rules out nearly all blocks, and the proof needs only the few that remain.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.blocks.dive import dive
from solvers.blocks.feasibility import find_feasible
from solvers.blocks.greedy import greedy
from solvers.blocks.mip import HighsOptions, MipResult
from solvers.blocks.model import build_program
from solvers.blocks.neighbourhoods import BlockNeighbourhoods
from solvers.blocks.problem import BlockProblem, Floats, Ints, Mask
from solvers.blocks.pruning import non_dominated
from solvers.stop import Stop

TOLERANCE = 1e-5
"""Costs closer than this are equal."""
_FIRST_ANSWER_SECONDS = 2
"""Even past the deadline: enough to tell of most weeks whether they have a plan at all."""
_FIRST_PROOF_SECONDS = 60
_NEIGHBOURHOOD_SECONDS = 10
_GOOD_GAP = 0.015
_NO_HEURISTICS: HighsOptions = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_NEIGHBOURHOOD_OPTIONS: HighsOptions = {
    **_NO_HEURISTICS,
    "mip_max_nodes": 30,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class BestBlockPlan(NamedTuple):
    """The best plan found so far, and the best lower bound."""

    chosen: Ints | None = None
    """Indices of the problem's candidates."""
    cost: float = math.inf
    bound: float = -math.inf
    """No plan costs less. Infinite if there is none."""

    def is_within(self, gap: float) -> bool:
        if not math.isfinite(self.bound):
            return self.bound > 0
        return self.cost <= self.bound * (1 + gap) + TOLERANCE


def search(
    problem: BlockProblem, stop: Stop, gap: float = 0, start: Ints | None = None
) -> Iterator[BestBlockPlan]:
    """A first answer however late it is, then each better plan or bound.

    It ends once the plan is within `gap` of the bound, as a share of that. `start` is a plan.
    """
    indices = np.flatnonzero(non_dominated(problem))
    if start is not None:
        indices = np.union1d(indices, start)
        start = np.searchsorted(indices, start)
    last = None
    for best in _BlockSearch(problem.only(indices), stop, gap).steps(start):
        if last is None or best.cost < last.cost or best.bound > last.bound:
            yield best._replace(chosen=None if best.chosen is None else indices[best.chosen])
        if best.is_within(gap) or stop.reached():
            return
        last = best


class _BlockSearch:
    """One search: greedy plan, relaxation, dive, neighbourhoods and proof, in that order."""

    def __init__(self, problem: BlockProblem, stop: Stop, gap: float) -> None:
        self._problem, self._stop, self._gap = problem, stop, gap
        self._best = BestBlockPlan()
        self._cost_bounds: Floats = np.zeros(0)
        """For each candidate, the least that a plan with it can cost."""

    def steps(self, start: Ints | None) -> Iterator[BestBlockPlan]:
        problem, size = self._problem, self._problem.candidates.size
        self._offer(start)
        self._offer(greedy(problem))
        if self._best.chosen is None:
            self._find_any(_FIRST_ANSWER_SECONDS)
        yield self._best
        if self._best.chosen is None:
            yield self._find_any(self._stop.seconds_left)
        relaxed = build_program(problem).relax(self._stop.seconds_left)
        yield self._raise_bound(relaxed.bound)
        if self._best.chosen is None or not math.isfinite(relaxed.bound):
            return
        fractions, reduced_costs = (
            relaxed.values[:size],
            np.maximum(relaxed.reduced_costs[:size], 0),
        )
        self._cost_bounds = relaxed.bound + reduced_costs
        yield self._offer(dive(problem, fractions, reduced_costs, self._stop))
        yield from self._close_the_gap(BlockNeighbourhoods(problem, fractions, reduced_costs))

    def _find_any(self, seconds: float) -> BestBlockPlan:
        verdict = find_feasible(self._problem, seconds)
        return self._raise_bound(math.inf) if verdict.is_impossible else self._offer(verdict.chosen)

    def _close_the_gap(self, neighbourhoods: BlockNeighbourhoods) -> Iterator[BestBlockPlan]:
        """Alternates neighbourhood search with attempts at a proof.

        HiGHS reports its bound only when a call ends, so each attempt has a time limit, longer than
        the one before.
        """
        seconds, patience = _FIRST_PROOF_SECONDS, neighbourhoods.patience
        while True:
            yield from self._improve(neighbourhoods, patience)
            # HiGHS's own heuristics take half its time, and pay only while the plan is poor.
            heuristics = _NO_HEURISTICS if self._best.is_within(_GOOD_GAP) else {}
            options = {**heuristics, "mip_rel_gap": self._gap / (1 + self._gap)}
            for answer in self._solve(self._promising(), seconds, options):
                # After a proof, any difference between the cost and the bound is only rounding.
                is_optimal = answer.is_finished and not self._gap
                yield self._raise_bound(self._best.cost if is_optimal else answer.bound)
            if answer.is_finished:
                return
            seconds, patience = 3 * seconds, 2 * patience + 1

    def _improve(
        self, neighbourhoods: BlockNeighbourhoods, patience: int
    ) -> Iterator[BestBlockPlan]:
        failures = 0
        while failures < patience:
            before = self._best.cost
            among = neighbourhoods.around(self._plan, self._promising())
            for _ in self._solve(among, _NEIGHBOURHOOD_SECONDS, _NEIGHBOURHOOD_OPTIONS):
                yield self._best
            failures = 0 if self._best.cost < before else failures + 1

    @property
    def _plan(self) -> Ints:
        assert self._best.chosen is not None
        return self._best.chosen

    def _promising(self) -> Mask:
        """The blocks that a better plan could have."""
        return self._cost_bounds <= self._best.cost + TOLERANCE

    def _solve(self, among: Mask, seconds: float, options: HighsOptions) -> Iterator[MipResult]:
        """Among these blocks and the plan's own. Takes each better plan as it is found."""
        which = np.union1d(np.flatnonzero(among), self._plan)
        program, start = (
            build_program(self._problem.only(which)),
            np.isin(which, self._plan).astype(float),
        )
        for answer in program.answers(min(seconds, self._stop.seconds_left), options, start):
            if answer.values is not None:
                self._offer(which[answer.values[: len(which)] > 0.5])
            yield answer

    def _offer(self, chosen: Ints | None) -> BestBlockPlan:
        if chosen is not None:
            cost = float(self._problem.candidates.cost[chosen].sum())
            if cost < self._best.cost - TOLERANCE:
                self._best = BestBlockPlan(chosen, cost, min(cost, self._best.bound))
        return self._best

    def _raise_bound(self, bound: float) -> BestBlockPlan:
        self._best = self._best._replace(bound=min(self._best.cost, max(self._best.bound, bound)))
        return self._best
