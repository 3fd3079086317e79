"""What the floor has learned, in the form that a solver samples."""

import numpy as np

from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.run_parts import own_seconds
from agent.core.state.cases.running_length import whole_lengths
from agent.core.state.learning.lengths import ANYWHERE, GRID
from agent.core.state.learning.listed import listed_seconds, places
from agent.core.state.learning.patients import own_scale
from agent.core.state.learning.samples import strata
from agent.core.state.model import FloorState
from agent.core.state.overruns import Overruns
from solvers.floor.outlook import Quantiles
from solvers.floor.problem import Visit


class FloorOutlook:
    """An `Outlook` on one state, which must not change while it is in use."""

    def __init__(self, state: FloorState, overruns: Overruns | None = None) -> None:
        self._state, self._learned = state, state.learned
        self._overruns = overruns or Overruns(state)

    def length(self, visit: Visit, step: str, resource: str | None) -> tuple[float, float]:
        facility, case = self._state.facility, self._state.cases[visit.id]
        listed = facility.procedures_by_id[case.procedure].steps_by_id[step]
        place = resource if resource and resource in places(listed) else ANYWHERE
        estimate = self._learned.lengths.estimate(case.procedure, step, place)
        if own := own_seconds(case, step):
            return own, estimate.spread
        seconds = listed_seconds(facility, case.procedure, listed, resource or ANYWHERE)
        return seconds * estimate.ratio, estimate.spread

    def scale(self, visit: Visit, step: str) -> float:
        if visit.patient is None or own_seconds(self._state.cases[visit.id], step):
            return 1.0
        return own_scale(self._learned.patients, visit.patient, step)

    def shape(self, count: int) -> Quantiles:
        return np.interp(strata(count), GRID, self._learned.lengths.shape)

    def time_left(self, visit: Visit, step: str, count: int) -> Quantiles | None:
        case = self._state.cases[visit.id]
        if (run := case.runs[step]).done or self._overruns.superseded_by(case, run):
            return None
        elapsed = self._state.now - run.start
        return whole_lengths(self._state, case, step, elapsed, strata(count)) - elapsed

    def arrival(self, visit: Visit, count: int) -> Quantiles:
        case, now = self._state.cases[visit.id], self._state.now
        # One who may come at any time before a deadline is not late until then.
        due = max(ArrivalRules.due(case), min(now, case.facts.finish_by or 0))
        # One who has sent word is on the way, and will not be here sooner.
        announced = now <= (case.expected_at or 0)
        surely_comes = announced or case.priority == "emergency" or bool(case.runs)
        lateness = self._learned.punctuality.lateness(now - due, count, surely_comes=surely_comes)
        return np.maximum(due + lateness, case.expected_at or 0)
