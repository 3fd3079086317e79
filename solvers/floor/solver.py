"""The three tiers, on one problem."""

from collections.abc import Mapping

from solvers.floor.critical_path import critical_path_search, is_job_shop
from solvers.floor.decoding import read_schedule, solution_of
from solvers.floor.deferring import defer_small_moves
from solvers.floor.encoding import Encoding
from solvers.floor.first_fit import first_fit
from solvers.floor.kernels.records import NONE, Solution
from solvers.floor.obstacles import Obstacle, find_obstacles
from solvers.floor.outlook import ChosenWait, Outlook, Prospects
from solvers.floor.problem import FOREVER, Problem, Route, Schedule
from solvers.floor.repair import repair
from solvers.floor.search_limits import search_limits_of
from solvers.floor.tabu import tabu_search
from solvers.floor.uncertainty.dispatch import dispatched
from solvers.floor.uncertainty.draws import Draws
from solvers.floor.uncertainty.futures import Futures
from solvers.floor.uncertainty.prospects import prospects, sure_gain
from solvers.stop import Stop

_CRITICAL_PATH_SHARE = 0.9


class FloorSolver:
    """Repairs, improves and scores schedules of one problem. One thread at a time may use it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._encoding = Encoding(problem)

    def repair(self) -> Schedule:
        return read_schedule(self._encoding, repair(self._encoding))

    def tabu(self, incumbent: Schedule, stop: Stop, seed: int = 0) -> Schedule:
        """Improve on a schedule of this problem. Never worse than it."""
        start = self._solution_to_build_on(incumbent)
        if is_job_shop(self._encoding.data, start):
            start = critical_path_search(
                self._encoding, start, stop.share(_CRITICAL_PATH_SHARE), seed
            )
        return read_schedule(self._encoding, tabu_search(self._encoding, start, stop, seed))

    def cpsat(self, incumbent: Schedule, stop: Stop, seed: int = 0) -> Schedule:
        """Improve on a schedule of this problem, one window at a time. Never worse than it."""
        # Importing OR-Tools takes most of a second, which a run that only repairs need not pay.
        from solvers.floor.cpsat.lns import improve

        search_limits = search_limits_of(
            self._encoding, solution_of(self._encoding, incumbent.routes)
        )
        return improve(self.problem, incumbent, search_limits, self.evaluate, stop, seed)

    def defer_moves(self, best: Schedule, *, first_steps: bool) -> tuple[Schedule, int]:
        """What to publish of a schedule for now, and when to look again."""
        if not self.problem.facility.defer_minutes:
            return best, FOREVER
        solution = self._solution_to_build_on(best)
        shown, until = defer_small_moves(self._encoding, solution, first_steps)
        return best if shown is solution else read_schedule(self._encoding, shown), until

    def sample(self, outlook: Outlook) -> Draws:
        """The futures against which the next three methods judge schedules."""
        return Draws(self._encoding, outlook)

    def dispatch(self, schedule: Schedule, draws: Draws) -> tuple[Schedule, list[ChosenWait]]:
        """With its next starts chosen by expected cost. It is the same object if they stand."""
        futures = self._futures(schedule, draws)
        found, waits = dispatched(futures)
        return schedule if found is futures.plan else read_schedule(self._encoding, found), waits

    def sure_gain(self, new: Schedule, old: Schedule, draws: Draws) -> float:
        """On average, less what may be chance. Moving people is not counted."""
        return sure_gain(self._futures(new, draws), self._futures(old, draws))

    def prospects(
        self, schedule: Schedule, draws: Draws, waits_until: Mapping[tuple[str, str], int]
    ) -> Prospects:
        """`waits_until` has the steps that are kept waiting on purpose, by case and step."""
        return prospects(self._futures(schedule, draws), waits_until)

    def evaluate(self, routes: Mapping[str, Route]) -> Schedule:
        """Score legal routes as they are. It does not check them."""
        return read_schedule(self._encoding, solution_of(self._encoding, routes))

    def obstacles(self, schedule: Schedule) -> Mapping[str, Obstacle]:
        """For each case that the schedule leaves out."""
        if len(schedule.routes) == len(self.problem.visits):
            return {}
        return find_obstacles(self._encoding, self._solution_to_build_on(schedule, NONE))

    def first_fit(self, routes: Mapping[str, Route], case: str, not_before: int) -> Route | None:
        """Where `case` could go soonest, if these routes of other cases were the only ones."""
        solution = self._solution_to_build_on(self.evaluate(routes), NONE)
        return first_fit(self._encoding, solution, case, not_before)

    def _futures(self, schedule: Schedule, draws: Draws) -> Futures:
        return Futures(draws, self._solution_to_build_on(schedule))

    def _solution_to_build_on(self, schedule: Schedule, class_if_unscheduled: int = 0) -> Solution:
        solution = solution_of(self._encoding, schedule.routes)
        speed_classes = self._encoding.speed_classes
        if speed_classes:
            speed_classes.restrict_to(speed_classes.taken_in(solution, class_if_unscheduled))
        return solution
