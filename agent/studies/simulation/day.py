"""What is going to happen on one day, whatever anybody decides. No policy sees this.

Each draw is seeded by what it is about, not by when it is needed, so every policy meets the same
day, and changing one kind of uncertainty leaves the others' draws alone.
"""

import math
import random
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple, Protocol

from agent.studies.simulation.booked_day import (
    BookedBatch,
    BookedDay,
    PendingEvent,
    SimulatedBooking,
)
from agent.studies.simulation.scenarios import Scenario
from agent.studies.simulation.uncertainty import Uncertainty
from schemas.facility import Facility

_MINUTE = 60
_EARLINESS_SPREAD = 0.6
_CALLS_IF_LATER_THAN, _CHANCE_OF_A_CALL, _CALL_AHEAD = 10 * _MINUTE, 0.5, 10 * _MINUTE
_COURIER_NOTICE, _TESTED_AHEAD, _REMAKE_SECONDS = 25 * _MINUTE, 10 * _MINUTE, 90 * _MINUTE
_NOTICED_AFTER = 10 * _MINUTE, 30 * _MINUTE


class StepOutcome(NamedTuple):
    """The random draws for one attempt at a step."""

    pace: float
    """Its real length divided by its listed one."""
    guess: float = 1
    """If it overruns, the staff's estimate of the time left, divided by the true time left."""
    heat: float = 0
    """Its six-minute SAR as a share of the limit, if its scanner has one. 0 gives no reading."""
    start_click: int = 0
    """The seconds from its start until that is reported."""
    finish_click: int = 0
    """Likewise for its end."""
    fails: bool = False
    """Whether it is aborted at its end, and has to be done again."""


class Day(Protocol):
    """What the simulator plays: a sampled day, or a recorded one."""

    facility: Facility
    booked_day: BookedDay
    uncertainty: Uncertainty

    def pending_events(self) -> list[PendingEvent]:
        """All that happens by itself. Those of one instant happen in this order."""

    def step_outcome(
        self, case: str, step: str, attempt: int, listed_in: str | None = None
    ) -> StepOutcome:
        """`attempt` counts from 1."""


