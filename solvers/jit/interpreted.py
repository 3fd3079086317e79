"""Runs kernels as plain Python, for a debugger or a profiler, when `NUMBA_DISABLE_JIT=1` is set.

Kernels get views of their arrays that behave as the arrays do in compiled code. Bare numpy would
not: it counts a negative index from the end, and its `True + True` is `True`. The views give
Python's own numbers, whose floats are the same 64 bits as the compiled ones. Python's integers
never overflow, so a kernel must not rely on wrapping around.
"""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import NDArray


class RecordView:
    """One row of a record array. Its fields are attributes, and a write goes to the array."""

    __slots__ = ("_row",)

    def __init__(self, row: np.void) -> None:
        object.__setattr__(self, "_row", row)

    def __getattr__(self, field: str) -> Any:
        try:
            return self._row[field].item()
        except ValueError:
            raise AttributeError(f"the record has no field {field}") from None

    def __setattr__(self, field: str, value: Any) -> None:
        self._row[field] = value

    def __repr__(self) -> str:
        return repr(dict(zip(self._row.dtype.names, self._row.item(), strict=True)))


class ArrayView:
    """An array whose rows can be read, written and counted, like `Rows` in compiled code."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[Any]:
        return map(_view, self.array)

    def __getitem__(self, index: int) -> Any:
        row = self.array[self._checked(index)]
        return RecordView(row) if isinstance(row, np.void) else row.item()

    def __setitem__(self, index: int, value: Any) -> None:
        self.array[self._checked(index)] = value._row if isinstance(value, RecordView) else value

    def __repr__(self) -> str:
        return repr(list(self))

    def _checked(self, index: int) -> int:
        if not 0 <= index < len(self.array):
            raise IndexError(f"no row {index} among {len(self.array)}")
        return index


def _view(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return ArrayView(value)
    if isinstance(value, np.void):
        return RecordView(value)
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "_fields"):
        return value._make(map(_view, value))
    return value


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel that Python calls, so that it gets views in place of its arrays."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return function(*map(_view, arguments))

    return call
