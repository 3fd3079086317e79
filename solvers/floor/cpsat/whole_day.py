"""The whole day as one model, for proofs and bounds on small days and as a benchmark baseline."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from solvers.floor.cpsat.fixed_part import FixedPart
from solvers.floor.cpsat.hinted_model import OutOfTime
from solvers.floor.cpsat.model import FloorModel
from solvers.floor.cpsat.neighbourhood import (
    ModelContext,
    Neighbourhood,
    is_modelled,
    planned_steps,
)
from solvers.floor.cpsat.search import NEIGHBOURHOOD_WORK, CpSatSettings, minimise
from solvers.floor.problem import Problem, Route, Schedule
from solvers.floor.search_limits import SearchLimits
from solvers.stop import Stop


class WholeDayResult(NamedTuple):
    """The best routes found for a whole day, with what is proven about them.

    The proof and the bound hold for the model, which charges a dose up to 0.025% too much. Given
    an incumbent, it also widens no gap in a visit and moves no step ahead of its pinned start.
    """

    routes: Mapping[str, Route]
    proven: bool
    """Whether no legal plan within the search limits has a lower `Score`."""
    bound: float
    """No plan with the same counts in its `Score` has a lower objective."""


def whole_day(day: ModelContext) -> Neighbourhood:
    return Neighbourhood(tuple(name for name, visit in day.visits.items() if is_modelled(visit)))


def solve_whole(
    problem: Problem,
    stop: Stop,
    *,
    incumbent: Schedule | None = None,
    search_limits: SearchLimits | None = None,
    workers: int = 1,
) -> WholeDayResult:
    """Never worse than the incumbent; without one, it starts with every case left out.

    Each of `stop.iterations` allows the work of one neighbourhood. With no limit it runs to the
    proof.
    """
    day = ModelContext(problem, search_limits or SearchLimits(frozenset(), frozenset()))
    finished = {visit.id: visit.started for visit in problem.visits if not planned_steps(visit)}
    routes, neighbourhood = finished if incumbent is None else incumbent.routes, whole_day(day)
    try:
        model = FloorModel(FixedPart(day, routes), neighbourhood, stop)
    except OutOfTime:
        return WholeDayResult(routes, proven=False, bound=0.0)
    work = math.inf if stop.iterations is None else stop.iterations * NEIGHBOURHOOD_WORK
    outcome = minimise(model, stop, CpSatSettings(work, workers))
    if len(neighbourhood.cases) < len(problem.visits):
        return WholeDayResult(model.routes(), proven=False, bound=0.0)
    return WholeDayResult(model.routes(), outcome.proven, outcome.bound)
