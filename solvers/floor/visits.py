"""What the patient's presence asks of a procedure's steps, whichever case goes through it."""

from collections.abc import Mapping
from typing import NamedTuple

from schemas.facility import Facility, Procedure, Step
from schemas.facility.visits import NIGHT_SECONDS, steps_of_visit, visit_minutes
from schemas.values import whole_seconds

_MINUTES_OF_UNIT_WEIGHT = 15


class VisitRules(NamedTuple):
    """Each collection holds step ids."""

    with_patient: tuple[str, ...]
    steps: tuple[str, ...]
    """Those with the patient, and all that come before them. Waiting for these is delay."""
    held_waits: frozenset[str]
    """Those with the patient for which the patient waits in a held chair or room."""
    wait_limits: Mapping[str, int]
    """The longest waits that leave no time for a night. They bind until the case is under way."""
    closing_up: frozenset[str]
    """Those up to which the earlier steps are moved, when the patient would wait long for them."""
    tied: tuple[str, ...]
    """Those that are placed as one chain."""
    weight: float
    """On its long waits. Without it, short visits would always overtake a long one."""


def visit_rules(facility: Facility, procedure: Procedure) -> VisitRules:
    with_patient = facility.patient_steps[procedure.id]
    steps = steps_of_visit(procedure, with_patient)
    held = {step.id for step in steps if _waits_in_a_hold(procedure, step)}
    # The waits during which the patient is in the department. A longer one is meant to be a night.
    stays = [
        step
        for step in steps
        if not procedure.earlier[step.id].isdisjoint(with_patient)
        and whole_seconds(step.wait.min_minutes) < NIGHT_SECONDS
    ]
    limits = _wait_limits(stays) if _has_hours(facility, procedure) else {}
    shares_delays = facility.objective.long_wait > 0
    free = (step.id for step in stays if step.wait.max_minutes is None and step.id not in held)
    ids = tuple(step.id for step in steps)
    return VisitRules(
        with_patient,
        ids,
        frozenset(held.intersection(with_patient)),
        limits,
        frozenset(free if shares_delays else ()),
        ids if limits or shares_delays else (),
        visit_minutes(procedure, with_patient) / _MINUTES_OF_UNIT_WEIGHT,
    )


def _waits_in_a_hold(procedure: Procedure, step: Step) -> bool:
    earlier = procedure.earlier
    return any(
        hold.from_ in earlier[step.id] and (step.id == hold.last or step.id in earlier[hold.last])
        for hold in procedure.holds
    )


def _has_hours(facility: Facility, procedure: Procedure) -> bool:
    """Going by the listed procedure, so that a restriction does not change the rule."""
    listed = facility.procedures_by_id[procedure.id]
    lists = [names for step in listed.steps for names in step.choices]
    lists += [hold.any_of for hold in listed.holds]
    return any(facility.resources_by_id[name].roster for names in lists for name in names)


def _wait_limits(stays: list[Step]) -> dict[str, int]:
    """The waits share what a night has beyond their minimums, so that none fits across several."""
    least = {step.id: whole_seconds(step.wait.min_minutes) for step in stays}
    spare = NIGHT_SECONDS - 1 - sum(least.values())
    if spare < 0:  # The required waits are a night's length together, so each need only be less.
        return dict.fromkeys(least, NIGHT_SECONDS - 1)
    return {step: seconds + spare // len(least) for step, seconds in least.items()}
