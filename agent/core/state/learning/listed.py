"""The listed lengths, against which runs are measured."""

from agent.core.state.cases.timing import handling_seconds
from agent.core.state.learning.lengths import ANYWHERE
from agent.core.state.model import Case, FloorState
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


def own_seconds(case: Case, step: str) -> int | None:
    """The length that the booking gave this patient, if it did."""
    minutes = dict(case.facts.step_minutes or ()).get(step)
    return whole_seconds(minutes) if minutes else None


def listed_for_run(state: FloorState, case: Case, step: Step) -> int:
    """The listed length of a started step, on the resources that it took."""
    resources = case.runs[step.id].resources
    exam = state.exams.get(case.procedure, {}).get(step.id)
    return handling_seconds(step, resources) + (exam.seconds(resources, case.held) if exam else 0)


def stretch_of_run(case: Case, step: Step) -> float:
    if not step.wait.stretch:
        return 0
    start = case.runs[step.id].start
    ready = max((case.runs[name].end for name in step.after if name in case.runs), default=start)
    return step.wait.stretch * max(0, start - ready)
