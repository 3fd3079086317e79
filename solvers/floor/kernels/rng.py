"""A Lehmer random number generator (MINSTD), whose state is the `rng` field of a search's state.

The state is below 2**31, so no product overflows 64 bits, and plain Python draws the same numbers.
"""

import numpy as np

from solvers.floor.kernels.records import Row
from solvers.jit import kernel

_MODULUS = (1 << 31) - 1
_MULTIPLIER = 48_271


def initial_rng_state(seed: int) -> int:
    return int(np.random.default_rng(seed).integers(1, _MODULUS))


@kernel
def random_below(state: Row, count: int) -> int:
    """An integer from 0 to `count` - 1. `count` is at most 2**31."""
    state.rng = state.rng * _MULTIPLIER % _MODULUS
    drawn: int = state.rng * count >> 31
    return drawn


@kernel
def random_uniform(state: Row) -> float:
    """Above 0, and at most 1."""
    return (random_below(state, 1 << 30) + 1) / (1 << 30)
