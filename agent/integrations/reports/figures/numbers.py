"""Shares and averages, to one decimal. Each is None if there is nothing to take it of."""

import math
from collections.abc import Sequence


def percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 1) if whole else None


def mean(values: Sequence[float]) -> float | None:
    return round(math.fsum(values) / len(values), 1) if values else None


def quantile(ordered: Sequence[float], share: float) -> float | None:
    """Between the two nearest values, as a spreadsheet's PERCENTILE gives it."""
    if not ordered:
        return None
    place = share * (len(ordered) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return round(below + (above - below) * (place % 1), 1)
