"""Finding any feasible plan, whatever it costs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.blocks.greedy import greedy
from solvers.blocks.model import build_program
from solvers.blocks.problem import OPEN, BlockProblem, Candidates, GroupDemand, Ints, Mask
from solvers.blocks.pruning import non_dominated


class FeasibilityResult(NamedTuple):
    """The result of a search for a feasible plan."""

    chosen: Ints | None
    is_impossible: bool = False
    """If this is false and there is no plan, time ran out."""


def find_feasible(problem: BlockProblem, seconds: float) -> FeasibilityResult:
    """Looks for a plan with the costs set to zero.

    With no costs a long block is as good as two short ones, so few blocks are left to try.
    """
    blocks = problem.candidates
    has_cost = (blocks.group == OPEN) & math.isfinite(problem.max_open_cost)
    costless = problem.with_costs(np.where(has_cost, blocks.cost, 0.0))
    indices = np.flatnonzero(non_dominated(costless))
    if (chosen := greedy(costless.only(indices))) is not None:
        return FeasibilityResult(indices[chosen])
    answer = build_program(costless.only(indices)).solve(seconds, {"mip_rel_gap": 1e9})
    if answer.values is None:
        return FeasibilityResult(None, answer.bound == math.inf)
    return FeasibilityResult(indices[answer.values[: len(indices)] > 0.5])


def with_aggregate_group(
    problem: BlockProblem, where: Mask, slots: int, optional: bool
) -> BlockProblem:
    """Adds one group that has no rules and no costs, to stand for several real ones."""
    lab, day, start = np.nonzero(where)
    group = np.full_like(lab, len(problem.needs))
    aggregate = Candidates(group, lab, day, start, np.ones_like(lab), np.zeros(len(lab)))
    needs = GroupDemand(slots, 1, len(problem.usable), False, optional)
    candidates = Candidates.joined([problem.candidates, aggregate])
    return replace(problem, candidates=candidates, needs=(*problem.needs, needs))
