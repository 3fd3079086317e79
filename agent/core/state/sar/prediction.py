"""What a protocol predicts: the timeline of what remains at some heat, and the power along it.

Heat is measured power over predicted power: 1 is as predicted.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.core.state.protocols import checked
from schemas.facility import Resource, Sar
from schemas.protocol import Progress, Protocol, Scan, Segment, Timeline, sar_windows

# Readings are not stamped with the segment that they measure, so the exam may be this far from
# where the clock says it is.
_SHIFTS = np.arange(-30, 31)
_SEGMENTS_ONLY = 1.25


class HeatEstimate(NamedTuple):
    """The heats that could explain some readings, and the likeliest of them."""

    least: float
    most: float
    likely: float

    def allows(self, heat: float, band: float = 0) -> bool:
        return self.least <= heat * (1 + band) and heat * (1 - band) <= self.most


class MeasuredEnergy(NamedTuple):
    """What the readings of a stretch of time add up to."""

    seconds: int
    powered_seconds: int
    joules: float
    """Per kg."""


class SarPrediction:
    """The energy that a timeline predicts, to hold readings against."""

    def __init__(self, protocol: Protocol, timeline: Timeline) -> None:
        self.timeline = timeline
        power = {scan.id: scan.w_per_kg for scan in protocol.scans}
        powers = [power[segment.scan] for segment in timeline.segments]
        self._edges = np.array([segment[1:] for segment in timeline.segments]).ravel()
        self._joules = self._running_total([watts or 0 for watts in powers])
        self._powered = self._running_total([bool(watts) for watts in powers])
        self._unknown = self._running_total([watts is None for watts in powers])

    @staticmethod
    @lru_cache(maxsize=64)
    def of(protocol: Protocol, timeline: Timeline) -> "SarPrediction":
        return SarPrediction(protocol, timeline)

    def evidence(self, start: float, measured: MeasuredEnergy) -> HeatEstimate | None:
        """Of readings that begin `start` seconds into the timeline. None if it predicts nothing."""
        starts = np.clip(start + _SHIFTS, 0, max(0, self.timeline.seconds - measured.seconds))
        joules, powered, unknown = (
            np.interp(starts + measured.seconds, self._edges, total)
            - np.interp(starts, self._edges, total)
            for total in (self._joules, self._powered, self._unknown)
        )
        here = len(_SHIFTS) // 2
        if unknown.max() > 0 or joules[here] <= 0:
            return None
        # A second without power is dead time if the feed reports segments, or else a lost reading.
        by_segment = measured.powered_seconds <= _SEGMENTS_ONLY * powered.max()
        due = np.maximum(powered, 1) if by_segment else measured.seconds
        reported = np.maximum(joules * np.minimum(1, measured.powered_seconds / due), 1e-9)
        predicted = joules[here] if measured.joules > joules[here] else reported[here]
        bounds = (joules.max(), reported.min(), predicted)
        return HeatEstimate(*(measured.joules / float(bound) for bound in bounds))

    def _running_total(self, rates: list[float]) -> NDArray[np.float64]:
        """At each segment's start and end."""
        gains = np.zeros(len(self._edges))
        gains[1::2] = np.diff(self._edges)[::2] * rates
        return gains.cumsum()


def predict_rest(
    protocol: Protocol, scanner: Resource, progress: Progress, heat: float
) -> SarPrediction:
    """Timed at that heat. Its powers stay as predicted, so that every heat has one measure."""
    sar = scanner.sar.model_dump_json() if scanner.sar else None
    done = tuple(progress.done.items())
    return _rest(protocol, sar, bool(scanner.interleaves), (done, progress.recent), heat)


@lru_cache(maxsize=64)
def _rest(
    protocol: Protocol,
    settings: str | None,
    interleaves: bool,
    so_far: tuple[tuple[tuple[str, int], ...], tuple[Segment, ...]],
    heat: float,
) -> SarPrediction:
    from solvers.interleave import in_turn, interleave, rescaled

    sar = None if settings is None else Sar.model_validate_json(settings)
    # No wait undoes an exam's total energy. The cap has an alert of its own.
    sar = sar and sar.model_copy(update={"max_kj_per_kg": None})
    heated = protocol.model_copy(
        update={"scans": tuple(_heated(protocol, scan, sar, heat) for scan in protocol.scans)}
    )
    for name in {scan.limited_by for scan in protocol.scans}:
        if name and name.strip().casefold() == "sar":
            heated = rescaled(heated, name, heat)
    progress = Progress(dict(so_far[0]), so_far[1])
    timeline = (interleave if interleaves else in_turn)(heated, sar, progress=progress)
    return SarPrediction(protocol, checked(timeline, heated, sar, progress))


def _heated(protocol: Protocol, scan: Scan, sar: Sar | None, heat: float) -> Scan:
    """No hotter than one segment may be: past that no timeline helps, and `sar_limit` says so."""
    if not scan.w_per_kg or sar is None:
        return scan
    windows = sar_windows(protocol, sar)
    most = min(window.w_per_kg * max(1, window.seconds / scan.seconds) for window in windows)
    return scan.model_copy(update={"w_per_kg": round(min(scan.w_per_kg * heat, most), 6)})
