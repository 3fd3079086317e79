from typing import NamedTuple

import numba
import numpy as np
import pytest

from solvers.jit import by_reference, kernel
from solvers.jit.linking import WholeProgram


@by_reference
class Shelf(NamedTuple):
    numbers: np.ndarray


@kernel
def _pick(shelf, index):
    return shelf.numbers[index]


@numba.njit(pipeline_class=WholeProgram)
def pick(shelf, index):
    return _pick(shelf, index)


def test_a_kernel_reads_rows_through_a_reference():
    assert pick(Shelf(np.array([5, 6, 7])), 2) == 7


@pytest.mark.parametrize("index", [-1, 3])
def test_an_index_out_of_range_is_an_exception_that_names_the_kernel(index):
    with pytest.raises(IndexError, match="_pick"):
        pick(Shelf(np.array([5, 6, 7])), index)


def test_python_cannot_call_a_part():
    with pytest.raises(TypeError, match="only a kernel"):
        _pick(Shelf(np.array([5])), 0)
