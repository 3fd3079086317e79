"""The rows of a sheet of past exams, cut down to the columns that are read."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from schemas.facility.booking_columns import BookingColumns
from schemas.mistakes import shown
from streams.files.bookings.cells import is_given, trimmed
from streams.files.bookings.columns import ColumnNames, ColumnUse
from streams.files.bookings.errors import BadBookings, Remark, RowLocation
from streams.files.bookings.header import MAX_ROWS_ABOVE, as_written
from streams.files.bookings.options import ReadOptions
from streams.files.bookings.reading import sheets_in
from streams.files.bookings.sheet import Sheet, SheetRow

MAX_EXAMS = 100_000

_AS_IN_BOOKINGS = ("case", "procedure", "scanner", "duration", "date", "status")
# Without spaces and signs. Of several that a file has, the earliest here is read.
_OWN_NAMES = {
    "step": "step stepid",
    "duration": "actualminutes actualduration actualdurationmin actualdurationminutes length",
    "start": "actualstart actualstarttime started startedat examstart examstarttime scanstart "
    "begin begintime start starttime startdatetime",
    "end": "actualend actualendtime ended endedat examend examendtime scanend finished "
    "finishedat finish finishtime completedat end endtime enddatetime",
}
_NEEDED = "procedure, and minutes or else start and end"


class ExamRow(NamedTuple):
    """A row below the header."""

    place: RowLocation
    sheet: Sheet
    cells: dict[str, str]
    """By column, those that are not empty."""
    is_aligned: bool
    """If not, a name may have slipped into any cell."""


def read_rows(
    content: bytes, mapped: BookingColumns, hints: ReadOptions, notes: list[Remark]
) -> tuple[list[ExamRow], ColumnUse]:
    """Adds to `notes` the sheets that it leaves out."""
    headers = {"protocol": "procedure", **mapped.headers}
    names = ColumnNames(mapped.model_copy(update={"headers": headers}))
    rows: list[ExamRow] = []
    used = ColumnUse({}, [])
    for sheet in sheets_in(content, hints, names):
        above = () if sheet.is_hidden else islice(sheet.rows, MAX_ROWS_ABOVE)
        found = next(((row, places) for row in above if (places := _columns(row, names))), None)
        if found is None:
            why = "is hidden" if sheet.is_hidden else f"has no header with {_NEEDED}"
            notes.append(Remark(None, f"the sheet {shown(sheet.name)} is left out: it {why}"))
            continue
        header, places = found
        columns = {place: column for column, place in places.items()}
        for place, name in enumerate(map(as_written, header.cells)):
            if place in columns:
                used.read[name] = columns[place]
            elif name and name not in used.ignored:
                used.ignored.append(name)
        rows += islice(_rows(sheet, header, places), MAX_EXAMS + 1 - len(rows))
        if len(rows) > MAX_EXAMS:
            raise BadBookings("too_large", f"it has more than {MAX_EXAMS:,} rows; send the latest")
    if not used.read:
        advice = "booking_columns in the facility file can give them other names"
        why = f"it has no header: a row must name the columns {_NEEDED}; {advice}"
        raise BadBookings("bad_file", why)
    return rows, used


def _columns(row: SheetRow, names: ColumnNames) -> dict[str, int] | None:
    """The place of each column, if this row is a header."""
    known = names.matches(row.cells).places
    places: dict[str, int] = {c: at[0] for c, at in known.items() if c in _AS_IN_BOOKINGS}
    plain = [names.plain(cell) for cell in row.cells]
    for column, spellings in _OWN_NAMES.items():
        if found := [plain.index(name) for name in spellings.split() if name in plain]:
            places[column] = found[0]
    if {"start", "end"} <= places.keys():
        places.pop("duration", None)  # Beside real times, it is likely the booked length.
    else:
        places.pop("end", None)
    if "start" not in places:
        places.pop("date", None)
    if "procedure" not in places or places.keys().isdisjoint(("duration", "end")):
        return None
    if doubled := [column for column, place in places.items() if plain.count(plain[place]) > 1]:
        remark = row.place.remark(f"has the column {doubled[0]} twice")
        raise BadBookings("bad_file", "rename the column that is not to be read", [remark])
    return places


def _rows(sheet: Sheet, header: SheetRow, places: dict[str, int]) -> Iterator[ExamRow]:
    for row in sheet.rows:
        cells = {c: trimmed(row.cells[at]) for c, at in places.items() if at < len(row.cells)}
        cells = {column: cell for column, cell in cells.items() if is_given(cell)}
        if cells and list(row.cells) != list(header.cells):
            overflows = sheet.separator and "".join(row.cells[len(header.cells) :]).strip()
            yield ExamRow(row.place, sheet, cells, not overflows)
