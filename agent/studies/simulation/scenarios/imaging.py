"""A hospital's imaging floor: two MRI and two CT scanners, which stop when their staff do.

Outpatients, some with contrast, share it with inpatients and emergencies. The figures are made up.
"""

from dataclasses import dataclass, replace
from typing import Any

from agent.studies.simulation.booked_day import BookedDay
from agent.studies.simulation.scenarios.base import OPENING, EvenAppointments, Scenario
from agent.studies.simulation.uncertainty import TYPICAL_UNCERTAINTY
from schemas.facility import Facility

_MRI_FREQUENCIES = {"mr-head": 5, "mr-joint": 5, "mr-contrast": 3, "mr-implant": 1}
_CT_FREQUENCIES = {"ct-plain": 4, "ct-contrast": 4, "ct-ward": 2}
_MRI_SHARE = 0.4
_BOOKABLE_MINUTES, _OPEN_MINUTES = 480, 540
_UNCERTAINTY = replace(
    TYPICAL_UNCERTAINTY,
    emergencies=0.6,
    emergency_exams=("ct-plain", "ct-plain", "ct-contrast", "mr-head"),
    breakdowns=0.3,
    fragile=("mr1", "mr2", "ct1", "ct2"),
)
_SHIFTS = {
    "early": (("07:30", "11:45"), ("12:15", "16:00")),
    "day": (("08:00", "12:45"), ("13:15", "17:00")),
    "late": (("14:00", "18:00"), ("18:30", "22:00")),
}


def build(name: str, size: int) -> Scenario:
    facility = Facility.model_validate(
        {
            "id": "imaging",
            "timezone": "Europe/Brussels",
            "early_start_minutes": 20,
            "resources": _resources(),
            "procedures": _procedures(),
        }
    )
    mri = round(size * _MRI_SHARE)
    lists = (("M", mri, _MRI_FREQUENCIES), ("C", size - mri, _CT_FREQUENCIES))
    worklists = tuple(
        EvenAppointments(facility, prefix, booked, _BOOKABLE_MINUTES / booked, frequencies)
        for prefix, booked, frequencies in lists
        if booked
    )
    return Scenario(name, facility, _Worklists(worklists), _UNCERTAINTY)


@dataclass(frozen=True)
class _Worklists:
    """Each modality is booked by itself."""

    worklists: tuple[EvenAppointments, ...]

    def __call__(self, seed: int) -> BookedDay:
        bookings = (booking for each in self.worklists for booking in each(seed).bookings)
        in_order = sorted(bookings, key=lambda booking: booking.appointment)
        return BookedDay(OPENING, OPENING + 60 * _OPEN_MINUTES, tuple(in_order))


def _resources() -> list[dict[str, Any]]:
    def scanner(name: str, kind: str, changeover: int, closes: str) -> dict[str, Any]:
        between = {"changeover": {"by": "case", "minutes": changeover}}
        return {"id": name, "kind": kind} | between | _hours(("07:30", closes))

    technologists = [
        {"id": f"{modality}-{shift}", "kind": "technologist"} | _hours(*spans)
        for modality in ("mr", "ct")
        for shift, spans in _SHIFTS.items()
    ]
    return [
        scanner("mr1", "mri", 4, "22:00"),
        scanner("mr2", "mri", 4, "17:00"),
        scanner("ct1", "ct", 3, "22:00"),
        scanner("ct2", "ct", 3, "17:00"),
        *technologists,
        {"id": "nurse", "kind": "nurse"} | _hours(("07:30", "19:00")),
        {"id": "radiologists", "kind": "doctor", "capacity": 3} | _hours(("07:30", "22:00")),
        {"id": "porters", "kind": "porter", "capacity": 2},
    ]


def _hours(*spans: tuple[str, str]) -> dict[str, Any]:
    return {"open": [{"from": start, "to": end} for start, end in spans], "overtime_minutes": 15}


def _procedures() -> list[dict[str, Any]]:
    def scan(modality: str, *minutes: int, contrast: bool = False) -> dict[str, Any]:
        staff = [[f"{modality}-{shift}" for shift in _SHIFTS]] + [["radiologists"]] * contrast
        lengths = {f"{modality}{n}": each for n, each in enumerate(minutes, 1)}
        return {"id": "scan", "minutes": lengths, "needs": staff}

    checklist = {"id": "checklist", "minutes": 8}
    cannula = {"id": "cannula", "minutes": 9, "needs": [["nurse"]]}
    bring, take_back = (
        {"id": name, "minutes": 12, "needs": [["porters"]]} for name in ("bring", "take-back")
    )
    workflows = {
        "mr-head": [checklist, scan("mr", 28, 24)],
        "mr-joint": [scan("mr", 24, 20)],
        "mr-contrast": [cannula, scan("mr", 44, 38, contrast=True)],
        "mr-implant": [checklist, scan("mr", 38)],
        "ct-plain": [scan("ct", 10, 10)],
        "ct-contrast": [cannula, scan("ct", 16, 16, contrast=True)],
        "ct-ward": [bring, scan("ct", 16, 16) | {"wait": {"max_minutes": 20}}, take_back],
    }
    return [{"id": name, "steps": steps} for name, steps in workflows.items()]
