"""The minutes that stand in for a step's listed ones on a floor with `learn_durations`."""

from agent.core.checker.rulebook import StepRules
from agent.core.state.model import Case, FloorState
from schemas.values import whole_seconds


def learned_minutes(
    state: FloorState, case: Case, step: StepRules
) -> float | dict[str, float] | None:
    """By the resource taken from the step's first list, if it has one. None if it is as listed."""
    if not state.facility.learn_durations:
        return None
    stored = state.learned.planned.get(case.procedure, {}).get(step.id)
    if not stored:
        return None
    return {name: stored[name] for name in step.choices[0]} if step.choices else stored[""]


def planned_seconds(state: FloorState, case: Case, step: StepRules) -> int | dict[str, int]:
    """The step's learned or listed length, without its protocol."""
    if (minutes := learned_minutes(state, case, step)) is None:
        return step.seconds
    if isinstance(minutes, dict):
        return {name: whole_seconds(each) for name, each in minutes.items()}
    return whole_seconds(minutes)
