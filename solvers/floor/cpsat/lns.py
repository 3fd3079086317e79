"""Large neighbourhood search: CP-SAT replans a few cases at a time, with the rest held fixed."""

from collections.abc import Callable, Mapping
from contextlib import suppress

from solvers.floor.cpsat.fixed_part import FixedPart
from solvers.floor.cpsat.hinted_model import OutOfTime
from solvers.floor.cpsat.model import FloorModel
from solvers.floor.cpsat.neighbourhood import ModelContext, Neighbourhood
from solvers.floor.cpsat.search import NEIGHBOURHOOD_WORK, CpSatSettings, minimise
from solvers.floor.cpsat.selection import NeighbourhoodSelector
from solvers.floor.cpsat.whole_day import whole_day
from solvers.floor.problem import Problem, Route, Schedule
from solvers.floor.search_limits import SearchLimits
from solvers.stop import Stop

_NOISE = 1e-6
"""A gain below this is only the order in which floats were added."""


def improve(
    problem: Problem,
    incumbent: Schedule,
    search_limits: SearchLimits,
    evaluate: Callable[[Mapping[str, Route]], Schedule],
    stop: Stop,
    seed: int,
) -> Schedule:
    """A schedule that is never worse than the incumbent.

    The search ends at the stop, on a proof of optimality, or after a sweep with no gain.
    """
    if stop.reached():
        return incumbent
    search = _NeighbourhoodSearch(
        ModelContext(problem, search_limits), incumbent, evaluate, stop, seed
    )
    with suppress(OutOfTime):
        search.run()
    return search.best


class _NeighbourhoodSearch:
    """The state of one large neighbourhood search."""

    def __init__(
        self,
        day: ModelContext,
        incumbent: Schedule,
        evaluate: Callable[[Mapping[str, Route]], Schedule],
        stop: Stop,
        seed: int,
    ) -> None:
        self.best, self._day, self._evaluate = incumbent, day, evaluate
        self._stop, self._seed = stop, seed
        self._fixed_part = FixedPart(day, incumbent.routes)
        self._sweeps = NeighbourhoodSelector(day, incumbent.routes, seed)
        self._solved = 0
        self._tried: set[frozenset[str]] = set()
        """The neighbourhoods that have brought nothing since the last gain."""

    def run(self) -> None:
        swept = None
        while self.best is not swept:
            swept = self.best
            if self._sweeps.fits_one_neighbourhood and self._solve(whole_day(self._day)):
                return
            for neighbourhood in self._sweeps.sweep():
                if frozenset(neighbourhood.cases) not in self._tried:
                    self._sweeps.resize(self._solve(neighbourhood))

    def _solve(self, neighbourhood: Neighbourhood) -> bool:
        """Returns whether the neighbourhood is now proven optimal."""
        if self._stop.reached(self._solved):
            raise OutOfTime
        self._solved += 1
        model = FloorModel(self._fixed_part, neighbourhood, self._stop)
        outcome = minimise(
            model, self._stop, CpSatSettings(NEIGHBOURHOOD_WORK, seed=self._seed + self._solved)
        )
        if outcome.improved and not self._stop.cancelled.is_set():
            self._keep_if_better(self._evaluate(model.routes()))
        self._tried.add(frozenset(neighbourhood.cases))
        return outcome.proven

    def _keep_if_better(self, found: Schedule) -> None:
        if found.score._replace(objective=found.score.objective + _NOISE) < self.best.score:
            self.best, self._sweeps.routes = found, found.routes
            self._fixed_part = FixedPart(self._day, found.routes)
            self._tried.clear()
