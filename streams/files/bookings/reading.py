"""From the bytes of a file to its bookings, or to all that is wrong with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import time
from typing import NamedTuple

from schemas.facility import Facility
from schemas.mistakes import shown
from schemas.values import Priority
from streams.files.bookings.appointments import Calendar, when_written
from streams.files.bookings.cells import (
    NAME_THE_CODE_PAGE,
    Procedures,
    read_case,
    read_priority,
    read_weight,
)
from streams.files.bookings.delimited import read_delimited
from streams.files.bookings.entries import Entry, read_entries
from streams.files.bookings.formats import is_workbook, refuse_other_formats
from streams.files.bookings.options import MAX_FILE_BYTES, Hints
from streams.files.bookings.remarks import BadBookings, Place, Remark
from streams.files.bookings.sheet import Sheet
from streams.files.bookings.times import When


class Booking(NamedTuple):
    case: str
    procedure: str
    """Its id, whatever the file called it."""
    appointment: int
    priority: Priority | None
    """None if the file has no such column."""
    weight_kg: float | None


class Bookings(NamedTuple):
    places: dict[Booking, Place]
    """In the order of the file, one for each case."""
    notes: list[Remark]


def read_bookings(content: bytes, facility: Facility, hints: Hints) -> Bookings:
    """Raises `BadBookings` unless every row is good."""
    notes: list[Remark] = []
    procedures = Procedures(facility)
    drafts = [_draft(entry, procedures) for entry in read_entries(_sheets(content, hints), notes)]
    written = [(each.entry.place, each.when) for each in drafts if each.when]
    calendar = Calendar(written, hints.dates, facility.zone_info)
    firsts: dict[str, _Draft] = {}
    for draft in drafts:
        if draft.when:
            with draft.checking("appointment"):
                draft.appointment = calendar.instant(draft.when)
        if draft.case and (first := firsts.setdefault(draft.case, draft)) is not draft:
            _note_repeat(draft, first, notes)
    if bad := [draft.remark() for draft in drafts if draft.faults]:
        raise BadBookings.in_rows(bad)
    calendar.refuse_if_in_doubt()
    notes += [*calendar.notes, *_doubt_of_encoding(drafts), *_doubt_of_midnight(drafts)]
    return Bookings({each.booking(): each.entry.place for each in firsts.values()}, notes)


def too_large() -> BadBookings:
    return BadBookings("too_large", f"a file of bookings is at most {MAX_FILE_BYTES >> 20} MiB")


def _sheets(content: bytes, hints: Hints) -> list[Sheet]:
    if len(content) > MAX_FILE_BYTES:
        raise too_large()
    if not content.strip():
        raise BadBookings("bad_file", "it is empty")
    refuse_other_formats(content)
    if is_workbook(content):
        from streams.files.bookings.workbook import read_workbook

        return read_workbook(content)
    return [read_delimited(content, hints.encoding)]


@dataclass
class _Draft:
    entry: Entry
    case: str = ""
    procedure: str = ""
    when: When | None = None
    appointment: int | None = None
    priority: Priority | None = None
    weight_kg: float | None = None
    faults: list[tuple[str, str]] = field(default_factory=list)

    @contextmanager
    def checking(self, column: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.faults.append((column, str(error)))

    def booking(self) -> Booking:
        appointment = self.appointment or 0
        return Booking(self.case, self.procedure, appointment, self.priority, self.weight_kg)

    def remark(self) -> Remark:
        place, misfit = self.entry.place, self.entry.misfit
        if misfit is None or self.entry.overflows:
            causes = [f"{column}: {why}" for column, why in self.faults]
            return place.remark(misfit or "; ".join(causes))
        columns = " and ".join(column for column, _ in self.faults)
        return place.remark(f"its {columns} cannot be used, and it {misfit}")


def _draft(entry: Entry, procedures: Procedures) -> _Draft:
    draft, cells = _Draft(entry), entry.cells
    if entry.overflows:
        draft.faults.append(("row", "overflows"))
        return draft
    with draft.checking("case"):
        draft.case = read_case(cells["case"], entry.sheet.guessed_encoding)
    with draft.checking("procedure"):
        draft.procedure = procedures.read(cells["procedure"])
    with draft.checking("appointment"):
        draft.when = when_written(entry)
    with draft.checking("priority"):
        draft.priority = read_priority(cells["priority"]) if "priority" in cells else None
    with draft.checking("weight_kg"):
        draft.weight_kg = read_weight(cells.get("weight_kg", ""))
    return draft


def _note_repeat(draft: _Draft, first: _Draft, notes: list[Remark]) -> None:
    if draft.faults or first.faults:
        return
    if draft.booking() == first.booking():
        notes.append(draft.entry.place.remark(f"repeats {first.entry.place}, and counts once"))
    else:
        why = f"{shown(draft.case)} is also in {first.entry.place}, with other details"
        draft.faults.append(("case", why))


def _doubt_of_midnight(drafts: list[_Draft]) -> list[Remark]:
    """Exports write a plain date as its midnight, and the time may be under another name."""
    if not all(draft.when and draft.when.clock == time() for draft in drafts):
        return []
    return [Remark(None, "every appointment is at 00:00; if a column has the times, name it time")]


def _doubt_of_encoding(drafts: list[_Draft]) -> list[Remark]:
    """One Polish or Czech letter looks Western, so only a person can tell."""
    for draft in drafts:
        if draft.entry.sheet.guessed_encoding and not draft.case.isascii():
            read = f"the file is not UTF-8, and Windows-1252 gives {shown(draft.case)}"
            return [draft.entry.place.remark(f"{read}; if that is wrong, {NAME_THE_CODE_PAGE}")]
    return []
