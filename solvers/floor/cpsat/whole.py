"""The whole day as one model: for proofs and bounds on small days, and as a peer to measure by."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from solvers.floor.cpsat.background import Background
from solvers.floor.cpsat.hinted import OutOfTime
from solvers.floor.cpsat.model import FloorModel
from solvers.floor.cpsat.search import WINDOW_WORK, Effort, minimise
from solvers.floor.cpsat.window import Day, Window, is_modelled, planned_steps
from solvers.floor.problem import Problem, Route, Schedule
from solvers.floor.restraints import Restraints
from solvers.stop import Stop


class Solution(NamedTuple):
    """Proof and bound are of the model, which charges a dose up to 0.025% too much."""

    routes: Mapping[str, Route]
    proven: bool
    """Whether no legal plan within the restraints has a lower `Score`."""
    bound: float
    """No plan with the same counts in its `Score` has a lower objective."""


def whole_window(day: Day) -> Window:
    return Window(tuple(name for name, visit in day.visits.items() if is_modelled(visit)))


def solve_whole(
    problem: Problem,
    stop: Stop,
    *,
    incumbent: Schedule | None = None,
    restraints: Restraints | None = None,
    workers: int = 1,
) -> Solution:
    """Never worse than the incumbent; without one, it starts with every case left out.

    Each of `stop.iterations` allows the work of one window. With no limit it runs to the proof.
    """
    day = Day(problem, restraints or Restraints(frozenset(), frozenset()))
    finished = {visit.id: visit.started for visit in problem.visits if not planned_steps(visit)}
    routes, window = finished if incumbent is None else incumbent.routes, whole_window(day)
    try:
        model = FloorModel(Background(day, routes), window, stop)
    except OutOfTime:
        return Solution(routes, proven=False, bound=0.0)
    work = math.inf if stop.iterations is None else stop.iterations * WINDOW_WORK
    outcome = minimise(model, stop, Effort(work, workers))
    if len(window.cases) < len(problem.visits):
        return Solution(model.routes(), proven=False, bound=0.0)
    return Solution(model.routes(), outcome.proven, outcome.bound)
