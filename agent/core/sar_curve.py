"""The SAR that a timeline predicts, as a moving mean."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.protocol import Protocol, Segment


class Curve(NamedTuple):
    """Straight between its points, so its peak is one of them."""

    times: NDArray[np.float64]
    w_per_kg: NDArray[np.float64]

    @property
    def peak(self) -> float:
        return float(self.w_per_kg.max())


def sar_curve(protocol: Protocol, segments: Sequence[Segment], window: float) -> Curve:
    """The mean over the `window` seconds before each time, from 0 to the last segment's end."""
    power = {scan.id: scan.w_per_kg or 0.0 for scan in protocol.scans}
    edges = np.array([(each.start, each.end) for each in segments]).ravel()
    gained = [(0, power[each.scan] * (each.end - each.start)) for each in segments]
    energy = np.cumsum(gained)
    times = np.unique(np.concatenate([[0], edges, edges + window]).clip(0, edges[-1]))
    within = np.interp(times, edges, energy) - np.interp(times - window, edges, energy)
    return Curve(times, within / window)
