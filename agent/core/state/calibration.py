"""How far this floor's forecasts have been out, and the correction that follows from it.

Sampled futures know of no emergency to come and no slow click. So each quantile has an offset, in
units of the forecast's own spread, and each real start moves it one step down the slope of the
pinball loss. It comes to rest where a tenth, a half and nine tenths of the starts are earlier.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

LEVELS = (0.1, 0.5, 0.9)
_FIRST_RATE, _LAST_RATE, _SCANS_TO_HALVE = 0.1, 0.03, 100
"""Large steps at first, for a floor with few scans a day; then small ones, to follow drift."""
_MAX_OFFSET = 2.0
_MIN_SPREAD = 120
"""Seconds. A start that is the same in every sampled future can still be late."""
_SHARE_OF_WAIT, _MAX_WAIT = 0.25, 2 * 3600
"""The longer the wait, the more can go wrong. Few who are scored wait longer than this."""


class Starts(NamedTuple):
    """The quantiles of a step's start."""

    p10: int
    p50: int
    p90: int


@dataclass(frozen=True, slots=True)
class ArrivalForecast:
    """The forecast of a patient's scan that was made when they arrived."""

    step: str
    starts: Starts
    revisions: int = 0
    """How often the range that they are shown has changed since."""


@dataclass(frozen=True, slots=True)
class Calibration:
    """An offset for each of `LEVELS`."""

    offsets: tuple[float, ...] = (0.0, 0.0, 0.0)
    scans: int = 0
    """How many have been scored."""

    def applied(self, sampled: Starts, now: int) -> Starts:
        wait = min(max(sampled.p50 - now, 0), _MAX_WAIT)
        spread = max(sampled.p90 - sampled.p10, _MIN_SPREAD) + _SHARE_OF_WAIT * wait
        p10, p50, p90 = (
            at + round(by * spread) for at, by in zip(sampled, self.offsets, strict=True)
        )
        # Sorting them would credit one offset with another's errors, and both would run away.
        return Starts(min(p10, p50), p50, max(p50, p90))

    def after(self, forecast: Starts, real: int) -> Self:
        """Having seen a step start that was given this calibrated forecast."""
        rate, offsets = max(_FIRST_RATE / (1 + self.scans / _SCANS_TO_HALVE), _LAST_RATE), []
        for level, at, offset in zip(LEVELS, forecast, self.offsets, strict=True):
            slope = 0.0 if real == at else level - (real < at)
            offsets.append(round(min(max(offset + rate * slope, -_MAX_OFFSET), _MAX_OFFSET), 6))
        return type(self)(tuple(offsets), self.scans + 1)
