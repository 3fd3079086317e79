"""From a first plan to a proven one.

The relaxation prices every block: a plan that has it costs at least the relaxation's bound plus
the block's reduced cost. So a good plan rules out nearly all blocks, and the proof is left with
the few that remain.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.blocks.dive import dive
from solvers.blocks.feasible import any_plan
from solvers.blocks.greedy import greedy
from solvers.blocks.model import model
from solvers.blocks.neighbourhoods import Neighbourhoods
from solvers.blocks.problem import Floats, Ints, Mask, Problem
from solvers.blocks.program import Answer, Options
from solvers.blocks.pruning import needed
from solvers.stop import Stop

TOLERANCE = 1e-5
"""Costs closer than this are equal."""
_FIRST_ANSWER_SECONDS = 2
"""Even past the deadline: enough to tell of most weeks whether they have a plan at all."""
_FIRST_PROOF_SECONDS = 60
_TRY_SECONDS = 10
_GOOD_GAP = 0.015
_NO_HEURISTICS: Options = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_TRY: Options = {
    **_NO_HEURISTICS,
    "mip_max_nodes": 30,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class Best(NamedTuple):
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
    problem: Problem, stop: Stop, gap: float = 0, start: Ints | None = None
) -> Iterator[Best]:
    """A first answer however late it is, then each better plan or bound.

    It ends once the plan is within `gap` of the bound, as a share of that. `start` is a plan.
    """
    kept = np.flatnonzero(needed(problem))
    if start is not None:
        kept = np.union1d(kept, start)
        start = np.searchsorted(kept, start)
    last = None
    for best in _Search(problem.only(kept), stop, gap).steps(start):
        if last is None or best.cost < last.cost or best.bound > last.bound:
            yield best._replace(chosen=None if best.chosen is None else kept[best.chosen])
        if best.is_within(gap) or stop.reached():
            return
        last = best


class _Search:
    def __init__(self, problem: Problem, stop: Stop, gap: float) -> None:
        self._problem, self._stop, self._gap = problem, stop, gap
        self._best = Best()
        self._floor: Floats = np.zeros(0)
        """For each candidate, the least that a plan with it can cost."""

    def steps(self, start: Ints | None) -> Iterator[Best]:
        problem, size = self._problem, self._problem.candidates.size
        self._offer(start)
        self._offer(greedy(problem))
        if self._best.chosen is None:
            self._find_any(_FIRST_ANSWER_SECONDS)
        yield self._best
        if self._best.chosen is None:
            yield self._find_any(self._stop.seconds_left)
        relaxed = model(problem).relax(self._stop.seconds_left)
        yield self._raise_bound(relaxed.bound)
        if self._best.chosen is None or not math.isfinite(relaxed.bound):
            return
        shares, prices = relaxed.values[:size], np.maximum(relaxed.reduced_costs[:size], 0)
        self._floor = relaxed.bound + prices
        yield self._offer(dive(problem, shares, prices, self._stop))
        yield from self._close_the_gap(Neighbourhoods(problem, shares, prices))

    def _find_any(self, seconds: float) -> Best:
        verdict = any_plan(self._problem, seconds)
        return self._raise_bound(math.inf) if verdict.is_impossible else self._offer(verdict.chosen)

    def _close_the_gap(self, neighbourhoods: Neighbourhoods) -> Iterator[Best]:
        """A proof tells nothing until it ends, so it is begun again with ever more time."""
        seconds, patience = _FIRST_PROOF_SECONDS, neighbourhoods.patience
        while True:
            yield from self._improve(neighbourhoods, patience)
            # HiGHS's own heuristics take half its time, and pay only while the plan is poor.
            heuristics = _NO_HEURISTICS if self._best.is_within(_GOOD_GAP) else {}
            options = {**heuristics, "mip_rel_gap": self._gap / (1 + self._gap)}
            for answer in self._solve(self._promising(), seconds, options):
                # What rounding leaves between the two is no gap.
                is_optimal = answer.is_finished and not self._gap
                yield self._raise_bound(self._best.cost if is_optimal else answer.bound)
            if answer.is_finished:
                return
            seconds, patience = 3 * seconds, 2 * patience + 1

    def _improve(self, neighbourhoods: Neighbourhoods, patience: int) -> Iterator[Best]:
        failures = 0
        while failures < patience:
            before = self._best.cost
            among = neighbourhoods.around(self._plan, self._promising())
            for _ in self._solve(among, _TRY_SECONDS, _TRY):
                yield self._best
            failures = 0 if self._best.cost < before else failures + 1

    @property
    def _plan(self) -> Ints:
        assert self._best.chosen is not None
        return self._best.chosen

    def _promising(self) -> Mask:
        """The blocks that a better plan could have."""
        return self._floor <= self._best.cost + TOLERANCE

    def _solve(self, among: Mask, seconds: float, options: Options) -> Iterator[Answer]:
        """Among these blocks and the plan's own. Takes each better plan as it is found."""
        which = np.union1d(np.flatnonzero(among), self._plan)
        program, start = model(self._problem.only(which)), np.isin(which, self._plan).astype(float)
        for answer in program.answers(min(seconds, self._stop.seconds_left), options, start):
            if answer.values is not None:
                self._offer(which[answer.values[: len(which)] > 0.5])
            yield answer

    def _offer(self, chosen: Ints | None) -> Best:
        if chosen is not None:
            cost = float(self._problem.candidates.cost[chosen].sum())
            if cost < self._best.cost - TOLERANCE:
                self._best = Best(chosen, cost, min(cost, self._best.bound))
        return self._best

    def _raise_bound(self, bound: float) -> Best:
        self._best = self._best._replace(bound=min(self._best.cost, max(self._best.bound, bound)))
        return self._best
