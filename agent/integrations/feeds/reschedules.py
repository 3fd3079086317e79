"""The moved starts that the RIS must be told of. They are derived from the floor, not queued."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.core.state.model import Case, FloorState
from agent.core.state.records import Announcement
from schemas.plan import PlanStep


class PendingReschedule(NamedTuple):
    """A case's new start, which the RIS has not yet acknowledged."""

    case: Case
    announcement: Announcement
    seconds: int
    """The length of the first step."""
    recorded: bool
    """Whether the floor already records the announcement, from an unacknowledged attempt."""


def pending_reschedules(state: FloorState, threshold: float) -> list[PendingReschedule]:
    """Soonest first. `threshold` is in seconds."""
    return sorted(_pending(state, threshold), key=lambda each: each.announcement.start)


def _pending(state: FloorState, threshold: float) -> Iterator[PendingReschedule]:
    for name, step in _first_steps(state).items():
        case = state.cases.get(name)
        if case is None or case.status != "booked" or case.runs:
            continue
        planned, seconds = int(step.start.timestamp()), int((step.end - step.start).total_seconds())
        last = case.announced[-1] if case.announced else None
        # Compare with the last announcement even if it is unacknowledged: it may have arrived.
        if abs(planned - (last.start if last else case.appointment)) > threshold:
            # Announce whole minutes, since most systems store and echo no seconds.
            time = max(state.now, last.time + 1) if last else state.now
            yield PendingReschedule(
                case, Announcement(planned - planned % 60, time), seconds, False
            )
        elif last and not last.acknowledged:
            yield PendingReschedule(case, last, seconds, True)


def _first_steps(state: FloorState) -> dict[str, PlanStep]:
    first: dict[str, PlanStep] = {}
    for step in state.plan.steps if state.plan else ():
        if step.case not in first or step.start < first[step.case].start:
            first[step.case] = step
    return first
