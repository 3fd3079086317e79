"""The news that a learned length has changed, for a floor that plans with them."""

from collections.abc import Iterator, Mapping

from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.learning.learned import PlannedMinutes
from agent.core.state.learning.lengths import ANYWHERE
from agent.core.state.learning.listed import listed_seconds, places, protocol_seconds
from agent.core.state.model import FloorState, Note
from schemas.facility import Facility, Step
from schemas.values import whole_seconds


def news_of_lengths(state: FloorState, before: PlannedMinutes) -> FoldResult:
    """The plan must be repaired if it is to use a length that has changed since `before`."""
    after = state.learned.planned
    if after is before or not state.facility.learn_durations:
        return NO_CHANGE
    notes = [
        note
        for procedure in state.facility.procedures
        for step in procedure.steps
        for note in _notes(
            state.facility,
            procedure.id,
            step,
            *(table.get(procedure.id, {}).get(step.id, {}) for table in (before, after)),
        )
    ]
    return changed(*notes) if notes else NO_CHANGE


def _notes(
    facility: Facility,
    procedure: str,
    step: Step,
    before: Mapping[str, float],
    after: Mapping[str, float],
) -> Iterator[Note]:
    for name in (places(step) or (ANYWHERE,)) if before != after else ():
        listed = listed_seconds(facility, procedure, step, name)
        protocol = protocol_seconds(facility, procedure, step.id, name)
        was, seconds = (
            whole_seconds(table[name]) + protocol if table else listed for table in (before, after)
        )
        if seconds != was:
            minutes, where = round(seconds / 60, 1), f" on {name}" if name else ""
            takes = "1 minute" if minutes == 1 else f"{minutes:g} minutes"
            text = f"{step.id} of {procedure}{where} now takes {takes}"
            yield Note("length.learned", text, resource=name or None, step=(procedure, step.id))
