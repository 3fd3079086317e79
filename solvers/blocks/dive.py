"""A good plan from a relaxation: fix the blocks that it is surest of, and relax what is left."""

import math

import numpy as np

from solvers.blocks.model import model
from solvers.blocks.problem import OPEN, Floats, Ints, Mask, Problem
from solvers.blocks.program import is_whole
from solvers.stop import Stop

_BLOCKS_A_SLOT = 12
_SURE = 0.99


def dive(problem: Problem, shares: Floats, prices: Floats, stop: Stop) -> Ints | None:
    """The chosen candidates, or None at a dead end."""
    is_open = problem.candidates.group == OPEN
    live = is_open | (shares > 0)
    live[np.argsort(prices)[: _BLOCKS_A_SLOT * problem.usable.sum()]] = True
    fixed = np.zeros(0, np.int64)
    while not is_whole(shares):
        wanted = np.where(is_open, 0, shares)
        wanted[fixed] = 0
        if not wanted.any():
            return None
        more = np.argsort(-wanted, kind="stable")[: (wanted > _SURE).sum() + 1]
        if (found := _relaxed(problem, live, np.append(fixed, more), stop)) is not None:
            fixed = np.append(fixed, more)
        else:
            live[more[-1]] = False
            if (found := _relaxed(problem, live, fixed, stop)) is None:
                return None
        shares = found
    return np.flatnonzero(shares > 0.5)


def _relaxed(problem: Problem, live: Mask, fixed: Ints, stop: Stop) -> Floats | None:
    """A fixed block is chosen because nothing else is left to cover its slots."""
    among = np.union1d(np.flatnonzero(live & problem.beside(fixed)), fixed)
    relaxed = model(problem.only(among)).relax(stop.seconds_left)
    if not math.isfinite(relaxed.bound):
        return None
    shares = np.zeros(len(live))
    shares[among] = relaxed.values[: len(among)]
    return shares
