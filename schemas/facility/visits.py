"""Which steps of a procedure are its scans, and which make up the patient's visit."""

from collections.abc import Collection, Iterable

from schemas.facility.procedures import Procedure, Step
from schemas.facility.resources import Resource

NIGHT_SECONDS = 6 * 60 * 60
"""A closure this long is a night."""


def steps_with_patient(procedure: Procedure, resources: Iterable[Resource]) -> tuple[str, ...]:
    """In the procedure's order."""
    last_scan = list(procedure.steps_by_id).index(scan_steps(procedure, resources)[-1])
    return tuple(
        step.id
        for index, step in enumerate(procedure.steps)
        if (index <= last_scan if step.with_patient is None else step.with_patient)
    )


def steps_of_visit(procedure: Procedure, with_patient: Collection[str]) -> list[Step]:
    """The steps with the patient, and all that must come before them."""
    needed = set(with_patient).union(*(procedure.earlier[step] for step in with_patient))
    return [step for step in procedure.steps if step.id in needed]


def visit_minutes(procedure: Procedure, with_patient: Collection[str]) -> float:
    """How long the steps with the patient take at the least, without any wait or dead time."""
    total = 0.0
    for step in procedure.steps:
        if step.id in with_patient:
            total += min(step.minutes.values()) if isinstance(step.minutes, dict) else step.minutes
            scans = step.protocol.scans if step.protocol else ()
            total += sum(scan.segments * scan.seconds for scan in scans) / 60
    return total


def scan_steps(procedure: Procedure, resources: Iterable[Resource]) -> list[str]:
    """Those on a scanner with an `ae_title` or `sar`; else the step `scan`; else the last."""
    scanners = [each.id for each in resources if each.ae_title or each.sar]
    named = "scan" if "scan" in procedure.steps_by_id else procedure.steps[-1].id
    return steps_on(procedure, scanners) or [named]


def steps_on(procedure: Procedure, resources: Collection[str]) -> list[str]:
    """A scanner that is held across several steps scans in the last of them."""
    wanted = set(resources)
    held = {hold.through for hold in procedure.holds if wanted.intersection(hold.any_of)}
    return [
        step.id
        for step in procedure.steps
        if step.id in held or any(map(wanted.intersection, step.choices))
    ]
