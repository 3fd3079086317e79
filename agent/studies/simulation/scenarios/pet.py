"""The example PET department on a bad day: scanners fail, and tracer is late or fails its tests."""

from dataclasses import replace

from agent.examples import Example
from agent.studies.simulation.scenarios.base import (
    OPENING,
    EvenAppointments,
    Scenario,
)
from agent.studies.simulation.uncertainty import TYPICAL_UNCERTAINTY
from streams.files.facility import load_facility

_FREQUENCIES = {"fdg-body": 7, "fdg-brain": 1, "psma-body": 2}
_UNCERTAINTY = replace(
    TYPICAL_UNCERTAINTY,
    duration_cv=0.15,
    emergencies=0.15,
    emergency_priority="urgent",
    breakdowns=1,
    breakdown_minutes=60,
    fragile=("pet1", "pet2"),
    late_tracer=0.3,
    failed_tracer=0.05,
)


def build(name: str, size: int, tracer_margin: float = 1.5) -> Scenario:
    facility = load_facility(Example.PET.facility_file)
    slots = EvenAppointments(
        facility, "P", size, 16, _FREQUENCIES, OPENING, OPENING + 9 * 3600, tracer_margin
    )
    return Scenario(name, facility, slots, _UNCERTAINTY)
