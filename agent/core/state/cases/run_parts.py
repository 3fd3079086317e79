"""What the length of one case's step is made of, before anything is learned."""

from agent.core.state.learning.listed import handling_seconds
from agent.core.state.model import Case, FloorState
from schemas.facility import Step
from schemas.values import whole_seconds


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


def added_to_run(case: Case, step: Step) -> float:
    """Its stretch, and the pauses for SAR."""
    start = case.runs[step.id].start
    paused = sum(r.seconds for r in case.reports if r.step == step.id and r.time >= start)
    return paused + stretch_of_run(case, step)
