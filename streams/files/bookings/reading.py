"""From the bytes of a file to its bookings, or to all that is wrong with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import time
from typing import NamedTuple

from schemas.facility import Facility
from schemas.mistakes import shown
from schemas.values import Priority
from streams.files.bookings.appointments import DateResolver, read_appointment
from streams.files.bookings.cells import (
    ENCODING_ADVICE,
    ProcedureLookup,
    read_case,
    read_priority,
    read_weight,
)
from streams.files.bookings.delimited import read_delimited
from streams.files.bookings.entries import DataRow, read_data_rows
from streams.files.bookings.errors import BadBookings, Remark, RowLocation
from streams.files.bookings.formats import is_workbook, refuse_other_formats
from streams.files.bookings.options import MAX_FILE_BYTES, ReadOptions
from streams.files.bookings.sheet import Sheet
from streams.files.bookings.times import ParsedDateTime


class BookingRow(NamedTuple):
    """The booking in one valid row."""

    case: str
    procedure: str
    """Its id, whatever the file called it."""
    appointment: int
    priority: Priority | None
    """None if the file has no such column."""
    weight_kg: float | None


class ParsedBookings(NamedTuple):
    """A file's bookings with the location of each, and the notes to show the user."""

    locations: dict[BookingRow, RowLocation]
    """In the order of the file, one for each case."""
    notes: list[Remark]


def read_bookings(content: bytes, facility: Facility, hints: ReadOptions) -> ParsedBookings:
    """Raises `BadBookings` unless every row is good."""
    notes: list[Remark] = []
    procedures = ProcedureLookup(facility)
    rows = [
        _parse_row(data_row, procedures)
        for data_row in read_data_rows(_sheets(content, hints), notes)
    ]
    written = [(each.data_row.place, each.when) for each in rows if each.when]
    resolver = DateResolver(written, hints.dates, facility.zone_info)
    firsts: dict[str, _ParsedRow] = {}
    for row in rows:
        if row.when:
            with row.checking("appointment"):
                row.appointment = resolver.instant(row.when)
        if row.case and (first := firsts.setdefault(row.case, row)) is not row:
            _note_repeat(row, first, notes)
    if bad := [row.remark() for row in rows if row.errors]:
        raise BadBookings.in_rows(bad)
    resolver.refuse_if_ambiguous()
    notes += [*resolver.notes, *_encoding_warning(rows), *_midnight_warning(rows)]
    return ParsedBookings({each.booking(): each.data_row.place for each in firsts.values()}, notes)


def too_large() -> BadBookings:
    return BadBookings("too_large", f"a file of bookings is at most {MAX_FILE_BYTES >> 20} MiB")


def _sheets(content: bytes, hints: ReadOptions) -> list[Sheet]:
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
class _ParsedRow:
    data_row: DataRow
    case: str = ""
    procedure: str = ""
    when: ParsedDateTime | None = None
    appointment: int | None = None
    priority: Priority | None = None
    weight_kg: float | None = None
    errors: list[tuple[str, str]] = field(default_factory=list)

    @contextmanager
    def checking(self, column: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.errors.append((column, str(error)))

    def booking(self) -> BookingRow:
        appointment = self.appointment or 0
        return BookingRow(self.case, self.procedure, appointment, self.priority, self.weight_kg)

    def remark(self) -> Remark:
        place, misalignment = self.data_row.place, self.data_row.misalignment
        if misalignment is None or self.data_row.overflows:
            causes = [f"{column}: {why}" for column, why in self.errors]
            return place.remark(misalignment or "; ".join(causes))
        columns = " and ".join(column for column, _ in self.errors)
        return place.remark(f"its {columns} cannot be used, and it {misalignment}")


def _parse_row(data_row: DataRow, procedures: ProcedureLookup) -> _ParsedRow:
    row, cells = _ParsedRow(data_row), data_row.cells
    if data_row.overflows:
        row.errors.append(("row", "overflows"))
        return row
    with row.checking("case"):
        row.case = read_case(cells["case"], data_row.sheet.guessed_encoding)
    with row.checking("procedure"):
        row.procedure = procedures.read(cells["procedure"])
    with row.checking("appointment"):
        row.when = read_appointment(data_row)
    with row.checking("priority"):
        row.priority = read_priority(cells["priority"]) if "priority" in cells else None
    with row.checking("weight_kg"):
        row.weight_kg = read_weight(cells.get("weight_kg", ""))
    return row


def _note_repeat(row: _ParsedRow, first: _ParsedRow, notes: list[Remark]) -> None:
    if row.errors or first.errors:
        return
    if row.booking() == first.booking():
        notes.append(row.data_row.place.remark(f"repeats {first.data_row.place}, and counts once"))
    else:
        why = f"{shown(row.case)} is also in {first.data_row.place}, with other details"
        row.errors.append(("case", why))


def _midnight_warning(rows: list[_ParsedRow]) -> list[Remark]:
    """Exports write a plain date as its midnight, and the time may be under another name."""
    if not all(row.when and row.when.clock == time() for row in rows):
        return []
    return [Remark(None, "every appointment is at 00:00; if a column has the times, name it time")]


def _encoding_warning(rows: list[_ParsedRow]) -> list[Remark]:
    """Warns that Windows-1252 was guessed. A Polish or Czech id also decodes in it, but wrongly."""
    for row in rows:
        if row.data_row.sheet.guessed_encoding and not row.case.isascii():
            read = f"the file is not UTF-8, and Windows-1252 gives {shown(row.case)}"
            return [row.data_row.place.remark(f"{read}; if that is wrong, {ENCODING_ADVICE}")]
    return []
