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
from streams.files.bookings.errors import BadBookings, Remark, RowLocation
from streams.files.bookings.reading import BookingRow, ParsedBookings

RowEffect = Literal["added", "changed", "unchanged"]


@dataclass
class BookingImport:
    """The result of trying a file of bookings on a copy of the floor, and the events to store."""

    after: FloorState
    """The floor as it will be."""
    notes: list[Remark]
    events: dict[CaseBooked, RowLocation] = field(default_factory=dict)
    """Only for the rows that change something."""
    counts: Counter[RowEffect] = field(default_factory=Counter)
    horizon_notes: list[Remark] = field(default_factory=list)
    """Of the file's cases that are past, or beyond the horizon."""

    @property
    def all_notes(self) -> list[Remark]:
        return [*self.notes, *self.horizon_notes]


def prepare_import(bookings: ParsedBookings, state: FloorState, wall: int | None) -> BookingImport:
    """Raises `BadBookings` if the floor would reject a row. `wall` is None on the event clock."""
    after = state.copy()
    # On the event clock an import does not advance time, but it sets a clock that has not started.
    advance(after, wall or state.now or first_day(bookings, state.facility))
    result, bad = BookingImport(after, list(bookings.notes)), []
    rows_by_case: dict[str, RowLocation] = {}
    for booking, location in bookings.locations.items():
        known = find(after, booking.case)
        if known and (other := rows_by_case.setdefault(known.id, location)) != location:
            bad.append(location.remark(f"case: is another id of the exam in {other}"))
            continue
        try:
            result.counts[_import_row(booking, location, result)] += 1
        except Rejection as rejection:
            bad.append(location.remark(rejection.detail))
    if bad:
        raise BadBookings.in_rows(bad)
    cases = [case for booking in bookings.locations if (case := find(after, booking.case))]
    texts = (before_today(after, cases), beyond_horizon(after, cases))
    result.horizon_notes = [Remark(None, text) for text in texts if text]
    return result


def rebooking_events(bookings: ParsedBookings, after: FloorState) -> list[CaseBooked]:
    """Events that book every case of the file again, unless it is no longer booked.

    Use this when the floor may lag behind its events, so that a row which seems unchanged may not
    be. Each event has a new id, and changes nothing if the case is already as the row says.
    """
    attempt = token_hex(6)
    return [
        _event(_with_current_appointment(booking, case), after, attempt)
        for booking in bookings.locations
        if (case := find(after, booking.case)) and case.status == "booked"
    ]


def first_day(bookings: ParsedBookings, facility: Facility) -> int:
    """The start of the first appointment's day."""
    first = min(booking.appointment for booking in bookings.locations)
    return start_of_day(first, facility.zone_info)


def _event(booking: BookingRow, state: FloorState, attempt: int | str) -> CaseBooked:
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


def _import_row(booking: BookingRow, location: RowLocation, result: BookingImport) -> RowEffect:
    state, name = result.after, shown(booking.case)
    known = find(state, booking.case)
    if known and known.status == "booked" and known.runs and _reschedules(booking, known):
        result.notes.append(
            location.remark(f"{name} has started, and keeps its time and procedure")
        )
        booking = _with_current_appointment(booking, known)
    if known and known.status != "booked" and not _reschedules(booking, known):
        how = "cancelled" if known.status == "cancelled" else "a no-show"
        result.notes.append(location.remark(f"{name} stays {how}; a new time would book it again"))
        return "unchanged"
    if known and not _changes(booking, known):
        return "unchanged"
    # A row that is edited and then changed back needs a new event id. A retried row does not.
    events = (_event(booking, state, attempt) for attempt in count(1))
    event = next(events)
    was_forgotten = not known and digest(booking.case) in state.forgotten
    is_over = was_forgotten and digest(event.id) in state.seen
    while digest(event.id) in state.seen:
        event = next(events)
    if is_over or not _try_booking(state, event):
        result.notes.append(location.remark(f"{name} is over, and is not booked again"))
        return "unchanged"
    result.events[event] = location
    return "changed" if known else "added"


def _try_booking(state: FloorState, event: CaseBooked) -> bool:
    try:
        fold(state, event, "a spreadsheet", None)
    except Rejection as rejection:
        if rejection.reason == "forgotten_case":  # A week's list is sent again on Wednesday.
            return False
        raise
    return True


def _with_current_appointment(booking: BookingRow, case: Case) -> BookingRow:
    return booking._replace(procedure=case.procedure, appointment=case.appointment)


def _reschedules(booking: BookingRow, case: Case) -> bool:
    return (booking.procedure, booking.appointment) != (case.procedure, case.appointment)


def _changes(booking: BookingRow, case: Case) -> bool:
    """What a row leaves out stays as it is."""
    return (
        _reschedules(booking, case)
        or booking.priority not in (None, case.priority)
        or booking.weight_kg not in (None, case.weight_kg)
    )
