"""The best and the worst that each group, and open time, could get: the ends of the scores (16)."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.blocks.feasibility import with_aggregate_group
from solvers.blocks.mip import BinaryProgram, is_integral
from solvers.blocks.model import build_program, model_of_one_group
from solvers.blocks.problem import OPEN, BlockProblem, Candidates, GroupDemand
from solvers.blocks.pruning import non_dominated_in_group

_MAX_NODES, _MAX_VARIABLES = 100, 800
"""Beyond these a bound stands in, which makes a range a little wider and never narrower."""


class CostRange(NamedTuple):
    """The lowest and the highest cost that a group, or open time, could have."""

    best: float
    worst: float

    def score(self, cost: float) -> float:
        """From 1, the best, to 10."""
        if self.worst - self.best < 1e-6:
            return 1.0
        return 1 + 9 * (cost - self.best) / (self.worst - self.best)


class CostRanges(NamedTuple):
    """The cost range of each group, by its id, and of open time."""

    groups: dict[str, CostRange]
    open: CostRange


def ranges(problem: BlockProblem) -> CostRanges:
    blocks = problem.candidates
    groups = {
        group.id: _of_group(blocks.take(blocks.group == index), needs)
        for index, (group, needs) in enumerate(zip(problem.week.groups, problem.needs, strict=True))
    }
    return CostRanges(groups, _of_open_time(problem))


def _of_group(blocks: Candidates, needs: GroupDemand) -> CostRange:
    """The group's range under its own rules, with the labs to itself."""

    def signed(sign: int) -> BinaryProgram:
        priced = blocks._replace(cost=sign * blocks.cost)
        return model_of_one_group(priced.take(non_dominated_in_group(priced, needs)), needs)

    return _range(signed)


def _of_open_time(problem: BlockProblem) -> CostRange:
    """Open time's range under its own rules, with the groups' slots wherever any can be."""
    is_open = problem.candidates.group == OPEN
    where = problem.covered(problem.candidates.take(~is_open))
    slots = sum(needs.slots for needs in problem.needs)
    pooled = with_aggregate_group(
        replace(problem.only(is_open), needs=()), where, slots, optional=False
    )
    return _range(lambda sign: build_program(pooled.with_costs(sign * pooled.candidates.cost)))


def _range(signed: Callable[[int], BinaryProgram]) -> CostRange:
    return CostRange(_lower_bound(signed(1)), -_lower_bound(signed(-1)))


def _lower_bound(program: BinaryProgram) -> float:
    relaxed = program.relax(math.inf)
    if is_integral(relaxed.values):
        return relaxed.bound
    prices = relaxed.reduced_costs
    cut = np.sort(prices)[_MAX_VARIABLES] if len(prices) > _MAX_VARIABLES else math.inf
    program.add(program.rows(1, most=0), np.flatnonzero(prices >= cut))
    answer = program.solve(math.inf, {"mip_max_nodes": _MAX_NODES})
    # A solution with a variable that was cut costs at least its price more than the relaxation.
    return max(relaxed.bound, min(answer.bound, relaxed.bound + cut))
