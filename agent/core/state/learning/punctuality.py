"""When patients come, against their appointments, and how many do not."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agent.core.state.learning import samples
from agent.core.state.learning.samples import Values

WINDOW = 300
NO_SHOW = math.inf
UNSEEN = -math.inf
"""The patient came, and nobody reported when."""

_ON_TIME_SECONDS = 60
_PRIOR_PATIENTS, _PRIOR_FADE, _LEAST_PRIOR = 8, 0.72, 1e-4
# Three in four are up to 20 minutes early, one in five is late by a median of 8, and the rest fail.
_PRIOR = np.concatenate(
    [
        -1200 * samples.strata(75)[::-1],
        480 * (samples.strata(20) / (1 - samples.strata(20))) ** 0.7,
        np.full(5, NO_SHOW),
    ]
)


@dataclass(frozen=True)
class Punctuality:
    """The latest appointments."""

    window: bytes = b""
    """A value is the seconds from the appointment to the arrival, `NO_SHOW` or `UNSEEN`."""

    def lateness(self, not_before: float, count: int, *, surely_comes: bool = False) -> Values:
        """Quantiles for a patient who has not been reported by `not_before` seconds past due."""
        offsets, weights, unseen = self._distribution
        first = int(offsets.searchsorted(not_before))
        if (known := self._quantiles.get(key := (first, count, surely_comes))) is None:
            last = int(offsets.searchsorted(NO_SHOW)) if surely_comes else len(offsets)
            # Where arrivals go unreported, silence does not show that the patient is not here.
            left = np.concatenate([[0.0], offsets[first:last]])
            chances = np.concatenate([[unseen], weights[first:last]]).cumsum()
            known = np.sort(left[chances.searchsorted(samples.strata(count) * chances[-1])])
            self._quantiles[key] = known
        return np.maximum(known, not_before)

    @cached_property
    def _quantiles(self) -> dict[tuple[int, int, bool], Values]:
        return {}

    @cached_property
    def _distribution(self) -> tuple[Values, Values, float]:
        """The offsets in rising order, their weights, and the weight of those who came unseen."""
        seen = samples.values(self.window)
        # The prior fades only on a floor where nobody is late. Elsewhere it fills in the tail.
        irregular = 5 * float(np.mean(seen > _ON_TIME_SECONDS)) if len(seen) else 0
        prior = _PRIOR_PATIENTS * max(_PRIOR_FADE ** len(seen), min(irregular, 1), _LEAST_PRIOR)
        timed = seen[seen != UNSEEN]
        offsets = np.concatenate([timed, _PRIOR])
        weights = np.concatenate([np.ones(len(timed)), np.full(len(_PRIOR), prior / len(_PRIOR))])
        order = offsets.argsort(kind="stable")
        return offsets[order], weights[order], len(seen) - len(timed)
