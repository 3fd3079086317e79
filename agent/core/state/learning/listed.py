"""The listed lengths, against which runs are measured."""

from agent.core.state.learning.lengths import ANYWHERE
from agent.core.state.protocols import timed_protocols
from schemas.facility import Facility, Step
from schemas.values import whole_seconds


def places(step: Step) -> tuple[str, ...]:
    """The resources by which the step's length is learned: its first list of alternatives."""
    return step.choices[0] if step.choices else ()


def place_among(step: Step, resources: tuple[str, ...]) -> str:
    return next((name for name in resources if name in places(step)), ANYWHERE)


def protocol_seconds(facility: Facility, procedure: str, step: str, resource: str) -> int:
    """On the slowest scanner, if `resource` is none of them."""
    exam = timed_protocols(facility).get(procedure, {}).get(step)
    return exam.seconds((resource,), {exam.scanners.hold or 0: resource}) if exam else 0


def listed_seconds(facility: Facility, procedure: str, step: Step, resource: str) -> float:
    """With its protocol. `ANYWHERE` gives the mean over the step's resources."""
    if resource == ANYWHERE and (names := places(step)):
        return sum(listed_seconds(facility, procedure, step, name) for name in names) / len(names)
    protocol = protocol_seconds(facility, procedure, step.id, resource)
    return handling_seconds(step, (resource,)) + protocol


def handling_seconds(step: Step, resources: tuple[str, ...], learned: float | None = None) -> int:
    """Its `minutes`. A resource that it does not list is taken to be as slow as its slowest."""
    if learned is not None:
        return whole_seconds(learned)
    if not isinstance(step.minutes, dict):
        return whole_seconds(step.minutes)
    listed = step.minutes.get(resources[0]) if resources else None
    return whole_seconds(listed or max(step.minutes.values()))
