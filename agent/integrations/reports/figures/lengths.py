"""Listed lengths against real ones, and the value to put in the facility file."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from agent.core.state.learning.minutes import believable, rounded_minutes
from agent.integrations.reports.figures.numbers import mean, quantile
from agent.integrations.reports.figures.runs import Run
from schemas.days import RecordedStep
from schemas.reports import StepLength

MIN_RUNS = 8
_MIN_SHARE, _MIN_MINUTES, _STANDARD_ERRORS = 0.05, 0.5, 2.5
"""A listed length stands unless the real one is this far away, and clear of chance."""
_DEVIATIONS, _MAD_TO_DEVIATION, _MIN_REACH = 2.5, 1.4826, math.log(1.5)
_PASSES = 4


@dataclass(slots=True)
class _Runs:
    latest: RecordedStep | None = None
    started: int = 0
    wholes: "array[float]" = field(default_factory=lambda: array("d"))
    """The length of each measured one."""
    added: "array[float]" = field(default_factory=lambda: array("d"))
    """The part of each that is not the step's `minutes`."""


class Lengths:
    """Collects the runs of each step, by resource where the facility file lists it so."""

    def __init__(self) -> None:
        self._runs: defaultdict[tuple[str, str, str], _Runs] = defaultdict(_Runs)

    def add(self, procedure: str, runs: list[Run]) -> None:
        for step, start, end, is_reported in runs:
            if step.listed_minutes and step.end:
                resource = step.resources[0] if step.listed_by_resource and step.resources else ""
                own = self._runs[procedure, step.step, resource]
                own.latest = step
                own.started += 1
                minutes = (end - start) / 60
                is_short = minutes < step.listed_minutes / 2
                if is_short and not believable(end - start, 60 * step.listed_minutes):
                    continue
                if is_reported and step.measured:
                    own.wholes.append(minutes)
                    own.added.append(step.added_minutes)

    def figures(self) -> tuple[StepLength, ...]:
        return tuple(_length(*key, runs) for key, runs in sorted(self._runs.items()))


def _length(procedure: str, step: str, resource: str, runs: _Runs) -> StepLength:
    assert runs.latest and runs.latest.listed_minutes
    listed = round(runs.latest.listed_minutes - runs.latest.added_minutes, 2)
    shortest, longest = _usual_range(runs.wholes)
    pairs = zip(runs.wholes, runs.added, strict=True)
    kept = [(whole, added) for whole, added in pairs if shortest <= whole <= longest]
    real = sorted([whole - added for whole, added in kept])
    added = mean([added for _, added in kept] or [runs.latest.added_minutes]) or 0
    return StepLength(
        procedure=procedure,
        step=step,
        resource=resource or None,
        runs=len(real),
        left_out=runs.started - len(real),
        listed_minutes=listed,
        added_minutes=added,
        real_minutes=mean(real),
        p10_minutes=quantile(real, 0.1),
        p90_minutes=quantile(real, 0.9),
        suggested_minutes=_suggestion(real, listed, added) if len(real) >= MIN_RUNS else None,
    )


def _usual_range(lengths: Sequence[float]) -> tuple[float, float]:
    """By their logarithms, since real lengths have a long tail that must stay in the mean.

    The spread is taken from the shorter half, which has no forgotten Finish. Many of those still
    raise the median, so it is taken again without them.
    """
    if not lengths:
        return 0, 0
    every = kept = sorted(lengths)
    for _ in range(_PASSES):
        median, lower_quartile = kept[len(kept) // 2], kept[len(kept) // 4]
        deviation = _MAD_TO_DEVIATION * math.log(median / lower_quartile)
        reach = math.exp(max(_DEVIATIONS * deviation, _MIN_REACH))
        kept = every[bisect_left(every, median / reach) : bisect_right(every, median * reach)]
    return kept[0], kept[-1]


def _suggestion(real: list[float], listed: float, added: float) -> float:
    """The mean, and not the median, since a day's plan adds lengths up."""
    average = math.fsum(real) / len(real)
    variance = math.fsum([(each - average) ** 2 for each in real]) / (len(real) - 1)
    chance = _STANDARD_ERRORS * math.sqrt(variance / len(real))
    is_off = abs(average - listed) > max(_MIN_SHARE * (listed + added), _MIN_MINUTES, chance)
    return rounded_minutes(60 * average) if is_off else listed
