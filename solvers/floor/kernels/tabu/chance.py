"""Random numbers whose state is part of the search, so that a seed gives one result."""

from solvers.floor.kernels.records import Row
from solvers.jit import kernel

MODULUS = (1 << 31) - 1
_MULTIPLIER = 48_271


@kernel
def below(walk: Row, count: int) -> int:
    walk.random = walk.random * _MULTIPLIER % MODULUS
    drawn: int = walk.random * count >> 31
    return drawn


@kernel
def uniform(walk: Row) -> float:
    """Above 0, and at most 1."""
    return (below(walk, 1 << 30) + 1) / (1 << 30)
