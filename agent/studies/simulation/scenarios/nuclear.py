"""Nuclear medicine after Dejemeppe and Deville. Their instances are not public: these are made up.

Everyone is due at opening, so the order of the day is free, and each tracer comes once, in the
morning. There is always enough of it: the question is how much is used.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from agent.studies.simulation.booked_day import BookedBatch, BookedDay
from agent.studies.simulation.scenarios.base import OPENING, EvenAppointments, Scenario
from agent.studies.simulation.uncertainty import Uncertainty
from schemas.facility import Facility

_MINUTES_A_PATIENT = 20
"""About what the two scanners get through."""


class _ExamType(NamedTuple):
    """The parameters of one synthetic procedure."""

    frequency: int
    tracer: str
    mbq_per_kg: float
    uptake: tuple[int, int]
    scan_minutes: dict[str, int]
    stretch: float


_EXAMS = {
    "fdg-body": _ExamType(8, "fdg", 4, (50, 80), {"scanner1": 28, "scanner2": 34}, 0.15),
    "fdg-long": _ExamType(2, "fdg", 5, (60, 90), {"scanner1": 42, "scanner2": 50}, 0.2),
    "fdg-brain": _ExamType(3, "fdg", 2, (30, 50), {"scanner1": 16, "scanner2": 18}, 0.1),
    "fdg-heart": _ExamType(2, "fdg", 4.5, (45, 70), {"scanner1": 30}, 0.15),
    "naf-bone": _ExamType(3, "naf", 2.5, (40, 90), {"scanner1": 24, "scanner2": 28}, 0.1),
    "cu-body": _ExamType(2, "cu64", 2, (45, 90), {"scanner1": 36, "scanner2": 40}, 0.02),
}


def build(name: str, size: int) -> Scenario:
    facility = Facility.model_validate(
        {
            "id": "nuclear",
            "timezone": "Europe/Brussels",
            "resources": [
                {"id": "injector", "kind": "injector"},
                {"id": "scanner1", "kind": "scanner"},
                {"id": "scanner2", "kind": "scanner"},
            ],
            "tracers": [
                {"id": "fdg", "nuclide": "F-18"},
                {"id": "naf", "nuclide": "F-18"},
                {"id": "cu64", "nuclide": "Cu-64"},
            ],
            "procedures": [_procedure(*exam) for exam in _EXAMS.items()],
            "max_delay_minutes": 1440,
            "objective": {"makespan": 1, "tracer": 0.01},
        }
    )
    frequencies = {exam: each.frequency for exam, each in _EXAMS.items()}
    booked_day = _MorningDelivery(
        EvenAppointments(facility, "N", size, _MINUTES_A_PATIENT, frequencies)
    )
    uncertainty = Uncertainty(duration_cv=0.1, no_shows=0.05, fragile=("scanner1", "scanner2"))
    return Scenario(name, facility, booked_day, uncertainty)


def _procedure(name: str, exam: _ExamType) -> dict[str, Any]:
    dose = {"tracer": exam.tracer, "mbq_per_kg": exam.mbq_per_kg}
    wait = {"min_minutes": exam.uptake[0], "max_minutes": exam.uptake[1], "stretch": exam.stretch}
    inject = {"id": "inject", "minutes": 10, "needs": [["injector"]], "dose": dose}
    return {
        "id": name,
        "steps": [inject, {"id": "scan", "minutes": exam.scan_minutes, "wait": wait}],
    }


@dataclass(frozen=True)
class _MorningDelivery:
    """Books everyone at opening, with one ample batch of each tracer."""

    slots: EvenAppointments

    def __call__(self, seed: int) -> BookedDay:
        booked_day = self.slots(seed).all_at_opening()
        # Enough for everyone to get the largest dose at the end of a slow day.
        slow_day = 1.25 * (booked_day.closes - booked_day.opens) + 3 * 3600
        orders = tuple(
            BookedBatch(tracer.id, tracer.id.upper(), round(mbq), OPENING, OPENING)
            for tracer in self.slots.facility.tracers
            for mbq in [600 * self.slots.size * 2 ** (slow_day / tracer.half_life_seconds)]
        )
        return replace(booked_day, orders=orders)
