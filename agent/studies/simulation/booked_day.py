"""What a department knows before it opens: its bookings, and the tracer that it has ordered."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any, NamedTuple, Self

from agent.core.state.records import NO_FACTS, CaseFacts
from schemas.events import Event
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.timestamps import to_moment
from schemas.values import Priority

_NOTICE, _LONGEST_OVERTIME = 45 * 60, 8 * 3600
_TIMES = {"time", "appointment", "expected", "expected_end", "until", "finish_by"}
_TIMES |= {"from", "calibrated_at", "arrives_at", "expires_at"}


class SimulatedBooking(NamedTuple):
    """One patient's appointment. Times throughout the simulator are seconds since 1970."""

    case: str
    procedure: str
    appointment: int
    priority: Priority = "routine"
    weight_kg: float | None = None
    facts: CaseFacts = NO_FACTS

    @property
    def last_on_time(self) -> int:
        """Any time until the deadline will do, if there is one."""
        return max(self.appointment, self.facts.finish_by or 0)

    def attendance(self, facility: Facility) -> tuple[str, date | None]:
        """The same for all the cases that one arrival counts for."""
        if key := self.facts.patient_key:
            return key, to_moment(self.appointment, facility.zone_info).date()
        return self.case, None


class BookedBatch(NamedTuple):
    """A batch of tracer that has been ordered, with the fields of `tracer.expected`."""

    tracer: str
    batch: str
    mbq: float
    calibrated_at: int
    arrives_at: int
    expires_at: int | None = None


class PendingEvent(NamedTuple):
    """An event that the simulator is going to send, before it has an id."""

    time: int
    type: str
    fields: dict[str, Any]

    def as_event(self, facility: Facility, name: str) -> Event:
        zone, fields = facility.zone_info, self.fields | {"time": self.time}
        if (facts := fields.pop("facts", NO_FACTS)) != NO_FACTS:
            said = asdict(facts) | {"step_minutes": dict(facts.step_minutes or ())}
            fields |= {name: value for name, value in said.items() if value}
        times = {key: to_moment(fields[key], zone) for key in _TIMES & fields.keys() if fields[key]}
        return to_event({"id": name, "type": self.type, "facility": facility.id} | fields | times)


@dataclass(frozen=True)
class BookedDay:
    """One day's opening hours, appointments and tracer orders."""

    opens: int
    closes: int
    """Unbooked patients come until then, and work after it is overtime."""
    bookings: tuple[SimulatedBooking, ...]
    orders: tuple[BookedBatch, ...] = ()
    walk_ins: tuple[SimulatedBooking, ...] = ()
    """Patients who will come, but are announced only as they arrive."""
    mishaps: tuple[PendingEvent, ...] = ()
    """What goes wrong whatever the seed. It too is announced only as it happens."""

    @property
    def known_at(self) -> int:
        """When the agent is told of it."""
        return min([self.opens, *(order.arrives_at for order in self.orders)]) - _NOTICE

    @property
    def ends(self) -> int:
        """Nothing starts after this: whoever is still waiting goes unserved."""
        return self.closes + _LONGEST_OVERTIME

    def all_at_opening(self) -> Self:
        """The same patients with no appointments to keep, as makespan studies have them."""
        bookings = tuple(booking._replace(appointment=self.opens) for booking in self.bookings)
        return replace(self, bookings=bookings)

    def pending_events(self) -> list[PendingEvent]:
        orders = [
            PendingEvent(self.known_at, "tracer.expected", each._asdict()) for each in self.orders
        ]
        return orders + [
            PendingEvent(self.known_at, "case.booked", b._asdict()) for b in self.bookings
        ]

    def events(self, facility: Facility) -> list[Event]:
        return [
            pending.as_event(facility, f"diary-{n}")
            for n, pending in enumerate(self.pending_events(), 1)
        ]


def orders_for(
    facility: Facility,
    bookings: Sequence[SimulatedBooking],
    opens: int,
    *,
    every_minutes: int = 150,
    margin: float = 1.5,
) -> tuple[BookedBatch, ...]:
    """Regular deliveries, each with `margin` times what its patients need if they are on time."""
    period, first = every_minutes * 60, opens - 15 * 60
    needed: defaultdict[tuple[str, int], float] = defaultdict(float)
    for booking in bookings:
        delivery = max(0, booking.appointment - opens) // period
        age = booking.appointment - (first + delivery * period)
        for step in facility.procedures_by_id[booking.procedure].steps:
            if dose := step.dose:
                half_lives = age / facility.tracers_by_id[dose.tracer].half_life_seconds
                mbq = dose.mbq_for(booking.weight_kg or facility.default_weight_kg)
                needed[dose.tracer, delivery] += mbq * 2 ** min(half_lives, 20)
    return tuple(
        BookedBatch(
            tracer, f"{tracer.upper()}-{delivery + 1}", max(1, round(mbq * margin)), at, at, expiry
        )
        for (tracer, delivery), mbq in sorted(needed.items())
        for at in [first + delivery * period]
        for expiry in [at + max(8 * 3600, 2 * period)]
    )
