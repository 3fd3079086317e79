"""The times at which an add-on is worth trying."""

from collections.abc import Iterator

from agent.core.planning.engine import Engine
from agent.core.planning.problems import build_problem
from agent.core.state.model import Case
from schemas.values import whole_seconds
from solvers.floor.problem import FOREVER, Route
from solvers.floor.solver import FloorSolver

MIN_SEPARATION_SECONDS = 15 * 60
"""Two starts that are closer than this are the same offer to a patient."""
_MAX_GAPS, _MAX_INSERTIONS = 3, 5


def whole_minute(moment: int) -> int:
    return -(-moment // 60) * 60


def first_start(route: Route) -> int:
    return next(iter(route.steps.values())).start


class CandidateStarts:
    """Finds starts for an add-on: in gaps of the plan, and ahead of cases that would move."""

    def __init__(self, booked: Engine, case: str, latest: int) -> None:
        """`booked` has taken in the booking, and has not planned it yet."""
        state, routes = booked.state, booked.routes()
        problem, _ = build_problem(state, routes)
        self._solver, self._case = FloorSolver(problem), case
        self._earliest, self._latest = state.cases[case].appointment, latest
        freeze = whole_seconds(state.facility.freeze_minutes)
        self._frozen_until = 0 if state.cases[case].priority == "emergency" else state.now + freeze
        self._cases = state.cases
        self._routes = {
            visit.id: route
            for visit in problem.visits
            if (route := visit.published) and len(route.steps) == len(visit.procedure.steps)
        }

    def gaps(self) -> Iterator[Route]:
        """The first few routes for which nobody has to move."""
        after = self._earliest
        for _ in range(_MAX_GAPS):
            if (route := self._first_fit(after, FOREVER)) is None:
                return
            yield route
            after = first_start(route) + MIN_SEPARATION_SECONDS

    def insertions(self, before: int | None) -> Iterator[int]:
        """Starts that would push later cases back, spread over the time up to `before`."""
        before = before or self._last_end() + 1
        after, stride = (
            self._earliest,
            max(MIN_SEPARATION_SECONDS, (before - self._earliest) // _MAX_INSERTIONS),
        )
        while after < before and (route := self._first_fit(after, after)) is not None:
            yield first_start(route)
            after = first_start(route) + stride

    def _first_fit(self, after: int, others_move_from: int) -> Route | None:
        """On a whole minute, since that is what a patient is told."""
        staying = {
            name: route
            for name, route in self._routes.items()
            if self._stays(self._cases[name], route, others_move_from)
        }
        while route := self._solver.first_fit(staying, self._case, whole_minute(after)):
            if (after := first_start(route)) > self._latest:
                break
            if after == whole_minute(after):
                return route
        return None

    def _stays(self, case: Case, route: Route, others_move_from: int) -> bool:
        has_its_time = bool(case.runs) or any(pin.start for pin in case.pins.values())
        if has_its_time or case.priority == "emergency":
            return True
        frozen_until = 0 if case.facts.finish_by else self._frozen_until
        return first_start(route) < max(others_move_from, frozen_until)

    def _last_end(self) -> int:
        ends = (at.end for route in self._routes.values() for at in route.steps.values())
        return max(ends, default=self._earliest)
