"""Power second by second, and its running means.

Whole milliwatts keep the sums exact, so a patient who is at the limit is never over it by rounding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.core.state.records import PowerTrace

LONG_WINDOW = 360
SHORT_WINDOW = 10
TRACE_SECONDS = 1200
NEAR = 0.9
"""The share of a limit above which a plan warns."""

_POWER = np.dtype("<i4")
_WIDTH = _POWER.itemsize


class LimitCrossing(NamedTuple):
    """A run of seconds, from `began` up to `until`, in which some mean is over its limit."""

    began: int
    until: int
    window: int
    peak: float
    limit: float


class LimitProximity(NamedTuple):
    """Some mean is near its limit up to `until`."""

    until: int
    window: int
    over: bool
    """Whether one goes past its limit too."""


def blank(end: int) -> PowerTrace:
    return PowerTrace(end, bytes(TRACE_SECONDS * _WIDTH))


def with_reading(trace: PowerTrace, end: int, seconds: int, w_per_kg: float) -> PowerTrace:
    """Where readings overlap, the larger power counts. Seconds no longer kept are left out."""
    newest, level = max(trace.end, end), round(w_per_kg * 1000)
    if seconds <= end - trace.end <= TRACE_SECONDS:
        # Nearly every reading overlaps nothing, and appending bytes is several times faster.
        gap, retained = end - trace.end - seconds, trace.milliwatts[(end - trace.end) * _WIDTH :]
        joined = retained + bytes(gap * _WIDTH) + level.to_bytes(_WIDTH, "little") * seconds
        return PowerTrace(end, joined, trace.millijoules + level * seconds)
    power = _power(trace, newest)
    stop = max(0, TRACE_SECONDS - (newest - end))
    covered = power[max(0, stop - seconds) : stop]
    added = int(np.maximum(level - covered, 0).sum())
    np.maximum(covered, level, out=covered)
    if end - seconds < newest - TRACE_SECONDS and end > trace.end:
        added += _added_before(trace, end - seconds, newest - TRACE_SECONDS, level)
    return PowerTrace(newest, power.tobytes(), trace.millijoules + added)


def mean(trace: PowerTrace, at: int, window: int) -> float:
    """In W/kg over the `window` seconds that end at `at`, with no power since the last reading."""
    return int(_power(trace, max(at, trace.end))[-window:].sum()) / window / 1000


def milliwatts_since(trace: PowerTrace, start: int) -> NDArray[np.int32]:
    """Per kg, for each kept second from `start` to the trace's end."""
    return np.frombuffer(trace.milliwatts, _POWER)[max(0, TRACE_SECONDS - (trace.end - start)) :]


def limit_proximity(
    trace: PowerTrace, since: int, limit: float, short_factor: float
) -> LimitProximity | None:
    """Of the means that end after `since`, if the scanner is silent from now on.

    Every reading comes through here, so it looks at no more seconds than it must.
    """
    power = milliwatts_since(trace, since - LONG_WINDOW)
    if power.max() <= NEAR * limit * 1000:
        return None
    skipped = max(0, len(power) - (trace.end - since))
    ends, over = {}, False
    for window, energy in _energies(power).items():
        most = limit * (1 if window == LONG_WINDOW else short_factor) * 1000 * window
        (near,) = (energy[skipped:] > round(NEAR * most)).nonzero()
        if near.size:
            ends[window] = trace.end - len(power) + skipped + int(near[-1]) + 2
            over = over or bool(energy[skipped:].max() > round(most))
    return LimitProximity(max(ends.values()), max(ends), over) if ends else None


def new_crossing(
    before: PowerTrace, after: PowerTrace, limit: float, short_factor: float
) -> LimitCrossing | None:
    """The latest overrun that a reading began or added to, if the scanner is silent from now on."""
    power = _power(after, after.end)
    limits = {LONG_WINDOW: limit, SHORT_WINDOW: limit * short_factor}
    energies = _energies(power)
    over = {w: energies[w] > round(limits[w] * 1000 * w) for w in limits}
    if not (over[LONG_WINDOW].any() or over[SHORT_WINDOW].any()):
        return None
    earlier = _energies(_power(before, after.end))
    worse = np.flatnonzero(np.logical_or(*(over[w] & (energies[w] > earlier[w]) for w in limits)))
    if not worse.size:
        return None
    within = np.flatnonzero(~(over[LONG_WINDOW] | over[SHORT_WINDOW]))
    place = int(np.searchsorted(within, worse[-1]))
    first, stop = int(within[place - 1]) + 1 if place else 0, int(within[place])
    window = LONG_WINDOW if over[LONG_WINDOW][first:stop].any() else SHORT_WINDOW
    peak = int(energies[window][first:stop].max()) / window / 1000
    origin = after.end - TRACE_SECONDS + 1
    return LimitCrossing(origin + first, origin + stop, window, peak, limits[window])


def _power(trace: PowerTrace, end: int) -> NDArray[np.int32]:
    """A new array of the kept seconds up to `end`, which is not before the trace's own."""
    retained = np.frombuffer(trace.milliwatts, _POWER)[end - trace.end :]
    power = np.zeros(TRACE_SECONDS, _POWER)
    power[: retained.size] = retained
    return power


def _added_before(trace: PowerTrace, start: int, stop: int, level: int) -> int:
    """The energy that a reading longer than the trace adds in the part that does not fit."""
    origin = trace.end - TRACE_SECONDS
    known = _power(trace, trace.end)[max(0, start - origin) : stop - origin]
    unknown = max(0, stop - max(start, trace.end))
    return level * unknown + int(np.maximum(level - known, 0).sum())


def _energies(power: NDArray[np.int32]) -> dict[int, NDArray[np.int64]]:
    """By window: its energy at the end of each second, and on through a long window of silence."""
    total = np.zeros(len(power) + 2 * LONG_WINDOW, np.int64)
    total[LONG_WINDOW:-LONG_WINDOW] = power
    total.cumsum(out=total)
    ends = total[LONG_WINDOW:]
    return {w: ends - total[LONG_WINDOW - w : -w] for w in (LONG_WINDOW, SHORT_WINDOW)}
