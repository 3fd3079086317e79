"""Each case's history: its events, and who sent them."""

from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.store import reproject, require_named
from agent.core.state.fold_result import NO_CHANGE, FoldResult
from agent.core.state.model import FloorState
from agent.core.state.records import CaseLog, LoggedEvent
from agent.core.state.validation import instant
from schemas.events import CaseEvent, CaseTold
from schemas.facility import Facility

NO_LOG = CaseLog()
_NAMED_TIMES = ("appointment", "expected", "expected_end", "start")


def logged(facility: Facility, event: CaseEvent, at: int) -> LoggedEvent:
    named = ((name, getattr(event, name, None)) for name in _NAMED_TIMES)
    moment = next((instant(facility, time, name) for name, time in named if time), None)
    return LoggedEvent(
        event.id, event.type, at, getattr(event, "step", None), moment, event.sent_by
    )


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
    )


def tell(state: FloorState, event: CaseTold, at: int) -> FoldResult:
    """What was told is read from the case's history."""
    instant(state.facility, event.start, "start")
    case = require_named(state, event, at)
    if case is not state.cases[case.id]:
        reproject(state, case)  # For its new aliases.
    return NO_CHANGE
