"""Finding the header, and which column is which. No other column is ever looked into."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from schemas.mistakes import nearest, shown
from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import MAX_COLUMNS
from streams.files.bookings.sheet import SheetRow

MAX_ROWS_ABOVE = 100

Column = Literal["case", "procedure", "appointment", "date", "time", "priority", "weight_kg"]

# Without spaces and signs. Of several that a file has, the earliest here is read.
_NAMES: dict[Column, tuple[str, ...]] = {
    "case": ("case", "caseid", "caseno", "casenumber"),
    "procedure": ("procedure", "procedureid", "procedurecode"),
    "appointment": (
        "appointment",
        "appointmentdatetime",
        "appointmentdateandtime",
        "appt",
        "apptdatetime",
        "datetime",
    ),
    "date": ("appointmentdate", "apptdate", "date"),
    "time": ("appointmenttime", "appttime", "time", "starttime"),
    "priority": ("priority",),
    "weight_kg": ("weightkg", "weightinkg", "patientweightkg"),
}
# The optional columns, each with the words that show that a column may be meant for it.
_OPTIONAL: dict[Column, str] = {"priority": "prio|urgen", "weight_kg": "weight|kg"}
# Suffixes that can be ignored. Others change the meaning: `time (UTC)`, `time (minutes)`.
_IGNORED_SUFFIX = re.compile(
    r"[(\[](optional|required|id or code|local|24 ?h|(?=.*(dd|hh))[dmyhs ./:-]+)[)\]]"
)
_SEPARATOR = re.compile(r"[,;\t|]")
_MAX_NAME_LENGTH = 60
_NEEDED = "case, procedure, and appointment or else date and time"


class HeaderRow(NamedTuple):
    """The row that names the columns, and the index of each column that is read."""

    row: SheetRow
    columns: dict[Column, int]

    @property
    def missing(self) -> list[str]:
        needed = [name for name in ("case", "procedure") if name not in self.columns]
        has_when = self.columns.keys() & {"appointment", "date", "time"}
        return needed if has_when else [*needed, "appointment"]

    def is_repeated_in(self, row: SheetRow) -> bool:
        """As it is on each page of a report."""
        indexes = self.columns.values()
        return len(row.cells) > max(indexes) and all(
            _normalised(row.cells[index]) == _normalised(self.row.cells[index]) for index in indexes
        )

    def warnings(self) -> Iterator[Remark]:
        """Warns of unread columns whose names suggest that they were meant to be read."""
        absent = [name for name in _OPTIONAL if name not in self.columns]
        for cell in self.row.cells:
            name = _normalised(cell)
            hinted = (column for column in absent if re.search(_OPTIONAL[column], name))
            if meant := next(hinted, None) or nearest(name, absent, 0.75):
                why = f"the column {shown(cell.strip())} is not read; if it should be, name it"
                yield self.row.place.remark(f"{why} {meant}")


def names_in(cells: Sequence[str]) -> dict[Column, int]:
    plain = [_normalised(cell) for cell in cells]
    return {
        column: plain.index(found)
        for column, names in _NAMES.items()
        if (found := next((name for name in names if name in plain), None))
    }


def find_header(rows: Iterator[SheetRow]) -> HeaderRow | None:
    """Reads up to and including the header. Failing that, gives the row most like one."""
    best = None
    for row in islice(rows, MAX_ROWS_ABOVE):
        header = HeaderRow(row, names_in(row.cells))
        if not header.missing:
            _refuse_duplicate_columns(header)
            return header
        is_closer = len(header.columns) > (len(best.columns) if best else 1)
        if is_closer or (best is None and _is_in_one_cell(row)):
            best = header
    return best


def no_header(nearest_miss: HeaderRow | None) -> BadBookings:
    if nearest_miss is None:
        return BadBookings("bad_file", f"it has no header: a row must name the columns {_NEEDED}")
    if _is_in_one_cell(nearest_miss.row):
        row = nearest_miss.row.place.remark("has all its columns in one cell")
        advice = "split them with Text to Columns, or give the file as it was exported"
        return BadBookings("bad_file", advice, [row])
    row = nearest_miss.row.place.remark(f"has no column {' or '.join(nearest_miss.missing)}")
    return BadBookings("bad_file", f"the header must name the columns {_NEEDED}", [row])


def _refuse_duplicate_columns(header: HeaderRow) -> None:
    plain = [_normalised(cell) for cell in header.row.cells]
    for column, index in header.columns.items():
        if plain.count(plain[index]) > 1:
            row = header.row.place.remark(f"has the column {column} twice")
            raise BadBookings("bad_file", "rename the column that is not to be read", [row])


def _is_in_one_cell(row: SheetRow) -> bool:
    """As a CSV file is once a spreadsheet program that expects another separator has saved it."""
    return not HeaderRow(row, names_in(_SEPARATOR.split(row.cells[0], MAX_COLUMNS))).missing


def _normalised(cell: str) -> str:
    if not cell or len(cell) > _MAX_NAME_LENGTH:
        return ""
    name = _IGNORED_SUFFIX.sub("", unicodedata.normalize("NFKC", cell).casefold())
    return re.sub(r"[\W_]", "", name)
