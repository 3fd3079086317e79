"""The starts that a booking system was told, which must not come back as appointments."""

from dataclasses import replace

from agent.core.state.cases.store import find, reproject, require_named
from agent.core.state.fold_result import NO_CHANGE, FoldResult
from agent.core.state.model import FloorState
from agent.core.state.records import Announcement
from agent.core.state.validation import instant
from schemas.events import CaseAnnounced, CaseBooked

_MAX_ANNOUNCEMENTS = 16


def announce(state: FloorState, event: CaseAnnounced, at: int) -> FoldResult:
    told = Announcement(instant(state.facility, event.start, "start"), at, bool(event.acknowledged))
    case = require_named(state, event, at)
    others = [each for each in case.announced if each.start != told.start]
    reproject(state, replace(case, announced=(*others, told)[-_MAX_ANNOUNCEMENTS:]))
    return NO_CHANGE


def keeps_appointment(state: FloorState, event: CaseBooked) -> bool:
    """Whether the booking says so, or only repeats a start that was announced."""
    if event.keep_appointment or event.appointment is None:
        return bool(event.keep_appointment)
    moment = instant(state.facility, event.appointment, "appointment")
    cases = filter(None, (find(state, name) for name in (event.case, *event.aliases)))
    return any(told.start == moment for case in cases for told in case.announced)
