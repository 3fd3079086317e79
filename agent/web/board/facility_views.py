"""What the board needs of the facility file."""

from typing import Any

from agent.core.state.blocks import blocks_between
from schemas.facility import Facility, Procedure, Resource, Step
from schemas.values import whole_seconds
from solvers.floor.calendar import openings

DAY = 86_400


def facility_view(facility: Facility) -> dict[str, Any]:
    return {
        "id": facility.id,
        "timezone": facility.timezone,
        "resources": [_resource(resource) for resource in facility.resources],
        "procedures": [_procedure(each, facility) for each in facility.procedures],
        "tracers": [{"id": t.id, "half_life": t.half_life_seconds} for t in facility.tracers],
    }


def hours_view(facility: Facility, days: range) -> list[dict[str, Any]]:
    """For each resource with opening hours: when it opens, when it closes, and its overtime's end.

    `days` are counted from 1970.
    """
    return [
        {"resource": resource.id, "open": openings(facility, resource, days)}
        for resource in facility.resources
        if resource.roster is not None
    ]


def blocks_view(facility: Facility, days: range) -> list[dict[str, Any]]:
    return [
        block._asdict() for block in blocks_between(facility, days.start * DAY, days.stop * DAY)
    ]


def _resource(resource: Resource) -> dict[str, Any]:
    rule = resource.changeover
    gaps = [rule.minutes, *(pair.minutes for pair in rule.pairs)] if rule else [0]
    return {
        "id": resource.id,
        "kind": resource.kind,
        "zone": resource.zone,
        "capacity": resource.capacity,
        "longest_changeover": whole_seconds(max(gaps)),
    }


def _procedure(procedure: Procedure, facility: Facility) -> dict[str, Any]:
    return {
        "id": procedure.id,
        "group": procedure.group,
        "steps": [_step(step, facility) for step in procedure.steps],
        "holds": [{"from": hold.from_, "any_of": hold.any_of} for hold in procedure.holds],
    }


def _step(step: Step, facility: Facility) -> dict[str, Any]:
    longest = step.wait.max_minutes
    return {
        "id": step.id,
        "after": step.after,
        "choices": step.choices,
        "min_wait": whole_seconds(step.wait.min_minutes),
        "max_wait": None if longest is None else whole_seconds(longest),
        "tracer": step.dose.tracer if step.dose else None,
        "usual_mbq": step.dose.mbq_for(facility.default_weight_kg) if step.dose else None,
    }
