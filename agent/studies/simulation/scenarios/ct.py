"""The CT department of He (2018): scan, report and audit, at the minutes of its Table 2."""

import math
from dataclasses import replace
from typing import Any

from agent.examples import Example
from agent.studies.simulation.scenarios.base import EvenAppointments, Scenario
from agent.studies.simulation.uncertainty import TYPICAL_UNCERTAINTY, Uncertainty
from schemas.facility import Facility
from streams.files.facility import load_facility

_SLOT_MINUTES = 12
"""The paper gives no appointment times. This spreads its 20 over its four hours."""
_MAX_SLOTS = 45
"""A nine-hour day. More patients get further teams of two scanners and four radiologists."""


def as_published(name: str, size: int, *, emergencies: float, no_shows: float) -> Scenario:
    """Fixed durations, punctual patients, and a mean flow time in which everyone counts alike."""
    teams = math.ceil(size / _MAX_SLOTS)
    facility = _facility(
        teams,
        objective={"flow": 1},
        priority_weights={"routine": 1, "urgent": 1, "emergency": 1},
        freeze_minutes=0,
    )
    uncertainty = Uncertainty(
        emergencies=emergencies * teams, no_shows=no_shows, fragile=_scanners(facility)
    )
    return Scenario(
        name, facility, EvenAppointments(facility, "C", size, _SLOT_MINUTES / teams), uncertainty
    )


def disrupted(name: str, size: int) -> Scenario:
    """The same department on a real floor, with every setting of the agent at its default."""
    teams = math.ceil(size / _MAX_SLOTS)
    facility = _facility(teams)
    uncertainty = replace(
        TYPICAL_UNCERTAINTY,
        no_shows=0.1,
        emergencies=teams,
        breakdowns=teams,
        fragile=_scanners(facility),
    )
    return Scenario(
        name, facility, EvenAppointments(facility, "C", size, _SLOT_MINUTES / teams), uncertainty
    )


def _facility(teams: int, **settings: Any) -> Facility:
    table = load_facility(Example.CT.facility_file)
    suffixes = [""] if teams == 1 else [f"-{team + 1}" for team in range(teams)]
    resources = [{"id": r.id + s, "kind": r.kind} for s in suffixes for r in table.resources]
    procedures = [procedure.model_dump(exclude_none=True) for procedure in table.procedures]
    for step in (step for procedure in procedures for step in procedure["steps"]):
        step["minutes"] = {r + s: m for s in suffixes for r, m in step["minutes"].items()}
    parts = {"resources": resources, "procedures": procedures}
    return Facility.model_validate({"id": "ct", "timezone": table.timezone} | parts | settings)


def _scanners(facility: Facility) -> tuple[str, ...]:
    return tuple(resource.id for resource in facility.resources if resource.kind == "ct")
