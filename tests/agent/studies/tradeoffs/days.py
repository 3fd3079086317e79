"""Synthetic days, and a clinic small enough to work out by trying every order."""

from agent.core.checker import check, totals
from agent.studies.simulation.booked_day import BookedBatch, BookedDay, SimulatedBooking
from agent.studies.simulation.scenarios.base import OPENING
from agent.studies.tradeoffs.points import TradeoffDay
from schemas.facility import Facility
from tests.support.engine import WatchedEngine

HALF_LIFE = 60
NOTICE = 45
"""Minutes from now to opening."""
EXAMS = {
    # MBq; minutes of injection, of uptake and of scan.
    "a": (400, 10, 20, 8),
    "b": (310, 12, 35, 10),
    "c": (220, 9, 50, 14),
    "d": (130, 14, 70, 9),
    "e": (60, 11, 85, 12),
}


def clinic(**settings):
    """One injector and one scanner. The large doses are the ones that could go last."""
    procedures = [
        {
            "id": name,
            "steps": [
                {
                    "id": "inject",
                    "minutes": {"injector": inject},
                    "dose": {"tracer": "t", "mbq": mbq},
                },
                {"id": "scan", "minutes": {"scanner": scan}, "wait": {"min_minutes": uptake}},
            ],
        }
        for name, (mbq, inject, uptake, scan) in EXAMS.items()
    ]
    facility = {
        "id": "clinic",
        "timezone": "Europe/Brussels",
        "resources": [{"id": "injector"}, {"id": "scanner"}],
        "tracers": [{"id": "t", "half_life_minutes": HALF_LIFE}],
        "procedures": procedures,
        "objective": {"makespan": 1},
    }
    return Facility.model_validate(facility | settings)


def clinic_bookings(exams, *batches):
    """Each batch is its MBq at opening, when it arrives."""
    bookings = tuple(SimulatedBooking(name.upper(), name, OPENING) for name in exams)
    orders = tuple(
        BookedBatch("t", f"B{n}", mbq, OPENING, OPENING) for n, mbq in enumerate(batches)
    )
    return BookedDay(OPENING, OPENING, bookings, orders)


def engine_for(facility, booked_day):
    engine = WatchedEngine(facility)
    for event in booked_day.events(facility):
        assert engine.take(event, "test").status == "accepted"
    return engine


def day_of(facility, booked_day):
    engine = engine_for(facility, booked_day)
    return TradeoffDay(engine.state, engine.witness)


def assert_true_front(state, points, terms):
    """Legal, with the checker's figures, and none as good as another in every term."""
    for point in points:
        assert check(state, point.plan) == []
        true = totals(state, point.plan)
        assert all(abs(point.totals[term] - true[term]) < 0.001 for term in terms)
        for other in points:
            assert other is point or any(point.totals[t] < other.totals[t] for t in terms)
