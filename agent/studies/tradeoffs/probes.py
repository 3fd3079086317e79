"""A probe is one short search for one objective. A front shares its budget among many."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from agent.studies.tradeoffs.points import NoLegalPlan, ParetoPoint, TradeoffDay
from schemas.plan import Tier
from solvers.floor.problem import Problem, Route, Schedule
from solvers.floor.solver import FloorSolver
from solvers.stop import Stop

_SMALL_DAY_STEPS = 16
"""Up to this many planned steps, CP-SAT can solve a whole day within one probe."""
_TABU_SHARE = 0.5
_ITERATIONS_PER_WINDOW = 2000


class ProbeResult(NamedTuple):
    """A probe's schedule, and the tier of the solver that found it."""

    tier: Tier
    schedule: Schedule


def budget_share(stop: Stop, share: float) -> Stop:
    """A share of the time that is left, and of the iterations."""
    iterations = None if stop.iterations is None else int(stop.iterations * share)
    return replace(stop.share(share), iterations=iterations)


def is_small(problem: Problem) -> bool:
    planned = (len(visit.procedure.steps) - len(visit.started.steps) for visit in problem.visits)
    return sum(planned) <= _SMALL_DAY_STEPS


def probe(
    problem: Problem,
    start: Mapping[str, Route] | None,
    stop: Stop,
    seed: int,
    *,
    thorough: bool = True,
) -> ProbeResult:
    """Improves on `start`, which must be legal in this problem, or else on a repair.

    On a small day, a thorough probe goes on with CP-SAT.
    """
    solver = FloorSolver(problem)
    first = solver.repair() if start is None else solver.evaluate(start)
    if stop.reached():
        return ProbeResult("repair", first)
    if not (thorough and is_small(problem)):
        return ProbeResult("tabu", solver.tabu(first, stop, seed))
    after_tabu = solver.tabu(first, stop.share(_TABU_SHARE), seed)
    windows = None if stop.iterations is None else 1 + stop.iterations // _ITERATIONS_PER_WINDOW
    solved = solver.cpsat(after_tabu, replace(stop, iterations=windows), seed)
    return ProbeResult("tabu" if solved is after_tabu else "cpsat", solved)


def refitted(problem: Problem, routes: Mapping[str, Route]) -> Mapping[str, Route]:
    """Legal routes that keep the order and resources of these, as far as the problem allows."""
    visits = [visit._replace(published=routes.get(visit.id)) for visit in problem.visits]
    return FloorSolver(replace(problem, visits=visits)).repair().routes


def best_plan(day: TradeoffDay, stop: Stop, seed: int = 0) -> ParetoPoint:
    """The best checked plan that is found for the facility's own objective."""
    tier, schedule = probe(day.problem, None, stop, seed)
    point = day.point(tier, schedule.routes)
    point = point or day.point("repair", FloorSolver(day.problem).repair().routes)
    if point is None:
        raise NoLegalPlan
    return point
