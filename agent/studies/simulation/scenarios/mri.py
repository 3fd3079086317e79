"""The example MRI department, where some exams drift over the SAR limit and must pause."""

from dataclasses import replace

from agent.examples import Example
from agent.studies.simulation.scenarios.base import OPENING, EvenAppointments, Scenario
from agent.studies.simulation.uncertainty import TYPICAL_UNCERTAINTY
from streams.files.facility import load_facility

_FREQUENCIES = {"brain": 4, "spine": 4, "knee": 4, "liver-contrast": 2, "cardiac": 1}
_UNCERTAINTY = replace(
    TYPICAL_UNCERTAINTY,
    emergencies=0.25,
    emergency_priority="urgent",
    breakdowns=0.3,
    fragile=("mr1", "mr2"),
    sar_drift=0.15,
)


def build(name: str, size: int) -> Scenario:
    facility = load_facility(Example.MRI.facility_file)
    slots = EvenAppointments(facility, "M", size, 18, _FREQUENCIES, closes=OPENING + 10 * 3600)
    return Scenario(name, facility, slots, _UNCERTAINTY)
