"""A proton centre after Dejemeppe (2013): three rooms, one beam, and anaesthesia for children.

The paper gives the structure and no figures, so the minutes and frequencies are made up.
"""

from dataclasses import replace
from typing import Any

from agent.examples import Example
from agent.studies.simulation.scenarios.base import (
    OPENING,
    EvenAppointments,
    Scenario,
    with_settings,
)
from agent.studies.simulation.uncertainty import TYPICAL_UNCERTAINTY
from streams.files.facility import load_facility

_FREQUENCIES = {"prostate": 35, "brain": 20, "head-neck": 20, "lung": 10, "spine": 5, "child": 10}
_SLOT_MINUTES = 12
_UNCERTAINTY = replace(
    TYPICAL_UNCERTAINTY,
    duration_cv=0.15,
    no_shows=0.02,
    breakdowns=0.7,
    breakdown_minutes=20,
    fragile=("beam",),
)
_GANTRIES = ["gantry1", "gantry2"]


def build(name: str, size: int) -> Scenario:
    example = load_facility(Example.PROTON.facility_file).model_dump(exclude_none=True)
    hours = min(16, max(10, -(-size * _SLOT_MINUTES // 60)))
    resources = {resource["id"]: resource for resource in example["resources"]}
    longer = {"open": [{"from": "08:00", "to": f"{8 + hours}:00"}], "overtime_minutes": 180}
    resources["beam"] |= longer
    del resources["therapists"]["shifts"]  # They stay for as long as the beam does.
    procedures = [
        *example["procedures"],
        _workflow("brain", 10, (2, 2), ["fixed-room", *_GANTRIES]),
        _workflow("lung", 14, (4, 4), _GANTRIES),
        _workflow("spine", 18, (3, 3, 3, 3), _GANTRIES),
    ]
    facility = with_settings(
        load_facility(Example.PROTON.facility_file),
        resources=example["resources"],
        procedures=procedures,
    )
    slots = EvenAppointments(
        facility, "T", size, _SLOT_MINUTES, _FREQUENCIES, closes=OPENING + hours * 3600
    )
    return Scenario(name, facility, slots, _UNCERTAINTY)


def _workflow(
    name: str, position: int, fields: tuple[int, ...], rooms: list[str]
) -> dict[str, Any]:
    in_position, turn = {"max_minutes": 10}, {"min_minutes": 3, "max_minutes": 12}
    steps = [
        {"id": "position", "minutes": position, "needs": [["therapists"]]},
        *(
            {"id": f"field{n}", "minutes": minutes, "needs": [["beam"]], "wait": wait}
            for n, minutes in enumerate(fields, 1)
            for wait in [in_position if n == 1 else turn]
        ),
        {"id": "release", "minutes": 3, "needs": [["therapists"]], "wait": {"max_minutes": 5}},
    ]
    hold = {"any_of": rooms, "from": "position", "through": "release"}
    return {"id": name, "steps": steps, "holds": [hold]}
