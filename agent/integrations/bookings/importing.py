"""Bookings as events. Each is tried on a copy of the floor, so that all go in or none does."""

from collections import Counter
from dataclasses import dataclass, field
from hashlib import blake2b
from itertools import count
from secrets import token_hex
from typing import Literal

from agent.core.state.cases.store import find
from agent.core.state.dedup import digest
from agent.core.state.fold import advance, fold
from agent.core.state.model import Case, FloorState
from agent.integrations.bookings.horizon import before_today, beyond_horizon, start_of_day
from schemas.events import CaseBooked
from schemas.facility import Facility
from schemas.mistakes import shown
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from streams.files.bookings.reading import Booking, Bookings
from streams.files.bookings.remarks import BadBookings, Place, Remark

Effect = Literal["added", "changed", "unchanged"]


@dataclass
class Import:
    after: FloorState
    """The floor as it will be."""
    notes: list[Remark]
    events: dict[CaseBooked, Place] = field(default_factory=dict)
    """Only for the rows that change something."""
    counts: Counter[Effect] = field(default_factory=Counter)
    off_the_day: list[Remark] = field(default_factory=list)
    """Of the file's cases that are past, or beyond the horizon."""

    @property
    def all_notes(self) -> list[Remark]:
        return [*self.notes, *self.off_the_day]


def prepare(bookings: Bookings, state: FloorState, wall: int | None) -> Import:
    """Raises `BadBookings` if the floor would reject a row. `wall` is None on the event clock."""
    after = state.copy()
    # On the event clock, an import must not move time on. It only starts it.
    advance(after, wall or state.now or first_day(bookings, state.facility))
    result, bad = Import(after, list(bookings.notes)), []
    rows_by_case: dict[str, Place] = {}
    for booking, place in bookings.places.items():
        known = find(after, booking.case)
        if known and (other := rows_by_case.setdefault(known.id, place)) != place:
            bad.append(place.remark(f"case: is another id of the exam in {other}"))
            continue
        try:
            result.counts[_take(booking, place, result)] += 1
        except Rejection as rejection:
            bad.append(place.remark(rejection.detail))
    if bad:
        raise BadBookings.in_rows(bad)
    cases = [case for booking in bookings.places if (case := find(after, booking.case))]
    texts = (before_today(after, cases), beyond_horizon(after, cases))
    result.off_the_day = [Remark(None, text) for text in texts if text]
    return result


def restated(bookings: Bookings, after: FloorState) -> list[CaseBooked]:
    """For a floor that may lag behind its events, where a row that seems unchanged may not be.

    Every case that is still booked is booked again under a new id, which alone changes nothing.
    """
    attempt = token_hex(6)
    return [
        _event(_as_kept(booking, case), after, attempt)
        for booking in bookings.places
        if (case := find(after, booking.case)) and case.status == "booked"
    ]


def first_day(bookings: Bookings, facility: Facility) -> int:
    """The start of the first appointment's day."""
    first = min(booking.appointment for booking in bookings.places)
    return start_of_day(first, facility.zone_info)


def _event(booking: Booking, state: FloorState, attempt: int | str) -> CaseBooked:
    """Its id depends on what the row means, and not on how the file spells it."""
    facility = state.facility
    fingerprint = blake2b(repr(tuple(booking)).encode(), digest_size=8).hexdigest()
    return CaseBooked(
        id=f"sheet-{fingerprint}-{attempt}",
        type="case.booked",
        facility=facility.id,
        time=to_moment(state.now, facility.zone_info),
        case=booking.case,
        procedure=booking.procedure,
        appointment=to_moment(booking.appointment, facility.zone_info),
        priority=booking.priority,
        weight_kg=booking.weight_kg,
    )


def _take(booking: Booking, place: Place, result: Import) -> Effect:
    state, name = result.after, shown(booking.case)
    known = find(state, booking.case)
    if known and known.status == "booked" and known.runs and _moves(booking, known):
        result.notes.append(place.remark(f"{name} has started, and keeps its time and procedure"))
        booking = _as_kept(booking, known)
    if known and known.status != "booked" and not _moves(booking, known):
        how = "cancelled" if known.status == "cancelled" else "a no-show"
        result.notes.append(place.remark(f"{name} stays {how}; a new time would book it again"))
        return "unchanged"
    if known and not _changes(booking, known):
        return "unchanged"
    # A row that comes back after an edit needs a new id. One that is merely retried does not.
    events = (_event(booking, state, attempt) for attempt in count(1))
    event = next(events)
    was_forgotten = not known and digest(booking.case) in state.forgotten
    is_over = was_forgotten and digest(event.id) in state.seen
    while digest(event.id) in state.seen:
        event = next(events)
    if is_over or not _booked(state, event):
        result.notes.append(place.remark(f"{name} is over, and is not booked again"))
        return "unchanged"
    result.events[event] = place
    return "changed" if known else "added"


def _booked(state: FloorState, event: CaseBooked) -> bool:
    try:
        fold(state, event, "a spreadsheet", None)
    except Rejection as rejection:
        if rejection.reason == "forgotten_case":  # A week's list is sent again on Wednesday.
            return False
        raise
    return True


def _as_kept(booking: Booking, case: Case) -> Booking:
    return booking._replace(procedure=case.procedure, appointment=case.appointment)


def _moves(booking: Booking, case: Case) -> bool:
    return (booking.procedure, booking.appointment) != (case.procedure, case.appointment)


def _changes(booking: Booking, case: Case) -> bool:
    """What a row leaves out stays as it is."""
    return (
        _moves(booking, case)
        or booking.priority not in (None, case.priority)
        or booking.weight_kg not in (None, case.weight_kg)
    )
