"""The real engine, which knows only the events that it is sent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from agent.core.planning.engine import Engine
from agent.core.planning.foresight import FULL_FORESIGHT, Foresight
from agent.core.planning.observer import Observer
from agent.studies.simulation.experience import Experience
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.forecast_log import ForecastLog
from agent.studies.simulation.policies.base import Policy
from agent.studies.simulation.policies.timetable import Timetable
from schemas.events import CaseCancelled, CaseNoShow, Event, PatientArrived, PatientDelayed
from schemas.plan import Tier
from solvers.stop import Stop

TICK_SECONDS = 30
"""How often the live service looks at the clock by default, counted from its last repair."""
_OPENING_BUDGETS = 20
"""The first plan covers a whole day's bookings well before opening, so it gets more search."""
_NEWS_OF_A_PATIENT = CaseCancelled | CaseNoShow | PatientArrived | PatientDelayed


@dataclass(frozen=True)
class SearchEffort:
    """How hard the agent searches after each instant's events."""

    milliseconds: float = 25
    iterations: int | None = None
    """Tabu search iterations, in place of the time limit. They make a day repeatable."""
    tiers: tuple[Tier, ...] = ("tabu", "cpsat")
    observer: Observer = field(default_factory=Observer)
    foresight: Foresight = FULL_FORESIGHT

    @property
    def text(self) -> str:
        timed = self.iterations is None
        return f"{self.milliseconds:g} ms" if timed else f"{self.iterations} iterations"

    def stop(self, budgets: int) -> Stop | None:
        if self.iterations is not None:
            return Stop(iterations=self.iterations * budgets) if self.iterations else None
        return Stop.after(self.milliseconds * budgets / 1000) if self.milliseconds else None


class AgentPolicy(Timetable):
    """The policy that sends every event to the engine, and follows its plans."""

    forecasts: ForecastLog

    def __init__(self, floor: SimulatedFloor, effort: SearchEffort) -> None:
        super().__init__(floor)
        # CP-SAT would read the iterations as that many neighbourhoods, which take far longer.
        tiers = [tier for tier in effort.tiers if effort.iterations is None or tier == "tabu"]
        self._engine = Engine(
            floor.facility, observer=effort.observer, tiers=tiers, foresight=effort.foresight
        )
        self.forecasts = ForecastLog(floor)
        self._effort, self._looked_at = effort, floor.now

    def receive(self, events: Sequence[Event]) -> None:
        for event in events:
            self._send(event)
        if self._engine.stale or self.needs_tick():
            self._looked_at = self.floor.now
        budgets = 1 if self._engine.plan else _OPENING_BUDGETS
        before = self._engine.plan
        if (plan := self._engine.replan(self._effort.stop(budgets))) and plan is not before:
            self.follow(plan)
            self.forecasts.read(plan)

    def resume(self, yesterday: Policy) -> None:
        assert isinstance(yesterday, AgentPolicy)
        Experience.of(yesterday._engine.state).give_to(self._engine.state)

    def needs_tick(self) -> bool:
        return self.floor.now >= self._next_tick()

    def next_wakeup(self) -> int:
        return min(super().next_wakeup(), self._next_tick())

    def _next_tick(self) -> int:
        """The first look at the clock that finds the plan out of date. The others do nothing."""
        beats = math.ceil((self._engine.state.valid_until - self._looked_at) / TICK_SECONDS)
        return self._looked_at + TICK_SECONDS * max(1, beats)

    def _send(self, event: Event) -> None:
        outcome = self._engine.take(event, "simulation")
        # A real day can have news of a case half a day after the engine gave it up.
        is_forgotten = isinstance(event, _NEWS_OF_A_PATIENT) and outcome.status == "held"
        if outcome.status != "accepted" and not is_forgotten:
            raise RuntimeError(f"the engine did not take {event.type}: {outcome.detail}")
