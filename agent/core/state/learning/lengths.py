"""The distribution of each step's length, as a ratio to its listed length.

The logarithm of that ratio is a level, which belongs to the step and its resource, plus the step's
spread times a draw from one shape that the whole floor shares.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agent.core.state.learning import samples
from agent.core.state.learning.samples import Values

WINDOW = 80
"""The runs that are kept of one step on one resource."""
ANYWHERE = ""
"""In place of a resource: none, an unknown one, or any."""
GRID = samples.strata(256)

_HALF_LIFE_RUNS = 20
_WEIGHTS = 0.5 ** (np.arange(WINDOW)[::-1] / _HALF_LIFE_RUNS)

_PRIOR_VARIANCE = math.log(1 + 0.25**2)
_PRIOR_RUNS, _PRIOR_FADE = 6, 0.72
"""The prior fades, so that a floor that keeps to its listed lengths soon has no spread at all."""
_LISTING_VARIANCE, _RESOURCE_VARIANCE = 0.2**2, 0.1**2
"""How far a step's level tends to be from its listing, and a resource's from its step's."""
_POOLED_RUNS, _SHAPE_RUNS = 8, 30
"""The runs that the floor's spread counts for in a step's, and the prior shape in the floor's."""
_LOGISTIC = np.log(GRID / (1 - GRID)) * math.sqrt(3) / math.pi

_MAD_TO_DEVIATION = 1.4826
_CLIP_DEVIATIONS, _MIN_CLIP, _MAX_CLIP = 3, 0.3, math.log(3)
_NO_VARIANCE = 1e-6


class Estimate(NamedTuple):
    """Of the next run."""

    ratio: float
    """Its mean over the listed length."""
    spread: float
    """The deviation of its logarithm, with the doubt about the level in it."""
    doubt: float
    """The standard error of the level."""


class _Level(NamedTuple):
    mean: float
    weight: float


class _Summary(NamedTuple):
    levels: dict[str, _Level]
    residuals: Values
    squares: float
    freedom: float


@dataclass(frozen=True)
class StepHistory:
    """The latest runs of one step of one procedure."""

    windows: dict[str, bytes] = field(default_factory=dict)
    """By resource. A value is the logarithm of a run's length over its listed length."""

    @cached_property
    def runs(self) -> int:
        return sum(map(samples.count, self.windows.values()))

    @cached_property
    def summary(self) -> _Summary:
        levels, residuals, squares, freedom = {}, [np.empty(0)], 0.0, 0.0
        for resource, window in self.windows.items():
            logs, weights = samples.values(window), _WEIGHTS[-samples.count(window) :]
            level = levels[resource] = _level(logs, weights)
            if len(logs) == 1:
                # Only the listing can say how far off a lone run is.
                share = _PRIOR_VARIANCE / (_PRIOR_VARIANCE + _LISTING_VARIANCE)
                squares, freedom = squares + share * level.mean**2, freedom + 1
                continue
            off = (logs - level.mean).clip(-_MAX_CLIP, _MAX_CLIP)
            off *= math.sqrt(len(logs) / (len(logs) - 1))
            residuals.append(off)
            kept = 1 - 1 / len(logs)
            squares += kept * float(weights @ off**2)
            freedom += kept * level.weight
        return _Summary(levels, np.concatenate(residuals), squares, freedom)