class SampledDay:
    """One seeded sample of a scenario: its bookings, and every disruption that will happen."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.facility, self.booked_day = scenario.facility, scenario.booked_day(seed)
        self.uncertainty, self._seed = scenario.uncertainty, seed
        self._recorded_paces = scenario.recorded_paces

    def pending_events(self) -> list[PendingEvent]:
        """In order of time."""
        disruptions = list(self._attendance())
        disruptions += [
            pending for order in self.booked_day.orders for pending in self._delivery(order)
        ]
        for booking in (*self.booked_day.walk_ins, *self._emergencies()):
            disruptions.append(PendingEvent(booking.appointment, "case.booked", booking._asdict()))
            disruptions.append(
                PendingEvent(booking.appointment, "patient.arrived", {"case": booking.case})
            )
        disruptions += [*self._breakdowns(), *self.booked_day.mishaps]
        return self.booked_day.pending_events() + sorted(
            disruptions, key=lambda pending: pending.time
        )

    def step_outcome(
        self, case: str, step: str, attempt: int, listed_in: str | None = None
    ) -> StepOutcome:
        """`listed_in` is the procedure, unless the patient has a length of their own."""
        rng = self._rng("step", case, step, attempt)
        pace, guess = (
            _lognormal_factor(rng, self.uncertainty.duration_cv),
            _lognormal_factor(rng, 0.3),
        )
        drifts = rng.random() < self.uncertainty.sar_drift
        heat = rng.uniform(1.3, 1.95) if drifts else rng.uniform(0.2, 0.8)
        clicks = self._clicks(rng)
        if listed_in is not None:
            recorded = self._recorded_paces.get((listed_in, step))
            pace = rng.choice(recorded) if recorded else pace * self._mean_pace(listed_in, step)
        return StepOutcome(pace, guess, heat, *clicks)

    def _clicks(self, rng: random.Random) -> tuple[int, int]:
        mean = self.uncertainty.click_minutes * _MINUTE
        start, finish = (round(rng.expovariate(1) * mean) for _ in range(2))
        forgotten = rng.random() < self.uncertainty.forgotten_finish
        return start, finish + forgotten * rng.randint(*_NOTICED_AFTER)

    def _mean_pace(self, procedure: str, step: str) -> float:
        rng = random.Random(repr((self.uncertainty.wrong_lengths_seed, procedure, step)))
        return 1 + rng.choice((-1, 1)) * rng.uniform(1 / 3, 1) * self.uncertainty.wrong_lengths

    def _rng(self, *about: object) -> random.Random:
        return random.Random(repr((self._seed, *about)))

    def _notice_time(self, time: int, notice: float) -> int:
        return max(self.booked_day.known_at + _MINUTE, time - round(notice))

    def _attendance(self) -> Iterator[PendingEvent]:
        """A patient with several cases comes once, for the first, or comes to none of them."""
        day, facility = self.booked_day, self.facility
        first, walks_in = (
            {b.attendance(facility): b for b in sorted(each, key=lambda b: -b.appointment)}
            for each in (day.bookings, day.walk_ins)
        )
        for booking in day.bookings:
            patient = booking.attendance(facility)
            for pending in self._arrival(booking, first[patient]):
                if patient not in walks_in or pending.time < walks_in[patient].appointment:
                    yield pending

    def _arrival(
        self, booking: SimulatedBooking, first: SimulatedBooking
    ) -> Iterator[PendingEvent]:
        uncertainty, rng = self.uncertainty, self._rng("patient", first.case)
        due, who = booking.appointment, {"case": booking.case}
        absent, late, calls = rng.random(), rng.random(), rng.random()
        delay = math.ceil(rng.expovariate(1) * uncertainty.late_minutes * _MINUTE)
        early = rng.lognormvariate(0, _EARLINESS_SPREAD) * uncertainty.early_minutes * _MINUTE
        if absent < uncertainty.no_shows:
            yield PendingEvent(
                due + round(uncertainty.no_show_minutes * _MINUTE), "case.no_show", who
            )
        elif booking is not first:
            return
        elif late >= uncertainty.late:
            yield PendingEvent(self._notice_time(due, early), "patient.arrived", who)
        else:
            if delay > _CALLS_IF_LATER_THAN and calls < _CHANCE_OF_A_CALL:
                promise = {"expected": due + 5 * _MINUTE * round(delay / (5 * _MINUTE))}
                yield PendingEvent(
                    self._notice_time(due, _CALL_AHEAD), "patient.delayed", who | promise
                )
            yield PendingEvent(due + delay, "patient.arrived", who)

    def _emergencies(self) -> Iterator[SimulatedBooking]:
        """A Poisson stream. Where tracer is ordered, only for exams that the day has."""
        booked_day, uncertainty, rng = self.booked_day, self.uncertainty, self._rng("emergencies")
        known = (*booked_day.bookings, *booked_day.walk_ins)
        taken = {booking.case for booking in known}
        names = (name for n in count(1) if (name := f"E{n}") not in taken)
        exams = sorted({booking.procedure for booking in known})
        if not self.facility.tracers:
            exams = list(self.facility.procedures_by_id)
        exams = list(uncertainty.emergency_exams) or exams
        time = float(booked_day.opens)
        while uncertainty.emergencies and exams:
            time += rng.expovariate(uncertainty.emergencies / 3600)
            if time >= booked_day.closes:
                return
            yield SimulatedBooking(
                next(names), rng.choice(exams), int(time), uncertainty.emergency_priority
            )

    def _delivery(self, order: BookedBatch) -> Iterator[PendingEvent]:
        uncertainty, rng = self.uncertainty, self._rng("batch", order.batch)
        fails, late = (
            rng.random() < uncertainty.failed_tracer,
            rng.random() < uncertainty.late_tracer,
        )
        delay = _MINUTE * math.ceil(uncertainty.late_tracer_minutes * rng.uniform(0.4, 1.6))
        if fails:
            told = self._notice_time(order.arrives_at, _TESTED_AHEAD)
            yield PendingEvent(told, "tracer.recalled", {"batch": order.batch})
            order = order._replace(
                batch=f"{order.batch}-remade",
                calibrated_at=order.calibrated_at + _REMAKE_SECONDS,
                arrives_at=order.arrives_at + _REMAKE_SECONDS,
                expires_at=order.expires_at and order.expires_at + _REMAKE_SECONDS,
            )
            yield PendingEvent(told, "tracer.expected", order._asdict())
        elif late:
            told = self._notice_time(order.arrives_at, _COURIER_NOTICE)
            order = order._replace(arrives_at=order.arrives_at + delay)
            if order.expires_at and order.expires_at <= order.arrives_at:
                yield PendingEvent(told, "tracer.recalled", {"batch": order.batch})
                return
            yield PendingEvent(told, "tracer.expected", order._asdict())
        yield PendingEvent(order.arrives_at, "tracer.delivered", order._asdict())

    def _breakdowns(self) -> Iterator[PendingEvent]:
        """A rate of 1.3 is one failure, and a second on three days in ten."""
        booked_day, uncertainty, rng = self.booked_day, self.uncertainty, self._rng("breakdowns")
        number = int(uncertainty.breakdowns + rng.random()) if uncertainty.fragile else 0
        repaired_at: dict[str, int] = {}
        for time in sorted(
            rng.randrange(booked_day.opens, booked_day.closes) for _ in range(number)
        ):
            resource = rng.choice(uncertainty.fragile)
            minutes = uncertainty.breakdown_minutes * _lognormal_factor(rng, 0.4)
            promised = math.ceil(minutes * _lognormal_factor(rng, 0.25))
            time = max(time, repaired_at.get(resource, 0) + _MINUTE)
            repaired_at[resource] = time + math.ceil(minutes * _MINUTE)
            what = {"resource": resource, "outage": f"{resource}-{time}"}
            yield PendingEvent(time, "resource.down", what | {"until": time + promised * _MINUTE})
            # An engineer who overruns says so, in quarters of an hour.
            for due in range(time + promised * _MINUTE, repaired_at[resource], 15 * _MINUTE):
                yield PendingEvent(due, "resource.down", what | {"until": due + 15 * _MINUTE})
            yield PendingEvent(repaired_at[resource], "resource.restored", what)


def _lognormal_factor(rng: random.Random, cv: float) -> float:
    """Lognormal, with a mean of 1."""
    variance = math.log(1 + cv * cv)
    return rng.lognormvariate(-variance / 2, math.sqrt(variance))
