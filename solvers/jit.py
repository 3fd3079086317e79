"""How kernels are compiled, and where the machine code is kept between runs."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_HERE = Path(__file__).parent
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cache_folder() -> Path:
    """One folder for each version of the kernels.

    Numba looks only at a function's own file, so it would miss a change to a function it calls.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted([*_HERE.glob("*.py"), *_HERE.glob("*/kernels/*.py")]):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    base = os.environ.get("NUMBA_CACHE_DIR") or Path(user_cache, "slotwise")
    return Path(base, f"kernels-{digest.hexdigest()[:16]}")


CACHE_FOLDER = _cache_folder()

# Kernels allocate nothing, so reference counting (`_nrt`) can go. With it, every call would
# count every array of a `Floor` up and down, which costs several times the work itself.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: _Function) -> _Function:
    """A kernel that Python calls. It is cached on disk together with all that it calls."""
    default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = default


def kernel(function: _Function) -> _Function:
    """A kernel that only other kernels call."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inline(function: _Function) -> _Function:
    """A kernel so small that calling it would cost more than running it."""
    return cast(_Function, register_jitable(forceinline=True, **_OPTIONS)(function))
