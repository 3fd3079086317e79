"""Finding the events that led to a plan."""

from typing import NamedTuple

from agent.cli.operations.dead_letter_selection import DeadLetterFilter
from schemas.events import Event
from schemas.parsing import parse_event
from schemas.plan import Plan
from schemas.rejection import Rejection
from streams.archive import Archive, StoredPlan

ALWAYS_NAMED = 1_000
"""Once a plan has this many causes, it leaves out those that changed nothing."""


class PlanCauses(NamedTuple):
    """The events that led to one plan version."""

    events: list[Event]
    """In the order in which they came."""
    expired_ids: list[str]
    """The ids of those that are no longer stored."""


def causes_of(archive: Archive, stored: StoredPlan, before: StoredPlan | None) -> PlanCauses:
    """`before` is the version before `stored`, if the archive still has it.

    The plan names its causes, and the stream gives their content. A held event lies before the
    booking that released it, perhaps many versions back. Of the records with one id, the first
    that was not rejected is the one that took effect.
    """
    named = Plan.model_validate_json(stored.json).causes
    wanted, missing = frozenset(named), set(named)
    rejected = {letter.origin for letter in DeadLetterFilter().select(archive.dead_letters())}
    # Which events the plan left out is not known, so all since the last plan are given.
    capped = len(named) >= ALWAYS_NAMED
    start = stored.position if before is None else before.position
    found: dict[str, tuple[int, Event]] = {}
    for position, origin, payload in archive.records_back_from(stored.facility, stored.position):
        if position <= start and not missing:
            break
        if origin in rejected or (event := _event_of(stored.facility, payload)) is None:
            continue
        since_last_plan = position > start or (before is None and named[0] in missing)
        if event.id in missing or (since_last_plan and (capped or event.id in wanted)):
            found[event.id] = position, event
            missing.discard(event.id)
    events = [event for _, event in sorted(found.values())]
    return PlanCauses(events, [name for name in named if name in missing])


def _event_of(facility: str, payload: bytes) -> Event | None:
    try:
        event = parse_event(payload)
    except Rejection:
        return None
    return event if event.facility == facility else None
