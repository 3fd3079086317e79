"""A diving heuristic: fix the blocks with the largest fractions, and solve the relaxation again."""

import math

import numpy as np

from solvers.blocks.mip import is_integral
from solvers.blocks.model import build_program
from solvers.blocks.problem import OPEN, BlockProblem, Floats, Ints, Mask
from solvers.stop import Stop

_CANDIDATES_PER_SLOT = 12
_NEARLY_ONE = 0.99


def dive(
    problem: BlockProblem, fractions: Floats, reduced_costs: Floats, stop: Stop
) -> Ints | None:
    """The chosen candidates, or None at a dead end."""
    is_open = problem.candidates.group == OPEN
    active = is_open | (fractions > 0)
    active[np.argsort(reduced_costs)[: _CANDIDATES_PER_SLOT * problem.usable.sum()]] = True
    fixed = np.zeros(0, np.int64)
    while not is_integral(fractions):
        wanted = np.where(is_open, 0, fractions)
        wanted[fixed] = 0
        if not wanted.any():
            return None
        more = np.argsort(-wanted, kind="stable")[: (wanted > _NEARLY_ONE).sum() + 1]
        if (found := _relaxed(problem, active, np.append(fixed, more), stop)) is not None:
            fixed = np.append(fixed, more)
        else:
            active[more[-1]] = False
            if (found := _relaxed(problem, active, fixed, stop)) is None:
                return None
        fractions = found
    return np.flatnonzero(fractions > 0.5)


def _relaxed(problem: BlockProblem, active: Mask, fixed: Ints, stop: Stop) -> Floats | None:
    """The relaxation's values, or None. Fixing a block removes all that overlap it."""
    among = np.union1d(np.flatnonzero(active & problem.compatible_with(fixed)), fixed)
    relaxed = build_program(problem.only(among)).relax(stop.seconds_left)
    if not math.isfinite(relaxed.bound):
        return None
    fractions = np.zeros(len(active))
    fractions[among] = relaxed.values[: len(among)]
    return fractions
