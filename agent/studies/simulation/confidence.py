"""Means over days, with 95% confidence intervals from Student's t."""

import math
from collections.abc import Iterable
from statistics import NormalDist, fmean, stdev
from typing import NamedTuple

_T_TABLE = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 6: 2.447}


class Estimate(NamedTuple):
    """A mean over days, with its 95% confidence interval."""

    mean: float
    margin: float | None
    """Half the width of the interval. One day gives none."""
    days: int

    @property
    def is_clear_of_zero(self) -> bool:
        return self.margin is not None and abs(self.mean) > self.margin

    def text(self, sign: str = "") -> str:
        digits = 0 if abs(self.mean) >= 1000 else 1 if abs(self.mean) >= 10 else 2
        margin = "" if self.margin is None else f" ±{self.margin:.{digits}f}"
        return f"{self.mean:{sign}.{digits}f}{margin}"


def estimate(values: Iterable[float | None]) -> Estimate | None:
    """Over the days that have a value."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return Estimate(known[0], None, 1) if known else None
    margin = _t_975(len(known) - 1) * stdev(known) / math.sqrt(len(known))
    return Estimate(fmean(known), margin, len(known))


def paired(values: Iterable[float | None], base: Iterable[float | None]) -> Estimate | None:
    """The mean of `values` minus `base`, paired by day to cancel out how hard each day was."""
    pairs = zip(values, base, strict=True)
    return estimate(a - b for a, b in pairs if a is not None and b is not None)


def _t_975(degrees: int) -> float:
    """Beyond the table, the Cornish-Fisher expansion is right to three digits."""
    z = NormalDist().inv_cdf(0.975)
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return _T_TABLE.get(degrees) or sum(t / degrees**power for power, t in enumerate(terms))
