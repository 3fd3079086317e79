"""The real engine, which knows only the events that it is sent."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from agent.core.planning.engine import Engine
from agent.core.planning.observer import Observer
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.policies.timetable import Timetable
from schemas.events import Event
from schemas.plan import Tier
from solvers.stop import Stop

_OPENING_BUDGETS = 20
"""The first plan covers a whole day's bookings well before opening, so it gets more search."""


@dataclass(frozen=True)
class SearchEffort:
    """How hard the agent searches after each instant's events."""

    milliseconds: float = 25
    iterations: int | None = None
    """Tabu search iterations, in place of the time limit. They make a day repeatable."""
    tiers: tuple[Tier, ...] = ("tabu", "cpsat")
    observer: Observer = field(default_factory=Observer)

    def stop(self, budgets: int) -> Stop | None:
        if self.iterations is not None:
            return Stop(iterations=self.iterations * budgets) if self.iterations else None
        return Stop.after(self.milliseconds * budgets / 1000) if self.milliseconds else None


class AgentPolicy(Timetable):
    """The policy that sends every event to the engine, and follows its plans."""

    def __init__(self, floor: SimulatedFloor, effort: SearchEffort) -> None:
        super().__init__(floor)
        # CP-SAT would read the iterations as that many neighbourhoods, which take far longer.
        tiers = [tier for tier in effort.tiers if effort.iterations is None or tier == "tabu"]
        self._engine = Engine(floor.facility, observer=effort.observer, tiers=tiers)
        self._effort = effort

    def receive(self, events: Sequence[Event]) -> None:
        for event in events:
            self._send(event)
        budgets = 1 if self._engine.plan else _OPENING_BUDGETS
        if plan := self._engine.replan(self._effort.stop(budgets)):
            self.follow(plan)

    def started(self, event: Event) -> None:
        """A start that keeps to the plan needs no new one."""
        self._send(event)

    def needs_tick(self) -> bool:
        return super().needs_tick() or self.floor.now in self._horizons()

    def next_wakeup(self) -> int:
        return min([super().next_wakeup(), *(at for at in self._horizons() if at > self.floor.now)])

    def _horizons(self) -> list[int]:
        """When each case comes near enough to be planned, which no event announces."""
        horizon = self.floor.rulebook.horizon
        return [visit.booking.appointment - horizon for visit in self.floor.visits.values()]

    def _send(self, event: Event) -> None:
        outcome = self._engine.take(event, "simulation")
        if outcome.status != "accepted":
            raise RuntimeError(f"the engine did not take {event.type}: {outcome.detail}")
