"""How kernels are compiled, and where the machine code is kept between runs.

This package leans on numba's internals, which is why pyproject.toml holds numba to one release.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from solvers.jit.by_reference import by_reference
from solvers.jit.cache import CACHE_FOLDER
from solvers.jit.interpreted import interpreted
from solvers.jit.linking import Part, WholeProgram

__all__ = ["CACHE_FOLDER", "JIT_DISABLED", "by_reference", "entry", "kernel"]

JIT_DISABLED = bool(numba.config.DISABLE_JIT)
"""Whether `NUMBA_DISABLE_JIT` is set, so that kernels run as plain Python."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) can go.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: _Function) -> _Function:
    """A kernel that Python calls. It is cached on disk together with all that it calls."""
    if JIT_DISABLED:
        return cast(_Function, interpreted(function))
    default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        compile_ = numba.njit(cache=True, pipeline_class=WholeProgram, **_OPTIONS)
        return cast(_Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = default


def kernel(function: _Function) -> _Function:
    """A kernel that only other kernels call."""
    return function if JIT_DISABLED else cast(_Function, Part(function, **_OPTIONS))
