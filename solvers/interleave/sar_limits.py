"""The earliest start that respects the SAR limits, in integers.

For a given order it is best to start each segment as early as it may, since that leaves the least
energy in every later window.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

Pulse = tuple[int, int, int, int]
"""A segment that heats: the exam's energy before it, its start, its power, the energy after it."""


class EnergyWindow(NamedTuple):
    """A sliding window over which SAR is averaged, and its limit as an energy."""

    length: int
    budget: int
    """The most energy in any span of that length."""


def pulse(pulses: Sequence[Pulse], start: int, length: int, power: int) -> Pulse:
    before = pulses[-1][3] if pulses else 0
    return before, start, power, before + power * length


def earliest_sar_start(
    windows: Sequence[EnergyWindow], pulses: Sequence[Pulse], start: int, length: int, power: int
) -> int:
    """The first time from `start` at which a segment can run after these."""
    if not pulses:
        return start
    total, last = pulses[-1][3], len(pulses) - 1
    for span, budget in windows:
        within = length if length < span else span
        # This much of the past energy must lie before the window that ends with the segment.
        must_expire = total + power * within - budget
        if must_expire <= 0:
            continue
        index = last if must_expire > pulses[last][0] else bisect_left(pulses, (must_expire,)) - 1
        before, began, its_power, _ = pulses[index]
        if (time := began - (before - must_expire) // its_power + span - within) > start:
            start = time
        # The mean also peaks just as a hotter segment begins to leave the window.
        while (headroom := budget - total + before) >= 0:
            if its_power > power > 0 and (time := began + span - headroom // power) > start:
                start = time
            if not index:
                break
            index -= 1
            before, began, its_power, _ = pulses[index]
    return start


def sar_end_bound(
    window: EnergyWindow, pulses: Sequence[Pulse], now: int, energy: int, power: int
) -> int:
    """A bound on when `energy` more can have been given, at no more than `power`."""
    span, budget = window
    full_windows, rest = divmod(energy - 1, budget)
    end = now + full_windows * span + rest // power
    if pulses and (must_expire := pulses[-1][3] + rest + 1 - budget) > 0:
        before, began, its_power, _ = pulses[bisect_left(pulses, (must_expire,)) - 1]
        return max(end, began + (must_expire - before) // its_power + (full_windows + 1) * span)
    return end
