"""What a returning patient's own runs say of their next one."""

import math
from collections.abc import Mapping
from hashlib import blake2b

from agent.core.state.learning import samples
from agent.core.state.learning.samples import Sample

MAX_PATIENTS = 4_000
_WINDOW = 12
_CORRELATION = 0.27
"""Between two visits of one patient."""
_MAX_RESIDUAL = math.log(2)


def own_scale(patients: Mapping[str, bytes], key: str | None, step: str) -> float:
    """The length to expect of this patient, over that of any other."""
    if not key or (window := patients.get(_digest(key))) is None:
        return 1.0
    tag = samples.tag_of(step)
    own = [sample.value for sample in samples.unpack(window) if sample.tag == tag]
    return math.exp(_CORRELATION * sum(own) / (1 + (len(own) - 1) * _CORRELATION))


def with_run(
    patients: dict[str, bytes], key: str, step: str, start: int, residual: float | None
) -> dict[str, bytes]:
    """`residual` is the logarithm of its length over the usual one. None takes the run back."""
    changed, name = patients.copy(), _digest(key)
    clipped = min(max(residual or 0, -_MAX_RESIDUAL), _MAX_RESIDUAL)
    window, sample = changed.pop(name, b""), Sample(start, samples.tag_of(step), clipped)
    if residual is None:
        window = samples.without(window, sample)
    else:
        window = samples.added(window, sample, _WINDOW)
    if window:
        changed[name] = window
    if len(changed) > MAX_PATIENTS:
        del changed[next(iter(changed))]
    return changed


def _digest(key: str) -> str:
    """The key itself is kept no longer than its cases are."""
    return blake2b(key.encode(errors="replace"), digest_size=8).hexdigest()
