"""From a first plan to a proven one.

The relaxation prices every block: a plan that has it costs at least the relaxation's bound plus
the block's reduced cost. So a good plan rules out nearly all blocks, and the proof is left with
the few that remain.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.blocks.feasible import any_plan
from solvers.blocks.greedy import greedy
from solvers.blocks.model import model
from solvers.blocks.neighbourhoods import Neighbourhoods
from solvers.blocks.problem import OPEN, Floats, Ints, Mask, Problem
from solvers.blocks.program import Options, is_whole
from solvers.blocks.pruning import needed
from solvers.stop import Stop

TOLERANCE = 1e-5
"""Costs closer than this are equal."""
_DIVE_BLOCKS_A_SLOT = 12
_FIRST_PROOF_SECONDS = 60
_TRY_SECONDS = 10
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
_PROOF: Options = {**_NO_HEURISTICS, "mip_pscost_minreliable": 1}
PATIENCE = 4


class Best(NamedTuple):
    chosen: Ints | None = None
    """Indices of the problem's candidates."""
    cost: float = math.inf
    bound: float = -math.inf
    """No plan costs less. Infinite if there is none."""

    def is_within(self, gap: float) -> bool:
        return (
            self.bound == math.inf
            or self.cost - self.bound <= gap * abs(self.bound) + TOLERANCE < math.inf
        )


def search(
    problem: Problem, stop: Stop, gap: float = 0, start: Ints | None = None
) -> Iterator[Best]:
    """Each better plan or bound, until the plan is within `gap` of the bound, as a share of it."""
    kept = np.flatnonzero(needed(problem))
    if start is not None:
        kept = np.union1d(kept, start)
        start = np.searchsorted(kept, start)
    state, last = _Search(problem.only(kept), stop, gap), Best()
    for best in state.steps(start):
        if best.cost < last.cost or best.bound > last.bound:
            yield best._replace(chosen=None if best.chosen is None else kept[best.chosen])
        if (last := best).is_within(gap) or stop.reached():
            return


class _Search:
    def __init__(self, problem: Problem, stop: Stop, gap: float) -> None:
        self._problem, self._stop, self._gap = problem, stop, gap
        self._best = Best()
        self._floor: Floats = np.zeros(0)
        """For each candidate, the least that a plan with it can cost."""

    def steps(self, start: Ints | None) -> Iterator[Best]:
        self._offer(start)
        yield self._offer(greedy(self._problem))
        size = self._problem.candidates.size
        relaxed = model(self._problem).relax(self._stop.seconds_left)
        yield self._raise_bound(relaxed.bound)
        if not math.isfinite(relaxed.bound):
            return
        shares, prices = relaxed.values[:size], np.maximum(relaxed.reduced_costs[:size], 0)
        self._floor = relaxed.bound + prices
        yield self._offer(self._dive(shares))
        if self._best.chosen is None:
            verdict = any_plan(self._problem, self._stop.seconds_left)
            yield (
                self._raise_bound(math.inf)
                if verdict.is_impossible
                else self._offer(verdict.chosen)
            )
        neighbourhoods = Neighbourhoods(self._problem, shares, prices)
        seconds, patience = _FIRST_PROOF_SECONDS, PATIENCE * len(self._problem.needs) // 16
        while True:
            yield from self._improve(neighbourhoods, patience)
            yield self._prove(seconds)
            seconds, patience = 3 * seconds, 2 * patience + 1

    def _dive(self, shares: Floats) -> Ints | None:
        """Fixes the blocks that the relaxation is surest of, and relaxes what is left."""
        problem, blocks = self._problem, self._problem.candidates
        cheap = np.argsort(self._floor)[: _DIVE_BLOCKS_A_SLOT * problem.usable.sum()]
        live = (blocks.group == OPEN) | (shares > 0)
        live[cheap] = True
        fixed = sure = np.zeros(0, np.int64)
        while not is_whole(shares):
            unsure = np.where(blocks.group == OPEN, 0, shares)
            unsure[fixed] = 0
            order = np.argsort(-unsure, kind="stable")
            if not unsure.any():
                return None
            count = int((unsure > 0.99).sum())
            sure, fixed = fixed, np.append(fixed, order[: count + 1])
            now = np.union1d(np.flatnonzero(live & problem.beside(fixed)), fixed)
            relaxed = model(problem.only(now)).relax(self._stop.seconds_left)
            if not math.isfinite(relaxed.bound):
                live[fixed[-1]] = False
                fixed = sure
                now = np.union1d(np.flatnonzero(live & problem.beside(fixed)), fixed)
                relaxed = model(problem.only(now)).relax(self._stop.seconds_left)
                if not math.isfinite(relaxed.bound):
                    return None
            shares = np.zeros(blocks.size)
            shares[now] = relaxed.values[: len(now)]
        return np.flatnonzero(shares > 0.5)

    def _improve(self, neighbourhoods: Neighbourhoods, patience: int) -> Iterator[Best]:
        failures = 0
        while self._best.chosen is not None and failures < patience:
            before = self._best.cost
            around = neighbourhoods.around(self._best.chosen, self._promising())
            self._solve(around, min(_TRY_SECONDS, self._stop.seconds_left), _TRY)
            failures = 0 if self._best.cost < before else failures + 1
            yield self._best

    def _prove(self, seconds: float) -> Best:
        options = {
            **(_PROOF if self._best.chosen is not None else {}),
            "mip_rel_gap": self._gap / (1 + self._gap),
        }
        bound = self._solve(self._promising(), min(seconds, self._stop.seconds_left), options)
        return self._raise_bound(bound)

    def _promising(self) -> Mask:
        """The blocks that a better plan could have."""
        return self._floor <= self._best.cost + TOLERANCE

    def _solve(self, among: Mask, seconds: float, options: Options) -> float:
        """Takes a better plan if it finds one, and gives a bound on the plans of these blocks."""
        start = np.zeros(len(among))
        if self._best.chosen is not None:
            start[self._best.chosen] = 1
        which = np.flatnonzero(among | (start > 0))
        answer = model(self._problem.only(which)).solve(
            seconds, options, start[which] if start.any() else None
        )
        if answer.values is not None:
            self._offer(which[answer.values[: len(which)] > 0.5])
        return answer.bound

    def _offer(self, chosen: Ints | None) -> Best:
        if chosen is not None:
            cost = float(self._problem.candidates.cost[chosen].sum())
            if cost < self._best.cost - TOLERANCE:
                self._best = Best(chosen, cost, min(cost, self._best.bound))
        return self._best

    def _raise_bound(self, bound: float) -> Best:
        self._best = self._best._replace(bound=min(self._best.cost, max(self._best.bound, bound)))
        return self._best
