"""Each case's history: its events, and who sent them."""

from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.store import reproject, require_named
from agent.core.state.fold_result import NO_CHANGE, FoldResult
from agent.core.state.model import Case, FloorState
from agent.core.state.records import CaseLog, LoggedEvent, Told
from agent.core.state.validation import instant
from schemas.events import CaseEvent, CaseTold
from schemas.facility import Facility

NO_LOG = CaseLog()
_NAMED_TIMES = ("appointment", "expected", "expected_end", "start")


def logged(facility: Facility, event: CaseEvent, at: int, now: int = 0) -> LoggedEvent:
    named = ((name, getattr(event, name, None)) for name in _NAMED_TIMES)
    moment = next((instant(facility, time, name) for name, time in named if time), None)
    step = getattr(event, "step", None)
    corrected_at = max(at, now) if getattr(event, "corrects_time", False) else None
    return LoggedEvent(event.id, event.type, at, step, moment, event.sent_by, corrected_at)


def log_event(state: FloorState, case: str, event: LoggedEvent) -> None:
    """Of a history that grows too long, the oldest event of its commonest type goes."""
    log = state.case_logs.get(case, NO_LOG)
    if log is NO_LOG and state.cases[case].appointment + limits.KEEP_CASE <= state.now:
        log = CaseLog(booked_late_at=state.now)
    events = [*log.events, event]
    if len(events) > limits.MAX_LOGGED_EVENTS:
        types = [each.type for each in events]
        del events[types.index(max(types, key=types.count))]
    state.case_logs[case] = replace(log, events=tuple(events))


def merge_logs(state: FloorState, case: str, other: str) -> None:
    own, its = (state.case_logs.get(name, NO_LOG) for name in (case, other))
    events = sorted((*own.events, *its.events), key=lambda event: event.time)
    state.case_logs[case] = replace(
        own,
        events=tuple(events[-limits.MAX_LOGGED_EVENTS :]),
        morning_plan=own.morning_plan or its.morning_plan,
        forecast=own.forecast or its.forecast,
        told=max(filter(None, (own.told, its.told)), key=lambda told: told.time, default=None),
    )


def tell(state: FloorState, event: CaseTold, at: int) -> FoldResult:
    start = instant(state.facility, event.start, "start") if event.start else None
    case = require_named(state, event, at)
    if case is not state.cases[case.id]:
        reproject(state, case)  # For its new aliases.
    _note_told(state, case.id, Told(at, start))
    return NO_CHANGE


def note_rebooking(state: FloorState, old: Case, case: Case, at: int) -> None:
    """Whoever gives a patient a new appointment tells them of it, which outdates a call."""
    if case.appointment != old.appointment or old.status != case.status:
        _note_told(state, case.id, Told(at, case.appointment, by_booking=True))


def _note_told(state: FloorState, case: str, told: Told) -> None:
    log = state.case_logs.get(case, NO_LOG)
    if log.told is None or log.told.time <= told.time:
        state.case_logs[case] = replace(log, told=told)
