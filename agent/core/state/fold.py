"""One event into the state. Deterministic: no I/O, and no clock but the one passed in."""

from collections.abc import Callable
from typing import Any

from agent.core.state import batches, held_events, limits, outages
from agent.core.state.blocks import released_between
from agent.core.state.cases.announcements import announce
from agent.core.state.cases.bookings import book
from agent.core.state.cases.events import apply_case_event
from agent.core.state.cases.store import NotBooked, find, forget_cases
from agent.core.state.dedup import digest
from agent.core.state.model import Case, FloorState, Note
from agent.core.state.phrases import clock
from agent.core.state.receipt import NOTHING, Receipt, changed
from agent.core.state.reconfigure import configure
from agent.core.state.sar.readings import (
    claim_readings,
    forget_exposures,
    forget_unclaimed_readings,
    take_reading,
)
from agent.core.state.validation import instant
from schemas.events import CaseBooked, CaseEvent, ClockTick, Event, SarReading, StepStarted
from schemas.parsing import parse_event
from schemas.rejection import Rejection

__all__ = ["Receipt", "advance", "fold"]

# A handler raises only before it has changed anything.
_HANDLERS: dict[str, Callable[[FloorState, Any, int], Receipt]] = {
    "case.booked": book,
    "case.announced": announce,
    "case.cancelled": apply_case_event,
    "case.no_show": apply_case_event,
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
    "sar.reading": take_reading,
    "tracer.expected": batches.take_batch,
    "tracer.delivered": batches.take_batch,
    "tracer.recalled": batches.recall,
    "facility.configured": configure,
    "clock.tick": lambda state, event, at: NOTHING,
}


def fold(state: FloorState, event: Event, origin: str, wall: int | None) -> Receipt:
    """Change `state` in place, or raise `Rejection` and leave it as it was.

    `wall` is the wall clock, or None on the event clock.
    """
    if event.facility != state.facility.id:
        raise Rejection("unknown_facility", f"this is {state.facility.id}, not {event.facility!r}")
    key = digest(event.id)
    if key in state.seen or key in state.seen_readings or held_events.is_held(state, event.id):
        return Receipt("duplicate")
    at = instant(state.facility, event.time, "time")
    _refuse_the_future(state, at, wall)
    before, state.now = state.now, max(state.now, at, wall or 0)
    try:
        receipt = _apply(state, event, at, key)
    except NotBooked as unknown:
        receipt = held_events.hold(state, event, unknown.name, origin)
    except Rejection:
        state.now = before
        raise
    receipt = receipt.plus(held_events.expire(state))
    if isinstance(event, CaseBooked) or (isinstance(event, CaseEvent) and event.aliases):
        receipt = receipt.plus(_apply_held(state, event))
    return receipt.plus(_release(state, before)).plus(_sweep(state))


def advance(state: FloorState, now: int) -> Receipt:
    """Look at the wall clock."""
    before, state.now = state.now, max(state.now, now)
    return held_events.expire(state).plus(_release(state, before)).plus(_sweep(state))


def _refuse_the_future(state: FloorState, at: int, wall: int | None) -> None:
    if wall is not None and at > wall + limits.MAX_AHEAD_OF_WALL:
        allowed = limits.MAX_AHEAD_OF_WALL
        why = f"time: is {at - wall} s ahead of the clock; at most {allowed} s is allowed"
        raise Rejection("future_time", why)
    if wall is None and state.now and at > state.now + limits.MAX_JUMP:
        days = limits.MAX_JUMP // limits.DAY
        raise Rejection("future_time", f"time: is more than {days} days after the latest event")


def _apply(state: FloorState, event: Event, at: int, key: bytes) -> Receipt:
    receipt = _HANDLERS[event.type](state, event, at)
    if isinstance(event, StepStarted) and (case := _case_of(state, event)):
        receipt = receipt.plus(claim_readings(state, case.id))
    memory = state.seen_readings if isinstance(event, SarReading | ClockTick) else state.seen
    memory.add(key, state.now)
    return Receipt(causes=(event.id,)).plus(receipt)


def _case_of(state: FloorState, event: CaseEvent) -> Case | None:
    return next(filter(None, (find(state, name) for name in (event.case, *event.aliases))), None)


def _apply_held(state: FloorState, naming: CaseEvent) -> Receipt:
    case, receipt = _case_of(state, naming), NOTHING
    for waiting in held_events.release(state, {case.id, *case.aliases}) if case else ():
        try:
            event = parse_event(waiting.payload)
            at = min(instant(state.facility, event.time, "time"), state.now)
            receipt = receipt.plus(_apply(state, event, at, digest(event.id)))
        except NotBooked as unknown:  # The event that would have given that alias was bad.
            receipt = receipt.plus(held_events.hold(state, event, unknown.name, waiting.origin))
        except Rejection as rejection:
            receipt = receipt.plus(held_events.dead_letter(state, waiting, rejection))
    return receipt


def _release(state: FloorState, before: int) -> Receipt:
    if (block := released_between(state.facility, before, state.now)) is None:
        return NOTHING
    when = clock(state, block.released_at)
    return changed(Note("blocks.released", f"unused block time was released at {when}"))


def _sweep(state: FloorState) -> Receipt:
    """Forget what is old. This reads every case, so it runs once a minute at most."""
    if state.now < state.swept_at + limits.SWEEP_EVERY:
        return NOTHING
    state.swept_at = state.now
    receipt = forget_cases(state).plus(forget_exposures(state))
    forget_unclaimed_readings(state)
    outages.forget_outages(state)
    batches.forget_batches(state)
    for memory in (state.seen, state.seen_readings, state.forgotten):
        memory.expire(state.now)
    return receipt
