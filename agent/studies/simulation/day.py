"""What is going to happen on one day, whatever anybody decides. No policy sees this.

Each draw is seeded by what it is about, not by when it is needed, so every policy meets the same
day, and changing one kind of uncertainty leaves the others' draws alone.
"""

import math
import random
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from agent.studies.simulation.booked_day import Booking, News, Order
from agent.studies.simulation.scenarios import Scenario

_MINUTE = 60
_EARLINESS_SPREAD = 0.6
_CALLS_IF_LATER_THAN, _CHANCE_OF_A_CALL, _CALL_AHEAD = 10 * _MINUTE, 0.5, 10 * _MINUTE
_COURIER_NOTICE, _TESTED_AHEAD, _REMAKING = 25 * _MINUTE, 10 * _MINUTE, 90 * _MINUTE


class Course(NamedTuple):
    """How one attempt at a step goes."""

    pace: float
    """Its real length over its listed one."""
    guess: float
    """If it overruns, the time that the staff say is left over the time that really is."""
    heat: float
    """Its six-minute SAR as a share of the limit, if its scanner has one."""


class Day:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.facility, self.diary = scenario.facility, scenario.diary(seed)
        self._odds, self._seed = scenario.uncertainty, seed

    def news(self) -> list[News]:
        """In order of time."""
        surprises = [news for each in self.diary.bookings for news in self._coming(each)]
        surprises += [news for order in self.diary.orders for news in self._delivery(order)]
        for booking in (*self.diary.walk_ins, *self._emergencies()):
            surprises.append(News(booking.appointment, "case.booked", booking._asdict()))
            surprises.append(News(booking.appointment, "patient.arrived", {"case": booking.case}))
        surprises += self._breakdowns()
        return self.diary.news() + sorted(surprises, key=lambda news: news.time)

    def course(self, case: str, step: str, attempt: int) -> Course:
        rng = self._rng("step", case, step, attempt)
        pace, guess = _about_one(rng, self._odds.duration_cv), _about_one(rng, 0.3)
        drifts = rng.random() < self._odds.sar_drift
        return Course(pace, guess, rng.uniform(1.3, 1.95) if drifts else rng.uniform(0.2, 0.8))

    def _rng(self, *about: object) -> random.Random:
        return random.Random(repr((self._seed, *about)))

    def _ahead(self, time: int, notice: float) -> int:
        return max(self.diary.known_at + _MINUTE, time - round(notice))

    def _coming(self, booking: Booking) -> Iterator[News]:
        odds, rng = self._odds, self._rng("patient", booking.case)
        due, who = booking.appointment, {"case": booking.case}
        absent, late, calls = rng.random(), rng.random(), rng.random()
        delay = math.ceil(rng.expovariate(1) * odds.late_minutes * _MINUTE)
        early = rng.lognormvariate(0, _EARLINESS_SPREAD) * odds.early_minutes * _MINUTE
        if absent < odds.no_shows:
            yield News(due + round(odds.no_show_minutes * _MINUTE), "case.no_show", who)
        elif late >= odds.late:
            yield News(self._ahead(due, early), "patient.arrived", who)
        else:
            if delay > _CALLS_IF_LATER_THAN and calls < _CHANCE_OF_A_CALL:
                promise = {"expected": due + 5 * _MINUTE * round(delay / (5 * _MINUTE))}
                yield News(self._ahead(due, _CALL_AHEAD), "patient.delayed", who | promise)
            yield News(due + delay, "patient.arrived", who)

    def _emergencies(self) -> Iterator[Booking]:
        """A Poisson stream. Where tracer is ordered, only for exams that the day has."""
        diary, odds, rng = self.diary, self._odds, self._rng("emergencies")
        known = (*diary.bookings, *diary.walk_ins)
        taken = {booking.case for booking in known}
        names = (name for n in count(1) if (name := f"E{n}") not in taken)
        exams = sorted({booking.procedure for booking in known})
        if not self.facility.tracers:
            exams = list(self.facility.procedures_by_id)
        time = float(diary.opens)
        while odds.emergencies and exams:
            time += rng.expovariate(odds.emergencies / 3600)
            if time >= diary.closes:
                return
            yield Booking(next(names), rng.choice(exams), int(time), odds.emergency_priority)

    def _delivery(self, order: Order) -> Iterator[News]:
        odds, rng = self._odds, self._rng("batch", order.batch)
        fails, late = rng.random() < odds.failed_tracer, rng.random() < odds.late_tracer
        delay = _MINUTE * math.ceil(odds.late_tracer_minutes * rng.uniform(0.4, 1.6))
        if fails:
            told = self._ahead(order.arrives_at, _TESTED_AHEAD)
            yield News(told, "tracer.recalled", {"batch": order.batch})
            order = order._replace(
                batch=f"{order.batch}-remade",
                calibrated_at=order.calibrated_at + _REMAKING,
                arrives_at=order.arrives_at + _REMAKING,
                expires_at=order.expires_at and order.expires_at + _REMAKING,
            )
            yield News(told, "tracer.expected", order._asdict())
        elif late:
            told = self._ahead(order.arrives_at, _COURIER_NOTICE)
            order = order._replace(arrives_at=order.arrives_at + delay)
            if order.expires_at and order.expires_at <= order.arrives_at:
                yield News(told, "tracer.recalled", {"batch": order.batch})
                return
            yield News(told, "tracer.expected", order._asdict())
        yield News(order.arrives_at, "tracer.delivered", order._asdict())

    def _breakdowns(self) -> Iterator[News]:
        """A rate of 1.3 is one failure, and a second on three days in ten."""
        diary, odds, rng = self.diary, self._odds, self._rng("breakdowns")
        number = int(odds.breakdowns + rng.random()) if odds.fragile else 0
        mended: dict[str, int] = {}
        for time in sorted(rng.randrange(diary.opens, diary.closes) for _ in range(number)):
            resource = rng.choice(odds.fragile)
            minutes = odds.breakdown_minutes * _about_one(rng, 0.4)
            promised = math.ceil(minutes * _about_one(rng, 0.25))
            time = max(time, mended.get(resource, 0) + _MINUTE)
            mended[resource] = time + math.ceil(minutes * _MINUTE)
            what = {"resource": resource, "outage": f"{resource}-{time}"}
            yield News(time, "resource.down", what | {"until": time + promised * _MINUTE})
            # An engineer who overruns says so, in quarters of an hour.
            for due in range(time + promised * _MINUTE, mended[resource], 15 * _MINUTE):
                yield News(due, "resource.down", what | {"until": due + 15 * _MINUTE})
            yield News(mended[resource], "resource.restored", what)


def _about_one(rng: random.Random, cv: float) -> float:
    """Lognormal, with a mean of 1."""
    variance = math.log(1 + cv * cv)
    return rng.lognormvariate(-variance / 2, math.sqrt(variance))
