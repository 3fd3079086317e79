"""Any plan at all, whatever it costs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.blocks.greedy import greedy
from solvers.blocks.model import model
from solvers.blocks.problem import OPEN, Candidates, Ints, Mask, Needs, Problem
from solvers.blocks.pruning import needed


class Verdict(NamedTuple):
    chosen: Ints | None
    is_impossible: bool = False
    """With no plan either, time ran out."""


def any_plan(problem: Problem, seconds: float) -> Verdict:
    """With no costs a long block is as good as two short ones, so few blocks are left to try."""
    blocks = problem.candidates
    counts = (blocks.group == OPEN) & math.isfinite(problem.most_open_cost)
    free = problem.costing(blocks.cost * counts)
    kept = np.flatnonzero(needed(free))
    if (chosen := greedy(free.only(kept))) is not None:
        return Verdict(kept[chosen])
    answer = model(free.only(kept)).solve(seconds, {"mip_rel_gap": 1e9})
    if answer.values is None:
        return Verdict(None, answer.bound == math.inf)
    return Verdict(kept[answer.values[: len(kept)] > 0.5])


def with_pool(problem: Problem, where: Mask, slots: int, optional: bool) -> Problem:
    """Adds one group that has no rules and no costs, to stand for several real ones."""
    lab, day, start = np.nonzero(where)
    group = np.full_like(lab, len(problem.needs))
    pool = Candidates(group, lab, day, start, np.ones_like(lab), np.zeros(len(lab)))
    needs = Needs(slots, 1, len(problem.usable), False, optional)
    candidates = Candidates.joined([problem.candidates, pool])
    return replace(problem, candidates=candidates, needs=(*problem.needs, needs))
