"""Bookings as events. Each is tried on a copy of the floor, so that all go in or none does."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from secrets import token_hex
from typing import Literal

from agent.core.state.cases.store import find
from agent.core.state.dedup import digest
from agent.core.state.fold import advance, fold
from agent.core.state.model import Case, FloorState
from agent.integrations.bookings.horizon import before_today, beyond_horizon, start_of_day
from agent.integrations.bookings.row_events import (
    StatusEvent,
    as_it_can_apply,
    booked,
    changes,
    event_id,
    reported,
    reschedules,
)
from schemas.events import Event
from schemas.facility import Facility
from schemas.mistakes import shown
from schemas.rejection import Rejection
from streams.files.bookings.columns import ColumnUse
from streams.files.bookings.errors import BadBookings, Remark, RowLocation, Tally
from streams.files.bookings.reading import BookingRow, ParsedBookings

RowEffect = Literal["added", "changed", "unchanged", "cancelled", "left out"]

_LEAVING: dict[str, StatusEvent] = {"cancelled": "case.cancelled", "no_show": "case.no_show"}
_IN_WORDS = {"cancelled": "cancelled", "no_show": "a no-show", "done": "done"}
_HERE = ("arrived", "started")


@dataclass
class BookingImport:
    """The result of trying a file of bookings on a copy of the floor, and the events to store."""

    after: FloorState
    """The floor as it will be."""
    notes: list[Remark]
    columns: ColumnUse
    events: list[Event] = field(default_factory=list)
    """Only for the rows that change something."""
    places: list[RowLocation] = field(default_factory=list)
    """The row of each event."""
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
    result, bad = BookingImport(after, list(bookings.notes), bookings.columns), []
    rows_by_case: dict[str, RowLocation] = {}
    tally = Tally()
    # A row that calls off one id of an exam gives way to a row that books another.
    live = {c.id for each in bookings.locations if each.books and (c := find(after, each.case))}
    for booking, location in bookings.locations.items():
        known, row = find(after, booking.case), _RowImport(booking, location, result, tally)
        if known and not booking.books and known.id in live:
            row.note("is left out, since another row books that exam")
            result.counts["left out"] += 1
        elif (
            known
            and booking.books
            and (other := rows_by_case.setdefault(known.id, location)) != location
        ):
            bad.append(location.remark(f"case: is another id of the exam in {other}"))
        else:
            try:
                result.counts[row.take(known)] += 1
            except Rejection as rejection:
                bad.append(location.remark(rejection.detail))
    if bad:
        raise BadBookings.in_rows(bad)
    result.notes += tally.remarks()
    cases = [case for each in bookings.locations if each.books and (case := find(after, each.case))]
    texts = (before_today(after, cases), beyond_horizon(after, cases))
    result.horizon_notes = [Remark(None, text) for text in texts if text]
    return result


def rebooking_events(
    bookings: ParsedBookings, after: FloorState, *, is_floor_known: bool = True
) -> list[Event]:
    """Events that say again what the file says of each case, as far as the floor let it.

    Use this when the floor may lag behind its events, so that a row which seems unchanged may not
    be. Each event has a new id, and changes nothing if the case is already as the row says.
    """
    attempt, events = token_hex(6), list[Event]()
    for booking in bookings.locations:
        case = find(after, booking.case)
        if kind := _LEAVING.get(booking.status):
            if case.status == booking.status if case else not is_floor_known:
                events.append(reported(kind, booking, after, attempt))
        elif booking.books and case and case.status == "booked":
            current = as_it_can_apply(_with_current_appointment(booking, case), case, after)
            events.append(booked(current, after, attempt))
            if booking.status in _HERE and case.arrived_at and not case.runs:
                events.append(reported("patient.arrived", booking, after, attempt))
    return events


def first_day(bookings: ParsedBookings, facility: Facility) -> int:
    """The start of the first appointment's day, or 0 if no row has one."""
    dated = [booking for booking in bookings.locations if booking.appointment]
    first = min(dated, key=lambda each: (not each.books, each.appointment), default=None)
    return start_of_day(first.appointment, facility.zone_info) if first else 0


