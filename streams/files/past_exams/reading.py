"""From the bytes of a sheet to runs of steps. No history is clean, so bad rows are left out."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, time
from typing import NamedTuple

from schemas.events import SCAN_STEP, PastRun
from schemas.facility import Facility
from schemas.facility.booking_columns import BookingColumns
from schemas.timestamps import to_moment
from streams.files.bookings.appointments import DateResolver
from streams.files.bookings.cells import ProcedureLookup, readable
from streams.files.bookings.columns import ColumnUse
from streams.files.bookings.errors import Remark, RowLocation, Tally
from streams.files.bookings.lengths import read_minutes, step_names
from streams.files.bookings.options import ReadOptions
from streams.files.bookings.sheet import DateCell
from streams.files.bookings.times import ParsedDateTime, parse_date_time
from streams.files.bookings.words import Vocabulary, quoted
from streams.files.past_exams.table import ExamRow, read_rows

_DAY_SECONDS, _LONGEST_SECONDS = 86_400, 12 * 3600


class PastExams(NamedTuple):
    """The runs in a sheet, and what to tell the user."""

    runs: list[tuple[RowLocation, PastRun]]
    rows: int
    notes: list[Remark]
    columns: ColumnUse


class _LeftOut(Exception):
    """Why a row teaches nothing. Rows with the same `kind` are told of once."""

    def __init__(self, why: str, kind: str = "") -> None:
        super().__init__(why)
        self.kind = kind or why


def read_past_exams(content: bytes, facility: Facility, hints: ReadOptions, now: int) -> PastExams:
    """Raises `BadBookings` for a file that cannot be read. `now` is the wall clock."""
    notes: list[Remark] = []
    mapped = facility.booking_columns or BookingColumns()
    rows, columns = read_rows(content, mapped, hints, notes)
    dates = DateResolver(list(_dates(rows)), hints.dates, facility.zone_info, "the date")
    dates.refuse_if_ambiguous()
    reader, runs, left_out = _RunReader(facility, mapped, dates, now), [], Tally()
    for row in rows:
        try:
            runs.append((row.place, reader.read(row)))
        except _LeftOut as why:
            left_out.add(row.place, f"is left out: {why}", why.kind)
    return PastExams(runs, len(rows), [*notes, *dates.notes, *left_out.remarks()], columns)


class _RunReader:
    def __init__(
        self, facility: Facility, mapped: BookingColumns, dates: DateResolver, now: int
    ) -> None:
        self._zone, self._dates, self._now = facility.zone_info, dates, now
        self._procedures, self._words = ProcedureLookup(facility), Vocabulary(facility, mapped)
        self._steps = {each.id: step_names(facility, each) for each in facility.procedures}
        self._rooms = {each.id for each in facility.resources if each.capacity == 1}
        self._seen: set[tuple[str | None, PastRun]] = set()

    def read(self, row: ExamRow) -> PastRun:
        cells = row.cells
        if not row.is_aligned:
            advice = f"put quotes round a cell that has {row.sheet.separator!r} in it"
            raise _LeftOut(f"it has more cells than the header; {advice}")
        with _reading("status"):
            if "status" in cells and self._words.status(cells["status"]) != "done":
                raise _LeftOut("its status is not done")
        procedure = self._procedure(cells.get("procedure", ""))
        with _reading("scanner"):
            resource = self._words.resources(cells["scanner"])[0] if "scanner" in cells else None
        start, minutes = self._times(row)
        run = PastRun(
            procedure=procedure,
            step=self._step(procedure, cells.get("step", SCAN_STEP)),
            minutes=minutes,
            resource=resource,
            start=to_moment(start, self._zone) if start else None,
        )
        # A scanner cannot do one exam twice at once, whatever cases the rows name.
        is_unique = start and resource in self._rooms
        if is_unique or "case" in cells:
            if (key := (None if is_unique else cells["case"], run)) in self._seen:
                raise _LeftOut("it repeats an earlier row")
            self._seen.add(key)
        return run

    def _procedure(self, cell: str) -> str:
        try:
            return self._procedures.read(cell)
        except ValueError as error:
            raise _LeftOut(f"procedure: {error}", "procedure") from None

    def _step(self, procedure: str, cell: str) -> str:
        steps = self._steps[procedure]
        if step := steps.get(cell) or steps.get(cell.casefold()):
            return step
        raise _LeftOut(f"step: {quoted(cell)} is not a step of {procedure}", "step")

    def _times(self, row: ExamRow) -> tuple[int | None, float]:
        """Its start, if it has a date and a time, and its minutes."""
        with _reading("start"):
            began = _when(row, "start")
            if began.clock is not None and not began.days:
                began = _when(row, "date")._replace(clock=began.clock)
            # Exports write a plain date as its midnight.
            is_timed = began.clock not in (None, time()) or "end" in row.cells
            start = self._instant(began) if is_timed else None
            if start and start > self._now:
                raise _LeftOut("it starts in the future")
        if "duration" in row.cells:
            with _reading("minutes"):
                return start, read_minutes(row.cells["duration"])
        with _reading("end"):
            ended = _when(row, "end")
            if began.clock is None or ended.clock is None:
                raise _LeftOut("it has neither minutes nor a time for both start and end")
            end = self._instant(ended)
        seconds = end - start if start and end else _between(began.clock, ended.clock)
        if not 0 < seconds <= _LONGEST_SECONDS:
            raise _LeftOut("its end is not within 12 hours after its start")
        return start, round(seconds / 60, 3)

    def _instant(self, when: ParsedDateTime) -> int | None:
        return self._dates.instant(when) if when.days and when.clock is not None else None


@contextmanager
def _reading(column: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise _LeftOut(f"{column}: {error}", column) from None


def _when(row: ExamRow, column: str) -> ParsedDateTime:
    if not (cell := readable(row.cells.get(column, ""))):
        return ParsedDateTime({})
    if (when := parse_date_time(cell, row.sheet.epoch)) is None:
        raise ValueError(f"{quoted(cell)} is not a date or time; write it as 2026-03-02 09:30")
    return when._replace(is_date_cell=isinstance(cell, DateCell))


def _dates(rows: list[ExamRow]) -> Iterator[tuple[RowLocation, ParsedDateTime]]:
    for row in rows:
        for column in ("date", "start", "end"):
            with suppress(ValueError):
                if row.is_aligned and (when := _when(row, column)).days:
                    yield row.place, when


def _between(start: time, end: time) -> float:
    """An exam may run past midnight."""
    first, last = (datetime.combine(date.min, each, tzinfo=None) for each in (start, end))
    return (last - first).total_seconds() % _DAY_SECONDS
