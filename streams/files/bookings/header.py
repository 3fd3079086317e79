"""Finding the header, and which column is which. No other column is ever looked into."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from schemas.mistakes import nearest, shown
from streams.files.bookings.options import MAX_COLUMNS
from streams.files.bookings.remarks import BadBookings, Remark
from streams.files.bookings.sheet import Row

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
# Other remarks change the meaning: `time (UTC)`, `time (minutes)`.
_IDLE_REMARK = re.compile(
    r"[(\[](optional|required|id or code|local|24 ?h|(?=.*(dd|hh))[dmyhs ./:-]+)[)\]]"
)
_SEPARATOR = re.compile(r"[,;\t|]")
_LONGEST_NAME = 60
_NEEDED = "case, procedure, and appointment or else date and time"


class Header(NamedTuple):
    row: Row
    columns: dict[Column, int]

    @property
    def missing(self) -> list[str]:
        needed = [name for name in ("case", "procedure") if name not in self.columns]
        has_when = self.columns.keys() & {"appointment", "date", "time"}
        return needed if has_when else [*needed, "appointment"]

    def is_repeated_in(self, row: Row) -> bool:
        """As it is on each page of a report."""
        places = self.columns.values()
        return len(row.cells) > max(places) and all(
            _plain(row.cells[place]) == _plain(self.row.cells[place]) for place in places
        )

    def doubts(self) -> Iterator[Remark]:
        """A column that was surely meant to be read must not be passed over in silence."""
        absent = [name for name in _OPTIONAL if name not in self.columns]
        for cell in self.row.cells:
            name = _plain(cell)
            hinted = (column for column in absent if re.search(_OPTIONAL[column], name))
            if meant := next(hinted, None) or nearest(name, absent, 0.75):
                why = f"the column {shown(cell.strip())} is not read; if it should be, name it"
                yield self.row.place.remark(f"{why} {meant}")


def names_in(cells: Sequence[str]) -> dict[Column, int]:
    plain = [_plain(cell) for cell in cells]
    return {
        column: plain.index(found)
        for column, names in _NAMES.items()
        if (found := next((name for name in names if name in plain), None))
    }


def find_header(rows: Iterator[Row]) -> Header | None:
    """Reads up to and including the header. Failing that, gives the row most like one."""
    best = None
    for row in islice(rows, MAX_ROWS_ABOVE):
        header = Header(row, names_in(row.cells))
        if not header.missing:
            _refuse_twins(header)
            return header
        is_closer = len(header.columns) > (len(best.columns) if best else 1)
        if is_closer or (best is None and _is_in_one_cell(row)):
            best = header
    return best


def no_header(nearest_miss: Header | None) -> BadBookings:
    if nearest_miss is None:
        return BadBookings("bad_file", f"it has no header: a row must name the columns {_NEEDED}")
    if _is_in_one_cell(nearest_miss.row):
        row = nearest_miss.row.place.remark("has all its columns in one cell")
        advice = "split them with Text to Columns, or give the file as it was exported"
        return BadBookings("bad_file", advice, [row])
    row = nearest_miss.row.place.remark(f"has no column {' or '.join(nearest_miss.missing)}")
    return BadBookings("bad_file", f"the header must name the columns {_NEEDED}", [row])


def _refuse_twins(header: Header) -> None:
    plain = [_plain(cell) for cell in header.row.cells]
    for column, place in header.columns.items():
        if plain.count(plain[place]) > 1:
            row = header.row.place.remark(f"has the column {column} twice")
            raise BadBookings("bad_file", "rename the column that is not to be read", [row])


def _is_in_one_cell(row: Row) -> bool:
    """As a CSV file is once a spreadsheet program that expects another separator has saved it."""
    return not Header(row, names_in(_SEPARATOR.split(row.cells[0], MAX_COLUMNS))).missing


def _plain(cell: str) -> str:
    if not cell or len(cell) > _LONGEST_NAME:
        return ""
    name = _IDLE_REMARK.sub("", unicodedata.normalize("NFKC", cell).casefold())
    return re.sub(r"[\W_]", "", name)
