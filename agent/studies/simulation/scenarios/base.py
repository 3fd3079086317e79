"""A scenario: a department, how its days are booked, and what goes wrong in it."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self

from agent.studies.simulation.booked_day import BookedDay, SimulatedBooking, orders_for
from agent.studies.simulation.uncertainty import Uncertainty
from schemas.events import Event
from schemas.facility import Facility

OPENING = int(datetime.fromisoformat("2026-03-02T08:00:00+01:00").timestamp())
"""A Monday."""


@dataclass(frozen=True)
class Scenario:
    """A facility, a generator of booked days, and the uncertainty that disrupts them."""

    name: str
    facility: Facility
    booked_day: Callable[[int], BookedDay]
    """Draws a day's bookings from a seed."""
    uncertainty: Uncertainty
    recorded_paces: Mapping[tuple[str, str], Sequence[float]] = field(default_factory=dict)
    """By procedure and step: real lengths over the listed one, drawn in place of a lognormal."""

    def opening_events(self, seed: int) -> list[Event]:
        return self.booked_day(seed).events(self.facility)

    def varied(self, **settings: Any) -> Self:
        """With other top-level settings of the facility file."""
        return replace(self, facility=with_settings(self.facility, **settings))

    def with_uncertainty(self, **changes: Any) -> Self:
        return replace(self, uncertainty=replace(self.uncertainty, **changes))


@dataclass(frozen=True)
class EvenAppointments:
    """Evenly spaced appointments, each for a procedure that is drawn by its frequency."""

    facility: Facility
    prefix: str
    size: int
    every_minutes: float
    frequencies: Mapping[str, float] | None = None
    """Equal when left out."""
    opens: int = OPENING
    closes: int | None = None
    """The end of the last slot when left out."""
    tracer_margin: float = 1.5

    def __call__(self, seed: int) -> BookedDay:
        rng = random.Random(f"{seed} diary {self.prefix}")
        mix = self.frequencies or dict.fromkeys(self.facility.procedures_by_id, 1)
        digits = max(2, len(str(self.size)))
        bookings = tuple(
            SimulatedBooking(
                f"{self.prefix}{slot + 1:0{digits}}",
                rng.choices(list(mix), list(mix.values()))[0],
                self._time_of(slot),
                weight_kg=round(rng.triangular(48, 115, 72)) if self.facility.tracers else None,
            )
            for slot in range(self.size)
        )
        orders = orders_for(self.facility, bookings, self.opens, margin=self.tracer_margin)
        return BookedDay(self.opens, self.closes or self._time_of(self.size), bookings, orders)

    def _time_of(self, slot: int) -> int:
        return self.opens + 60 * round(slot * self.every_minutes)


def with_settings(facility: Facility, **settings: Any) -> Facility:
    return Facility.model_validate(facility.model_dump(exclude_none=True) | settings)
