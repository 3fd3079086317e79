"""The earliest start that keeps the SAR windows, in integers.

Starting each segment as early as it may is best for a given order: it leaves the least energy in
every later window.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

Pulse = tuple[int, int, int, int]
"""A segment that heats: the exam's energy before it, its start, its power, the energy after it."""


class Window(NamedTuple):
    length: int
    budget: int
    """The most energy in any span of that length."""


def pulse(pulses: Sequence[Pulse], start: int, length: int, power: int) -> Pulse:
    before = pulses[-1][3] if pulses else 0
    return before, start, power, before + power * length


def cool_start(
    windows: Sequence[Window], pulses: Sequence[Pulse], start: int, length: int, power: int
) -> int:
    """The first time from `start` at which a segment can run after these."""
    if not pulses:
        return start
    total, last = pulses[-1][3], len(pulses) - 1
    for span, budget in windows:
        within = length if length < span else span
        # This much must have left the window that ends with the segment.
        gone = total + power * within - budget
        if gone <= 0:
            continue
        place = last if gone > pulses[last][0] else bisect_left(pulses, (gone,)) - 1
        before, began, its_power, _ = pulses[place]
        if (time := began - (before - gone) // its_power + span - within) > start:
            start = time
        # The mean also peaks just as a hotter segment begins to leave the window.
        while (room := budget - total + before) >= 0:
            if its_power > power > 0 and (time := began + span - room // power) > start:
                start = time
            if not place:
                break
            place -= 1
            before, began, its_power, _ = pulses[place]
    return start


def cool_end(window: Window, pulses: Sequence[Pulse], now: int, energy: int, power: int) -> int:
    """A bound on when `energy` more can have been given, at no more than `power`."""
    span, budget = window
    laps, rest = divmod(energy - 1, budget)
    end = now + laps * span + rest // power
    if pulses and (gone := pulses[-1][3] + rest + 1 - budget) > 0:
        before, began, its_power, _ = pulses[bisect_left(pulses, (gone,)) - 1]
        return max(end, began + (gone - before) // its_power + (laps + 1) * span)
    return end
