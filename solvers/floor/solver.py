"""The three tiers, on one problem."""

from collections.abc import Mapping

from solvers.floor.critical_path import is_plain_shop, shortest_day
from solvers.floor.deferring import defer_small_moves
from solvers.floor.encoding import Encoding
from solvers.floor.first_fit import first_fit
from solvers.floor.kernels.records import NONE, Draft
from solvers.floor.obstacles import Obstacle, find_obstacles
from solvers.floor.problem import FOREVER, Problem, Route, Schedule
from solvers.floor.reading import draft_of, read_schedule
from solvers.floor.repair import repair
from solvers.floor.restraints import restraints_on
from solvers.floor.tabu import tabu_search
from solvers.stop import Stop

_CRITICAL_PATH_SHARE = 0.9


class FloorSolver:
    """One thread at a time may use it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._encoding = Encoding(problem)

    def repair(self) -> Schedule:
        return read_schedule(self._encoding, repair(self._encoding))

    def tabu(self, incumbent: Schedule, stop: Stop, seed: int = 0) -> Schedule:
        """Improve on a schedule of this problem. Never worse than it."""
        start = self._draft_to_build_on(incumbent)
        if is_plain_shop(self._encoding.floor, start):
            start = shortest_day(self._encoding, start, stop.share(_CRITICAL_PATH_SHARE), seed)
        return read_schedule(self._encoding, tabu_search(self._encoding, start, stop, seed))

    def cpsat(self, incumbent: Schedule, stop: Stop, seed: int = 0) -> Schedule:
        """Improve on a schedule of this problem, one window at a time. Never worse than it."""
        # Importing OR-Tools takes most of a second, which a run that only repairs need not pay.
        from solvers.floor.cpsat.windows import improve

        restraints = restraints_on(self._encoding, draft_of(self._encoding, incumbent.routes))
        return improve(self.problem, incumbent, restraints, self.evaluate, stop, seed)

    def deferring(self, best: Schedule, *, first_steps: bool) -> tuple[Schedule, int]:
        """What to publish of a schedule for now, and when to look again."""
        if not self.problem.facility.defer_minutes:
            return best, FOREVER
        draft = self._draft_to_build_on(best)
        shown, until = defer_small_moves(self._encoding, draft, first_steps)
        return best if shown is draft else read_schedule(self._encoding, shown), until

    def evaluate(self, routes: Mapping[str, Route]) -> Schedule:
        """Score legal routes as they are. It does not check them."""
        return read_schedule(self._encoding, draft_of(self._encoding, routes))

    def obstacles(self, schedule: Schedule) -> Mapping[str, Obstacle]:
        """For each case that the schedule leaves out."""
        if len(schedule.routes) == len(self.problem.visits):
            return {}
        return find_obstacles(self._encoding, self._draft_to_build_on(schedule, NONE))

    def first_fit(self, routes: Mapping[str, Route], case: str, not_before: int) -> Route | None:
        """Where `case` could go soonest, if the floor held only these routes of other cases."""
        draft = self._draft_to_build_on(self.evaluate(routes), NONE)
        return first_fit(self._encoding, draft, case, not_before)

    def _draft_to_build_on(self, schedule: Schedule, speed_if_left_out: int = 0) -> Draft:
        draft, speeds = draft_of(self._encoding, schedule.routes), self._encoding.speeds
        if speeds:
            speeds.keep_to(speeds.taken_in(draft, speed_if_left_out))
        return draft
