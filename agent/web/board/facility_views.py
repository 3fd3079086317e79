"""What the board needs of the facility file."""

from typing import Any

from agent.core.state.blocks import blocks_between
from schemas.facility import Facility, Procedure, Resource, Step
from schemas.facility.visits import steps_of_visit
from schemas.values import whole_seconds

DAY = 86_400


def facility_view(facility: Facility) -> dict[str, Any]:
    return {
        "id": facility.id,
        "timezone": facility.timezone,
        "resources": [_resource(resource, facility) for resource in facility.resources],
        "procedures": [_procedure(each, facility) for each in facility.procedures],
        "tracers": [{"id": t.id, "half_life": t.half_life_seconds} for t in facility.tracers],
        "case_link": facility.case_link,
    }


def blocks_view(facility: Facility, days: range) -> list[dict[str, Any]]:
    return [
        block._asdict() for block in blocks_between(facility, days.start * DAY, days.stop * DAY)
    ]


def _resource(resource: Resource, facility: Facility) -> dict[str, Any]:
    rule = resource.changeover
    gaps = [rule.minutes, *(pair.minutes for pair in rule.pairs)] if rule else [0]
    lengths = (step.minutes for procedure in facility.procedures for step in procedure.steps)
    return {
        "id": resource.id,
        "kind": resource.kind,
        "zone": resource.zone,
        "capacity": resource.capacity,
        "longest_changeover": whole_seconds(max(gaps)),
        "is_scanner": any(isinstance(each, dict) and resource.id in each for each in lengths),
    }


def _procedure(procedure: Procedure, facility: Facility) -> dict[str, Any]:
    visit = steps_of_visit(procedure, facility.patient_steps[procedure.id])
    return {
        "id": procedure.id,
        "group": procedure.group,
        "steps": [_step(step, facility) | {"in_visit": step in visit} for step in procedure.steps],
        "holds": [{"from": hold.from_, "any_of": hold.any_of} for hold in procedure.holds],
    }


def _step(step: Step, facility: Facility) -> dict[str, Any]:
    longest = step.wait.max_minutes
    minutes = max(step.minutes.values()) if isinstance(step.minutes, dict) else step.minutes
    return {
        "id": step.id,
        "after": step.after,
        "choices": step.choices,
        "length": whole_seconds(minutes),
        "min_wait": whole_seconds(step.wait.min_minutes),
        "max_wait": None if longest is None else whole_seconds(longest),
        "tracer": step.dose.tracer if step.dose else None,
        "usual_mbq": step.dose.mbq_for(facility.default_weight_kg) if step.dose else None,
    }
