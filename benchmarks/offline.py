"""A day that is known whole, planned once through the engine and so through the checker."""

import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from agent.core.planning.engine import Engine, warm_up
from agent.core.planning.problems import build_problem
from agent.core.planning.round import PlanningRound
from agent.studies.simulation.booked_day import BookedDay, SimulatedBooking
from agent.studies.simulation.scenarios.base import OPENING
from harness.strict import StrictObserver
from schemas.events import Event
from schemas.facility import Facility
from schemas.plan import Plan
from solvers.floor.problem import Problem, Route
from solvers.stop import Stop


class TimedPlan(NamedTuple):
    """A plan, and the seconds that it took to find."""

    plan: Plan
    seconds: float


class OfflineDay(NamedTuple):
    """A facility and all of a day's bookings, known before planning starts."""

    facility: Facility
    events: Sequence[Event]

    @classmethod
    def all_at_opening(cls, facility: Mapping[str, Any], procedures: Iterable[str]) -> "OfflineDay":
        floor = Facility.model_validate({"id": "day", "timezone": "Europe/Brussels", **facility})
        bookings = tuple(
            SimulatedBooking(f"c{n}", name, OPENING) for n, name in enumerate(procedures)
        )
        return cls(floor, BookedDay(OPENING, OPENING, bookings).events(floor))

    def plan(self, seconds: float) -> TimedPlan:
        """The budget covers the repair too. With none, there is only the repair."""
        engine = self._engine()
        began = time.perf_counter()
        plan = engine.replan(Stop.after(seconds) if seconds else None)
        assert plan is not None
        return TimedPlan(plan, time.perf_counter() - began)

    def problem(self) -> Problem:
        return build_problem(self._engine().state, {})[0]

    def checked(self, routes: Mapping[str, Route]) -> Plan:
        """A peer's answer, as a plan that has passed the checker."""
        proposal = PlanningRound(self._engine().state, {}, (), StrictObserver()).propose(
            "cpsat", routes
        )
        assert proposal is not None
        return proposal.plan

    def _engine(self) -> Engine:
        warm_up()
        engine = Engine(self.facility, observer=StrictObserver())
        for event in self.events:
            engine.take(event, "benchmark")
        return engine


def verdict(holds: bool) -> str:
    return "target met" if holds else "TARGET MISSED"
