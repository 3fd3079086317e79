"""What the floor has learned, in the form that a solver samples."""

from functools import cache
from statistics import NormalDist

import numpy as np

from agent.core.state.model import FloorState
from solvers.floor.outlook import Quantiles
from solvers.floor.problem import Visit

_SPREAD = 0.246


def _strata(values: Quantiles, count: int) -> Quantiles:
    return values[((np.arange(count) + 0.5) / count * len(values)).astype(int)]


@cache
def _normal(count: int) -> Quantiles:
    return np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])


class FloorOutlook:
    """An `Outlook` on one state, which must not change while it is in use."""

    def __init__(self, state: FloorState) -> None:
        self._state = state

    def length(
        self, visit: Visit, step: str, resource: str | None, planned: int
    ) -> tuple[float, float]:
        return planned, _SPREAD

    def scale(self, visit: Visit, step: str) -> float:
        return 1.0

    def shape(self, count: int) -> Quantiles:
        return _normal(count)

    def time_left(self, visit: Visit, step: str, count: int) -> Quantiles | None:
        run = self._state.cases[visit.id].runs[step]
        if run.done:
            return None
        lengths = (run.end - run.start) * np.exp(_SPREAD * _normal(480) - _SPREAD**2 / 2)
        elapsed = self._state.now - run.start
        longer = lengths[lengths > elapsed]
        return (
            _strata(longer if len(longer) > 1 else elapsed * np.array([1.02, 1.1]), count) - elapsed
        )

    def arrival(self, visit: Visit, count: int) -> Quantiles:
        u = (np.arange(200) + 0.5) / 200
        late = -720 * np.log(np.clip(1 - (u - 0.78) / 0.15, 1e-3, 1))
        offsets = np.where(u < 0.78, -600, np.where(u < 0.93, late, np.inf))
        due = max(visit.release, visit.appointment)
        return due + _strata(offsets[offsets >= self._state.now - due], count)
