"""The interface between the simulator and a scheduling policy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.forecast_log import ForecastLog
from agent.studies.simulation.records import StartRequest
from schemas.events import Event

RETRY_SECONDS = 60
"""The seconds after which a policy that could not start a step tries again."""


@dataclass
class Disturbance:
    """How much a policy's plans changed, each against the one before, summed over the day."""

    seconds_moved: int = 0
    reassignments: int = 0


class Policy:
    """Decides which steps to start, from the floor's state and the events so far."""

    disturbance: Disturbance | None = None
    """None for a policy that promises no times."""
    forecasts: ForecastLog | None = None
    """None for one that forecasts nothing."""

    def __init__(self, floor: SimulatedFloor) -> None:
        self.floor = floor

    def receive(self, events: Sequence[Event]) -> None:
        """Receives the events of this instant, which the floor already shows."""

    def resume(self, yesterday: "Policy") -> None:
        """Takes over what the same policy has learned until the day before."""

    def needs_tick(self) -> bool:
        """Whether time alone has outdated the plan, so that the policy needs a clock tick."""
        return False

    def starts(self) -> Iterator[StartRequest]:
        """What to start now. The floor takes or refuses each before the next is asked for."""
        raise NotImplementedError

    def next_wakeup(self) -> int:
        """When to be asked again if nothing happens. Later than now, or `NEVER`."""
        raise NotImplementedError
