"""Finding the header, and which column is which. No other column is ever looked into."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from schemas.mistakes import nearest, shown
from streams.files.bookings.remarks import BadBookings, Remark
from streams.files.bookings.sheet import Row

MAX_ROWS_ABOVE = 100

Column = Literal["case", "procedure", "appointment", "date", "time", "priority", "weight_kg"]

# Without spaces and signs. Of several that a file has, the earliest here is read.
_NAMES: dict[Column, tuple[str, ...]] = {
    "case": ("case", "caseid", "caseno", "casenumber"),
    "procedure": ("procedure", "procedureid", "procedurecode"),
    "appointment": ("appointment", "appointmentdatetime", "appointmentdateandtime", "datetime"),
    "date": ("appointmentdate", "apptdate", "date"),
    "time": ("appointmenttime", "appttime", "time", "starttime"),
    "priority": ("priority",),
    "weight_kg": ("weightkg", "weightinkg"),
}
_OPTIONAL: tuple[Column, ...] = ("priority", "weight_kg")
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
            if meant := nearest("weight" if name.startswith("weight") else name, absent, 0.75):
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
        if len(header.columns) > (len(best.columns) if best else 1):
            best = header
    return best


def no_header(nearest_miss: Header | None) -> BadBookings:
    if nearest_miss is None:
        return BadBookings("bad_file", f"it has no header: a row must name the columns {_NEEDED}")
    row = nearest_miss.row.place.remark(f"has no column {' or '.join(nearest_miss.missing)}")
    return BadBookings("bad_file", f"the header must name the columns {_NEEDED}", [row])


def _refuse_twins(header: Header) -> None:
    plain = [_plain(cell) for cell in header.row.cells]
    for column, place in header.columns.items():
        if plain.count(plain[place]) > 1:
            row = header.row.place.remark(f"has the column {column} twice")
            raise BadBookings("bad_file", "rename the column that is not to be read", [row])


def _plain(cell: str) -> str:
    if not cell or len(cell) > _LONGEST_NAME:
        return ""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())
