"""Events that overtook the booking of their case."""

from collections.abc import Collection

from agent.core.state import limits
from agent.core.state.fold_result import NO_CHANGE, FoldResult
from agent.core.state.model import FloorState
from agent.core.state.records import HeldEvent
from schemas.events import CaseEvent, Event, SarReading
from schemas.parsing import event_json
from schemas.rejection import DeadLetter, Rejection
from schemas.timestamps import to_moment


def is_held(state: FloorState, event_id: str) -> bool:
    return event_id in state.held_events or event_id in state.held_readings


def hold(state: FloorState, event: Event, case: str, origin: str) -> FoldResult:
    queue = state.held_readings if isinstance(event, SarReading) else state.held_events
    aliases = event.aliases if isinstance(event, CaseEvent) else ()
    expires_at = state.now + limits.HOLD_FOR
    queue[event.id] = HeldEvent(case, event_json(event), origin, expires_at, aliases)
    if len(queue) <= limits.MAX_HELD:
        return FoldResult("held")
    oldest = queue.pop(next(iter(queue)))
    why = f"case {oldest.case!r} is not booked, and {limits.MAX_HELD} newer events are waiting"
    return FoldResult("held").plus(dead_letter(state, oldest, Rejection("unknown_case", why)))


def release(state: FloorState, names: Collection[str]) -> list[HeldEvent]:
    """Take out the events that wait for any of these names. Readings come after their step."""
    known, released = set(names), []
    for queue in (state.held_events, state.held_readings):
        for event_id, held in list(queue.items()):
            if held.case in known or not known.isdisjoint(held.aliases):
                known.update((held.case, *held.aliases))  # Later events may use these ids.
                released.append(queue.pop(event_id))
    return released


def expire(state: FloorState) -> FoldResult:
    result = NO_CHANGE
    for queue in (state.held_events, state.held_readings):
        while queue and queue[oldest := next(iter(queue))].expires_at < state.now:
            held = queue.pop(oldest)
            why = f"case {held.case!r} was not booked within {limits.HOLD_FOR // 60} minutes"
            result = result.plus(dead_letter(state, held, Rejection("unknown_case", why)))
    return result


def dead_letter(state: FloorState, held: HeldEvent, rejection: Rejection) -> FoldResult:
    letter = DeadLetter(
        reason=rejection.reason,
        detail=rejection.detail,
        origin=held.origin,
        time=to_moment(state.now, state.facility.zone_info),
        payload=held.payload,
    )
    return FoldResult(dead_letters=(letter,))
