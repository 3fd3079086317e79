"""One event into the state. Deterministic: no I/O, and no clock but the one passed in."""

from collections.abc import Callable
from typing import Any

from agent.core.state import batches, held_events, limits, outages
from agent.core.state.blocks import released_between
from agent.core.state.cases.announcements import announce
from agent.core.state.cases.bookings import book
from agent.core.state.cases.events import apply_case_event
from agent.core.state.cases.logs import log_event, logged, tell
from agent.core.state.cases.preconditions import check_unchanged, note_changes, with_same_patient
from agent.core.state.cases.store import NotBooked, find, forget_cases
from agent.core.state.dedup import digest
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.hours import set_hours
from agent.core.state.learning.seeding import seeded
from agent.core.state.length_news import news_of_lengths
from agent.core.state.model import Case, FloorState, Note
from agent.core.state.phrases import clock
from agent.core.state.reconfigure import configure
from agent.core.state.sar.readings import (
    apply_reading,
    claim_readings,
    forget_exposures,
    forget_unclaimed_readings,
)
from agent.core.state.validation import instant
from schemas.events import (
    CaseBooked,
    CaseEvent,
    ClockTick,
    Event,
    FacilityConfigured,
    LengthsRecorded,
    SarReading,
    StepStarted,
)
from schemas.parsing import parse_event
from schemas.rejection import Rejection

__all__ = ["FoldResult", "advance", "fold"]


def _record_lengths(state: FloorState, event: LengthsRecorded, at: int) -> FoldResult:
    state.learned = seeded(state.learned, state.facility, event.runs)
    return NO_CHANGE


# A handler raises only before it has changed anything.
_HANDLERS: dict[str, Callable[[FloorState, Any, int], FoldResult]] = {
    "case.booked": book,
    "case.announced": announce,
    "case.told": tell,
    "case.cancelled": apply_case_event,
    "case.no_show": apply_case_event,
    "case.reinstated": apply_case_event,
    "patient.arrived": apply_case_event,
    "patient.delayed": apply_case_event,
    "step.started": apply_case_event,
    "step.delayed": apply_case_event,
    "step.completed": apply_case_event,
    "step.aborted": apply_case_event,
    "step.reset": apply_case_event,
    "step.pinned": apply_case_event,
    "step.unpinned": apply_case_event,
    "resource.down": outages.take_down,
    "resource.restored": outages.restore,
    "resource.hours": set_hours,
    "sar.reading": apply_reading,
    "tracer.expected": batches.apply_batch_event,
    "tracer.delivered": batches.apply_batch_event,
    "tracer.recalled": batches.recall,
    "lengths.recorded": _record_lengths,
    "facility.configured": configure,
    "clock.tick": lambda state, event, at: NO_CHANGE,
}


def _nothing() -> None:
    pass


def fold(
    state: FloorState,
    event: Event,
    origin: str,
    wall: int | None,
    before_forgetting: Callable[[], None] = _nothing,
) -> FoldResult:
    """Change `state` in place, or raise `Rejection` and leave it as it was.

    `wall` is the wall clock, or None on the event clock.
    """
    if event.facility != state.facility.id:
        raise Rejection("unknown_facility", f"this is {state.facility.id}, not {event.facility!r}")
    key = digest(event.id)
    if key in state.seen or key in state.seen_readings or held_events.is_held(state, event.id):
        return FoldResult("duplicate")
    # History may be sent at any time, also ahead of a day that is replayed.
    is_history = isinstance(event, LengthsRecorded)
    at = state.now if is_history else instant(state.facility, event.time, "time")
    _refuse_the_future(state, at, wall)
    if isinstance(event, FacilityConfigured):
        before_forgetting()
    before, state.now = state.now, max(state.now, at, wall or 0)
    try:
        result = _apply(state, event, at, key)
    except NotBooked as unknown:
        result = held_events.hold(state, event, unknown.name, origin)
    except Rejection:
        state.now = before
        raise
    result = result.plus(held_events.expire(state))
    if isinstance(event, CaseBooked) or (isinstance(event, CaseEvent) and event.aliases):
        result = result.plus(_apply_held(state, event))
    return result.plus(_release(state, before)).plus(_sweep(state, before_forgetting))


def advance(
    state: FloorState, now: int, before_forgetting: Callable[[], None] = _nothing
) -> FoldResult:
    """Look at the wall clock."""
    before, state.now = state.now, max(state.now, now)
    return (
        held_events.expire(state)
        .plus(_release(state, before))
        .plus(_sweep(state, before_forgetting))
    )


def _refuse_the_future(state: FloorState, at: int, wall: int | None) -> None:
    if wall is not None and at > wall + limits.MAX_AHEAD_OF_WALL:
        allowed = limits.MAX_AHEAD_OF_WALL
        why = f"time: is {at - wall} s ahead of the clock; at most {allowed} s is allowed"
        raise Rejection("future_time", why)
    if wall is None and state.now and at > state.now + limits.MAX_JUMP:
        days = limits.MAX_JUMP // limits.DAY
        raise Rejection("future_time", f"time: is more than {days} days after the latest event")


def _apply(state: FloorState, event: Event, at: int, key: bytes) -> FoldResult:
    lengths, before = state.learned.planned, []
    if isinstance(event, CaseEvent):
        check_unchanged(state, known := _case_of(state, event), event)
        before = with_same_patient(state, known)
    result = _HANDLERS[event.type](state, event, at)
    if not isinstance(event, FacilityConfigured):
        result = result.plus(news_of_lengths(state, lengths))
    if isinstance(event, CaseEvent) and (case := _case_of(state, event)):
        log_event(state, case.id, logged(state.facility, event, at, state.now))
        note_changes(state, event, before, case)
        if isinstance(event, StepStarted):
            result = result.plus(claim_readings(state, case.id))
    cache = state.seen_readings if isinstance(event, SarReading | ClockTick) else state.seen
    cache.add(key, state.now)
    return FoldResult(causes=(event.id,)).plus(result)


def _case_of(state: FloorState, event: CaseEvent) -> Case | None:
    return next(filter(None, (find(state, name) for name in (event.case, *event.aliases))), None)


def _apply_held(state: FloorState, naming: CaseEvent) -> FoldResult:
    case, result = _case_of(state, naming), NO_CHANGE
    for waiting in held_events.release(state, {case.id, *case.aliases}) if case else ():
        try:
            event = parse_event(waiting.payload)
            at = min(instant(state.facility, event.time, "time"), state.now)
            result = result.plus(_apply(state, event, at, digest(event.id)))
        except NotBooked as unknown:  # The event that would have given that alias was bad.
            result = result.plus(held_events.hold(state, event, unknown.name, waiting.origin))
        except Rejection as rejection:
            result = result.plus(held_events.dead_letter(state, waiting, rejection))
    return result


def _release(state: FloorState, before: int) -> FoldResult:
    if (block := released_between(state.facility, before, state.now)) is None:
        return NO_CHANGE
    when = clock(state, block.released_at)
    return changed(Note("blocks.released", f"unused block time was released at {when}"))


def _sweep(state: FloorState, before_forgetting: Callable[[], None]) -> FoldResult:
    """Forget what is old. This reads every case, so it runs once a minute at most."""
    if state.now < state.swept_at + limits.SWEEP_EVERY:
        return NO_CHANGE
    before_forgetting()
    state.swept_at = state.now
    result = forget_cases(state).plus(forget_exposures(state))
    forget_unclaimed_readings(state)
    outages.forget_outages(state)
    batches.forget_batches(state)
    for cache in (state.seen, state.seen_readings, state.forgotten):
        cache.expire(state.now)
    return result
