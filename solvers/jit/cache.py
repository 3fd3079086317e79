"""Where compiled kernels are kept."""

import hashlib
import os
from pathlib import Path

import numba

_SOLVERS = Path(__file__).parent.parent


def _cache_folder() -> Path:
    """One folder for each version of the kernels.

    Numba looks only at a function's own file, so it would miss a change to a function it calls.
    """
    # Numba compiles again for each installation, so one must not pass for another.
    digest = hashlib.sha256(numba.__version__.encode() + bytes(_SOLVERS))
    for source in sorted([*_SOLVERS.glob("jit/*.py"), *_SOLVERS.glob("*/kernels/**/*.py")]):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    base = os.environ.get("NUMBA_CACHE_DIR") or Path(user_cache, "slotwise")
    return Path(base, f"kernels-{digest.hexdigest()[:16]}")


CACHE_FOLDER = _cache_folder()