def _level(logs: Values, weights: Values) -> _Level:
    """Outliers are pulled in towards the median of the latest runs and the listing."""
    latest = sorted([0.0, *logs[-_HALF_LIFE_RUNS:].tolist()])
    middle = min(latest[(len(latest) - 1) // 2], latest[len(latest) // 2], key=abs)
    deviation = _MAD_TO_DEVIATION * sorted(abs(x - middle) for x in latest)[len(latest) // 2]
    reach = min(max(_CLIP_DEVIATIONS * deviation, _MIN_CLIP), _MAX_CLIP)
    weight = float(weights.sum())
    return _Level(float(weights @ logs.clip(middle - reach, middle + reach)) / weight, weight)


_NO_HISTORY = StepHistory()


@dataclass(frozen=True)
class Lengths:
    """The runs of every step, and what follows from them."""

    steps: dict[str, dict[str, StepHistory]] = field(default_factory=dict)
    """By procedure and step."""

    def history(self, procedure: str, step: str) -> StepHistory:
        return self.steps.get(procedure, {}).get(step, _NO_HISTORY)

    def with_window(self, procedure: str, step: str, resource: str, window: bytes) -> "Lengths":
        windows = self.history(procedure, step).windows | {resource: window}
        history = StepHistory({name: kept for name, kept in windows.items() if kept})
        return Lengths(self.steps | {procedure: self.steps.get(procedure, {}) | {step: history}})

    def estimate(self, procedure: str, step: str, resource: str = ANYWHERE) -> Estimate:
        key = procedure, step, resource
        if (known := self._estimates.get(key)) is None:
            known = self._estimates[key] = self._estimate(self.history(procedure, step), resource)
        return known

    @cached_property
    def pooled_variance(self) -> float:
        histories = self._histories
        prior = _PRIOR_RUNS * _PRIOR_FADE ** sum(each.runs for each in histories)
        squares = sum(each.summary.squares for each in histories) + prior * _PRIOR_VARIANCE
        return squares / (sum(each.summary.freedom for each in histories) + prior)

    @cached_property
    def shape(self) -> Values:
        """The quantiles at `GRID` of the standardised residuals. They rise strictly."""
        varied = [
            each.summary.residuals / math.sqrt(self._variance(each))
            for each in self._histories
            if each.summary.squares > _NO_VARIANCE
        ]
        seen = np.sort(np.concatenate([np.empty(0), *varied]))
        if len(seen) < 2 or seen[0] == seen[-1]:
            return _LOGISTIC
        quantiles = np.interp(GRID, samples.strata(len(seen)), seen / math.sqrt(np.mean(seen**2)))
        shape: Values = (len(seen) * quantiles + _SHAPE_RUNS * _LOGISTIC) / (
            len(seen) + _SHAPE_RUNS
        )
        return shape

    @cached_property
    def _estimates(self) -> dict[tuple[str, str, str], Estimate]:
        return {}

    @cached_property
    def _histories(self) -> list[StepHistory]:
        return [history for steps in self.steps.values() for history in steps.values()]

    def _variance(self, history: StepHistory) -> float:
        squares = history.summary.squares + _POOLED_RUNS * self.pooled_variance
        return squares / (history.summary.freedom + _POOLED_RUNS)

    def _estimate(self, history: StepHistory, resource: str) -> Estimate:
        """Each resource is shrunk towards its step, and the step towards its listing."""
        variance, levels = self._variance(history), history.summary.levels
        noise = variance + _NO_VARIANCE
        own = levels.get(resource) if resource != ANYWHERE else None
        # A listed length is a mean, and the mean of a logarithm is lower.
        precision, total = 1 / _LISTING_VARIANCE, -variance / 2 / _LISTING_VARIANCE
        for name, level in levels.items():
            if level is not own:
                apart = _RESOURCE_VARIANCE if resource != ANYWHERE and name != ANYWHERE else 0
                weight = 1 / (noise / level.weight + apart)
                precision, total = precision + weight, total + weight * level.mean
        mean, doubt = total / precision, 1 / precision
        if resource != ANYWHERE and set(levels) - {ANYWHERE, resource}:
            doubt += _RESOURCE_VARIANCE
        if own:
            gain = doubt / (doubt + noise / own.weight)
            mean, doubt = mean + gain * (own.mean - mean), doubt * (1 - gain)
        # Where runs do not vary, neither are listings doubted.
        doubt = min(doubt, variance * _LISTING_VARIANCE / _PRIOR_VARIANCE)
        return Estimate(
            math.exp(mean + variance / 2), math.sqrt(variance + doubt), math.sqrt(doubt)
        )
