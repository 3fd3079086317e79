"""Which starts the RIS has yet to hear of. It is all read from the floor, so nothing is queued."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.core.state.model import Case, FloorState
from agent.core.state.records import Announcement
from schemas.plan import PlanStep


class Owed(NamedTuple):
    case: Case
    news: Announcement
    seconds: int
    """The length of the first step."""
    recorded: bool
    """Whether the floor has it already, from a try that was not acknowledged."""


def owed(state: FloorState, threshold: float) -> list[Owed]:
    """Soonest first. `threshold` is in seconds."""
    return sorted(_owed(state, threshold), key=lambda each: each.news.start)


def _owed(state: FloorState, threshold: float) -> Iterator[Owed]:
    for name, step in _first_steps(state).items():
        case = state.cases.get(name)
        if case is None or case.status != "booked" or case.runs:
            continue
        planned, seconds = int(step.start.timestamp()), int((step.end - step.start).total_seconds())
        last = case.announced[-1] if case.announced else None
        # One that was not acknowledged may still have arrived, so it is what the RIS may hold.
        if abs(planned - (last.start if last else case.appointment)) > threshold:
            # In whole minutes, which is all that most systems keep and give back.
            time = max(state.now, last.time + 1) if last else state.now
            yield Owed(case, Announcement(planned - planned % 60, time), seconds, False)
        elif last and not last.acknowledged:
            yield Owed(case, last, seconds, True)


def _first_steps(state: FloorState) -> dict[str, PlanStep]:
    first: dict[str, PlanStep] = {}
    for step in state.plan.steps if state.plan else ():
        if step.case not in first or step.start < first[step.case].start:
            first[step.case] = step
    return first
