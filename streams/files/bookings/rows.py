"""One row to its booking, with what is wrong in it and what was passed over."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from schemas.events import SCAN_STEP
from schemas.facility import Facility
from schemas.facility.booking_columns import BookingColumns, BookingStatus, Column
from schemas.values import Priority
from streams.files.bookings.appointments import read_appointment, read_deadline
from streams.files.bookings.cells import ProcedureLookup, is_given, read_id, read_note, read_weight
from streams.files.bookings.columns import PRIVATE, RESTRICTIONS
from streams.files.bookings.entries import DataRow
from streams.files.bookings.errors import Remark
from streams.files.bookings.lengths import read_minutes, read_step_minutes, step_names
from streams.files.bookings.times import ParsedDateTime
from streams.files.bookings.words import Vocabulary

_MAX_NOTE_LENGTH = 200
_NO_KEY = frozenset({"0", "?", "unknown", "tbc", "tbd"})
"""Different patients would share it."""


class BookingRow(NamedTuple):
    """The booking in one valid row. None is what the row does not say."""

    case: str
    procedure: str
    """Its id, whatever the file called it. Empty if a row that books nothing has none."""
    appointment: int
    """0 if a row that books nothing has none."""
    priority: Priority | None
    weight_kg: float | None
    status: BookingStatus = "booked"
    only_resources: tuple[str, ...] | None = None
    never_resources: tuple[str, ...] | None = None
    booked_resources: tuple[str, ...] | None = None
    step_minutes: tuple[tuple[str, float], ...] | None = None
    finish_by: int | None = None
    patient_key: str | None = None
    board_note: str | None = None

    @property
    def books(self) -> bool:
        return self.status not in ("done", "cancelled", "no_show")


@dataclass
class ParsedRow:
    """A row whose dates still wait for the file's order of day and month."""

    data_row: DataRow
    booking: BookingRow = BookingRow("", "", 0, None, None)  # noqa: RUF009  It is immutable.
    when: ParsedDateTime | None = None
    deadline: ParsedDateTime | None = None
    errors: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def set(self, **values: Any) -> None:
        self.booking = self.booking._replace(**values)

    @contextmanager
    def checking(self, column: str) -> Iterator[None]:
        """A mistake refuses the file, unless it is in a detail of a row that books nothing."""
        try:
            yield
        except ValueError as error:
            if self.booking.books or column == "case":
                self.errors.append((column, str(error)))

    @contextmanager
    def noting(self, column: str, outcome: str = "is not read") -> Iterator[None]:
        """A mistake gives a note."""
        try:
            yield
        except ValueError as error:
            why = self.data_row.misalignment
            self.notes.append(f"{column} {outcome}: {f'the row {why}' if why else error}")

    def remark(self) -> Remark:
        place, misalignment = self.data_row.place, self.data_row.misalignment
        if misalignment is None or self.data_row.overflows:
            causes = [f"{column}: {why}" for column, why in self.errors]
            return place.remark(misalignment or "; ".join(causes))
        columns = " and ".join(column for column, _ in self.errors)
        return place.remark(f"its {columns} cannot be used, and it {misalignment}")


class RowParser:
    """Reads rows in one facility's terms."""

    def __init__(self, facility: Facility, mapped: BookingColumns, is_replayed: bool) -> None:
        self._as_booked = ("arrived", "started", "done") if is_replayed else ()
        self._procedures = ProcedureLookup(facility)
        self._words = Vocabulary(facility, mapped)
        self._facility = facility
        self._steps: dict[str, dict[str, str]] = {}

    def parse(self, data_row: DataRow) -> ParsedRow:
        row, cells = ParsedRow(data_row), data_row.cells
        if data_row.overflows:
            row.errors.append(("row", "overflows"))
            return row
        given = {column: cell for column, cell in cells.items() if is_given(cell)}
        if "status" in given:
            with row.noting("status", "is taken as booked"):
                if (status := self._words.status(given["status"])) not in self._as_booked:
                    row.set(status=status)
        with row.checking("case"):
            row.set(case=read_id(cells["case"], data_row.sheet.guessed_encoding))
        with row.checking("procedure"):
            row.set(procedure=self._procedures.read(cells["procedure"]))
        with row.checking("appointment"):
            row.when = read_appointment(data_row)
        if row.booking.books:
            self._read_priority(row, given)
            with row.checking("weight_kg"):
                row.set(weight_kg=read_weight(cells.get("weight_kg", "")))
            self._read_limits(row, given)
            if row.booking.procedure:
                self._read_scanner(row, given)
                self._read_lengths(row, given)
            _read_private(row, given)
        return row

    def _read_priority(self, row: ParsedRow, given: dict[Column, str]) -> None:
        is_certain = "priority" in row.data_row.header.certain
        if "priority" in given:
            with row.checking("priority") if is_certain else row.noting("priority"):
                row.set(priority=self._words.priority(given["priority"]))
        elif is_certain:
            row.set(priority="routine")

    def _read_limits(self, row: ParsedRow, given: dict[Column, str]) -> None:
        for column in RESTRICTIONS:
            if column in given:
                with row.checking(column):
                    row.set(**{column: self._words.resources(given[column])})
        with row.checking("finish_by"):
            row.deadline = read_deadline(row.data_row)

    def _read_scanner(self, row: ParsedRow, given: dict[Column, str]) -> None:
        if "scanner" not in given:
            return
        procedure = self._facility.procedures_by_id[row.booking.procedure]
        lists = [names for step in procedure.steps for names in step.choices]
        usable = set[str]().union(*lists, *(hold.any_of for hold in procedure.holds))
        with row.noting("scanner"):
            names = self._words.resources(given["scanner"])
            if usable.isdisjoint(names):
                raise ValueError(f"{procedure.id} never uses {' or '.join(names)}")
            row.set(booked_resources=names)

    def _read_lengths(self, row: ParsedRow, given: dict[Column, str]) -> None:
        name, minutes = row.booking.procedure, {}
        if name not in self._steps:
            self._steps[name] = step_names(self._facility, self._facility.procedures_by_id[name])
        if "duration" in given:
            with row.noting("duration"):
                minutes[self._steps[name][SCAN_STEP]] = read_minutes(given["duration"])
        if "step_minutes" in given:
            with row.noting("step_minutes"):
                minutes |= read_step_minutes(given["step_minutes"], self._steps[name])
        row.set(step_minutes=tuple(sorted(minutes.items())) or None)


def _read_private(row: ParsedRow, given: dict[Column, str]) -> None:
    """No message here quotes its cell."""
    readers: dict[Column, Callable[[ParsedRow, str], str | None]] = {
        "patient_key": _patient_key,
        "board_note": _board_note,
    }
    for column in PRIVATE:
        if column in given:
            with row.noting(column):
                if row.data_row.misalignment and row.data_row.header.ignored:
                    raise ValueError("a name or a record number may have slipped into it")
                row.set(**{column: readers[column](row, given[column])})


def _patient_key(row: ParsedRow, cell: str) -> str | None:
    if cell.casefold() in _NO_KEY:
        raise ValueError("it is a placeholder, which different patients would share")
    return read_id(cell, guessed_encoding=False)


def _board_note(row: ParsedRow, cell: str) -> str | None:
    if len(note := read_note(cell)) <= _MAX_NOTE_LENGTH:
        return note or None
    row.notes.append(f"board_note is cut to {_MAX_NOTE_LENGTH} characters")
    return f"{note[: _MAX_NOTE_LENGTH - 1]}…"
