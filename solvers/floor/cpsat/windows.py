"""Improving a schedule by solving one window of it after another, with the rest held fixed."""

from collections.abc import Callable, Mapping
from contextlib import suppress

from solvers.floor.cpsat.background import Background
from solvers.floor.cpsat.hinted import OutOfTime
from solvers.floor.cpsat.model import FloorModel
from solvers.floor.cpsat.search import WINDOW_WORK, Effort, minimise
from solvers.floor.cpsat.sweep import Sweeps
from solvers.floor.cpsat.whole import whole_window
from solvers.floor.cpsat.window import Day, Window
from solvers.floor.problem import Problem, Route, Schedule
from solvers.floor.restraints import Restraints
from solvers.stop import Stop

_NOISE = 1e-6
"""A gain below this is only the order in which floats were added."""


def improve(
    problem: Problem,
    incumbent: Schedule,
    restraints: Restraints,
    evaluate: Callable[[Mapping[str, Route]], Schedule],
    stop: Stop,
    seed: int,
) -> Schedule:
    """Never worse than the incumbent. Ends by itself on a proof, or a sweep that brings nothing."""
    if stop.reached():
        return incumbent
    search = _Improvement(Day(problem, restraints), incumbent, evaluate, stop, seed)
    with suppress(OutOfTime):
        search.run()
    return search.best


class _Improvement:
    def __init__(
        self,
        day: Day,
        incumbent: Schedule,
        evaluate: Callable[[Mapping[str, Route]], Schedule],
        stop: Stop,
        seed: int,
    ) -> None:
        self.best, self._day, self._evaluate = incumbent, day, evaluate
        self._stop, self._seed = stop, seed
        self._background = Background(day, incumbent.routes)
        self._sweeps = Sweeps(day, incumbent.routes, seed)
        self._solved = 0
        self._tried: set[frozenset[str]] = set()
        """The windows that have brought nothing since the last gain."""

    def run(self) -> None:
        swept = None
        while self.best is not swept:
            swept = self.best
            if self._sweeps.fits_one_window and self._solve(whole_window(self._day)):
                return
            for window in self._sweeps.sweep():
                if frozenset(window.cases) not in self._tried:
                    self._sweeps.resize(self._solve(window))

    def _solve(self, window: Window) -> bool:
        """Returns whether the window is now proven optimal."""
        if self._stop.reached(self._solved):
            raise OutOfTime
        self._solved += 1
        model = FloorModel(self._background, window, self._stop)
        outcome = minimise(model, self._stop, Effort(WINDOW_WORK, seed=self._seed + self._solved))
        if outcome.improved and not self._stop.cancelled.is_set():
            self._keep_if_better(self._evaluate(model.routes()))
        self._tried.add(frozenset(window.cases))
        return outcome.proven

    def _keep_if_better(self, found: Schedule) -> None:
        if found.score._replace(objective=found.score.objective + _NOISE) < self.best.score:
            self.best, self._sweeps.routes = found, found.routes
            self._background = Background(self._day, found.routes)
            self._tried.clear()
