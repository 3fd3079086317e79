"""What every policy is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.records import Start
from schemas.events import Event

LOOK_AGAIN = 60
"""Seconds until a policy that is kept waiting has another look."""


@dataclass
class Disturbance:
    """Totals over the versions of a plan, each against the one before."""

    seconds_moved: int = 0
    reassignments: int = 0


class Policy:
    disturbance: Disturbance | None = None
    """None for a policy that promises no times."""

    def __init__(self, floor: SimulatedFloor) -> None:
        self.floor = floor

    def hear(self, events: Sequence[Event]) -> None:
        """All that has happened at this instant, which the floor already shows."""

    def started(self, event: Event) -> None:
        """The floor did as it was asked."""

    def is_overtaken(self) -> bool:
        """Whether the passing of time is news in itself."""
        return False

    def starts(self) -> Iterator[Start]:
        """What to start now. The floor takes or refuses each before the next is asked for."""
        raise NotImplementedError

    def next_look(self) -> int:
        """When to be asked again if nothing happens. Later than now, or `NEVER`."""
        raise NotImplementedError
