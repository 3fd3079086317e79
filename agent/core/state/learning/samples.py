"""A window of observations, packed into bytes so that it is immutable and small to store.

The observations themselves are kept, and not running sums, so that one can be taken back.
"""

import struct
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

_PACKED = struct.Struct("<qIf")
_IDENTITY = struct.Struct("<qI")
_FIELDS = np.dtype([("at", "<i8"), ("tag", "<u4"), ("value", "<f4")])


class Sample(NamedTuple):
    """One observation. `at` and `tag` together tell it from every other."""

    at: int
    tag: int
    value: float


def tag_of(*names: object) -> int:
    return zlib.crc32("\n".join(map(str, names)).encode(errors="replace"))


def count(window: bytes) -> int:
    return len(window) // _PACKED.size


def values(window: bytes) -> Values:
    """Oldest first."""
    return np.frombuffer(window, _FIELDS)["value"].astype(np.float64)


def unpack(window: bytes) -> list[Sample]:
    return list(map(Sample._make, _PACKED.iter_unpack(window)))


def pack(samples: list[Sample]) -> bytes:
    return b"".join(_PACKED.pack(*sample) for sample in samples)


def added(window: bytes, sample: Sample, size: int) -> bytes:
    """With this as the newest of at most `size`."""
    return (without(window, sample) + _PACKED.pack(*sample))[-size * _PACKED.size :]


def without(window: bytes, sample: Sample) -> bytes:
    name = _IDENTITY.pack(sample.at, sample.tag)
    place = window.find(name)
    while place > 0 and place % _PACKED.size:
        place = window.find(name, place + 1)
    return window if place < 0 else window[:place] + window[place + _PACKED.size :]


def strata(count: int) -> Values:
    """The middles of equally likely strata, between 0 and 1."""
    return (np.arange(count) + 0.5) / count
