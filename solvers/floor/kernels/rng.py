"""Random numbers whose state is part of the search, so that a seed gives one result."""

import numpy as np

from solvers.floor.kernels.records import Row
from solvers.jit import kernel

_MODULUS = (1 << 31) - 1
_MULTIPLIER = 48_271


def seeded(seed: int) -> int:
    return int(np.random.default_rng(seed).integers(1, _MODULUS))


@kernel
def below(walk: Row, count: int) -> int:
    walk.random = walk.random * _MULTIPLIER % _MODULUS
    drawn: int = walk.random * count >> 31
    return drawn


@kernel
def uniform(walk: Row) -> float:
    """Above 0, and at most 1."""
    return (below(walk, 1 << 30) + 1) / (1 << 30)