class _RowImport:
    """What one row does. Where the floor has seen more than the file, the floor is believed."""

    def __init__(
        self, booking: BookingRow, location: RowLocation, result: BookingImport, tally: Tally
    ) -> None:
        self._booking, self._location = booking, location
        self._result, self._state, self._tally = result, result.after, tally

    def take(self, known: Case | None) -> RowEffect:
        status = self._booking.status
        if self._booking.books:
            was_missed = (
                known and known.status == "no_show" and not reschedules(self._booking, known)
            )
            has_come_back = was_missed and self._arrive()
            effect = self._book(find(self._state, self._booking.case))
            has_arrived = self._arrive() or has_come_back
            return "changed" if has_arrived and effect == "unchanged" else effect
        if known is None:
            self._note_once(f"is {_IN_WORDS[status]}, and is not booked")
            return "left out"
        if status in _LEAVING:
            return self._call_off(known)
        if known.status == "booked" and not known.runs:
            self.note("is done in the file, but stays in the plan until the floor reports it")
        return "unchanged"

    def note(self, text: str) -> None:
        self._result.notes.append(self._location.remark(f"{shown(self._booking.case)} {text}"))

    def _note_once(self, text: str) -> None:
        self._tally.add(self._location, f"{shown(self._booking.case)} {text}", kind=text)

    def _call_off(self, known: Case) -> RowEffect:
        status = self._booking.status
        if known.status != "booked":
            return "unchanged"
        if known.runs or (status == "no_show" and known.arrived_at):
            fact = "has started" if known.runs else "has arrived"
            self.note(f"is {_IN_WORDS[status]} in the file, but {fact}, and stays")
            return "unchanged"
        self._fold(partial(reported, _LEAVING[status], self._booking, self._state))
        self.note(f"is {_IN_WORDS[status]}, and leaves the plan")
        return "cancelled"

    def _book(self, known: Case | None) -> RowEffect:
        booking, state = self._booking, self._state
        if known and known.status == "booked" and known.runs and reschedules(booking, known):
            self.note("has started, and keeps its time and procedure")
            booking = _with_current_appointment(booking, known)
        if known and known.status != "booked" and not reschedules(booking, known):
            self.note(f"stays {_IN_WORDS[known.status]}; a new time would book it again")
            return "unchanged"
        booking = as_it_can_apply(booking, known, state) if known else booking
        if known and not changes(booking, known):
            return "unchanged"
        ids = event_id(booking, 1), event_id(BookingRow(*booking[:5]), 1)
        was_forgotten = not known and digest(booking.case) in state.forgotten
        is_over = was_forgotten and any(digest(each) in state.seen for each in ids)
        if is_over or not self._fold(partial(booked, booking, state)):
            self.note("is over, and is not booked again")
            return "unchanged"
        return "changed" if known else "added"

    def _arrive(self) -> bool:
        """Whether the row tells of an arrival that the floor had not heard of."""
        state, case = self._state, find(self._state, self._booking.case)
        if self._booking.status not in _HERE or not case or case.runs or case.status == "cancelled":
            return False
        zone = state.facility.zone_info
        today = start_of_day(state.now, zone)
        if start_of_day(case.appointment, zone) != today:
            if case.status == "booked":
                self._note_once("is not booked for today, so its arrival is not taken")
            return False
        if self._booking.status == "started" and case.status == "booked":
            self._note_once("has started in the file; the floor must still report which step")
        heard = (each.time for each in case.reports if each.kind == "patient.arrived")
        if case.arrived_at or max(heard, default=0) >= today:
            return False
        return self._fold(partial(reported, "patient.arrived", self._booking, state))

    def _fold(self, event_for: Callable[[int], Event]) -> bool:
        # A row that is edited and then changed back needs a new event id. A retried row does not.
        events = map(event_for, count(1))
        event = next(each for each in events if digest(each.id) not in self._state.seen)
        try:
            fold(self._state, event, "a spreadsheet", None)
        except Rejection as rejection:
            if rejection.reason == "forgotten_case":  # A week's list is sent again on Wednesday.
                return False
            raise
        self._result.events.append(event)
        self._result.places.append(self._location)
        return True


def _with_current_appointment(booking: BookingRow, case: Case) -> BookingRow:
    return booking._replace(procedure=case.procedure, appointment=case.appointment)
