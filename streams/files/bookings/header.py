"""Finding the header. No column that it does not name is ever looked into."""

import re
from collections.abc import Collection, Iterator
from itertools import chain, islice

from schemas.facility.booking_columns import Column
from schemas.mistakes import shown
from streams.files.bookings.columns import BINDING, MAX_NAME_LENGTH, WHEN, ColumnNames
from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import MAX_COLUMNS
from streams.files.bookings.sheet import SheetRow

MAX_ROWS_ABOVE = 100

_SEPARATOR = re.compile(r"[,;\t|]")
_TELLING = {"case", "procedure", *WHEN, "priority", "weight_kg"}
_NEEDED = "case, procedure, and appointment or else date and time"


class HeaderRow:
    """The row that names the columns, and the index of each column that is read."""

    def __init__(self, row: SheetRow, names: ColumnNames) -> None:
        self.row, self._names = row, names
        self._places, self.certain = names.matches(row.cells)
        self.missing = _missing(self._places)
        self.is_certain = not _missing(self.certain)
        """Whether it is a header even without the names that are only usual."""
        self._doubled = [column for column in self._places if self._is_doubled(column)]
        self.columns = {c: at[0] for c, at in self._places.items() if c not in self._doubled}
        needed = self.certain if self.is_certain else {"case", "procedure", *WHEN, *self.certain}
        self.telling = [c for c in self.columns if c in needed & _TELLING]
        """The columns that tell a booking from a heading, a total or a footer."""

    @property
    def named(self) -> int:
        return len(self._places)

    @property
    def is_in_one_cell(self) -> bool:
        """As CSV is once a spreadsheet program that expects another separator has saved it."""
        cells = _SEPARATOR.split(self.row.cells[0], MAX_COLUMNS)
        return not _missing(self._names.matches(cells).places)

    @property
    def read(self) -> dict[str, str]:
        in_order = sorted(self.columns.items(), key=lambda each: each[1])
        return {as_written(self.row.cells[place]): column for column, place in in_order}

    @property
    def ignored(self) -> list[str]:
        read = set(self.columns.values())
        cells = (cell for place, cell in enumerate(self.row.cells) if place not in read)
        return list(filter(None, map(as_written, cells)))

    def is_repeated_in(self, row: SheetRow) -> bool:
        """As it is on each page of a report."""
        indexes, plain = [self.columns[column] for column in self.telling], self._names.plain
        return len(row.cells) > max(indexes) and all(
            plain(row.cells[index]) == plain(self.row.cells[index]) for index in indexes
        )

    def refuse_doubled_columns(self) -> None:
        needed = {
            *BINDING,
            *self.certain,
            *(() if self.is_certain else ("case", "procedure", *WHEN)),
        }
        for column in self._doubled:
            if column in needed:
                row = self.row.place.remark(f"has the column {column} twice")
                raise BadBookings("bad_file", "rename the column that is not to be read", [row])

    def warnings(self) -> Iterator[Remark]:
        """Warns of unread columns whose names suggest that they were meant to be read."""
        for column in self._doubled:
            yield self.row.place.remark(f"has the column {column} twice, so neither is read")
        for cell in self.row.cells:
            if meant := self._names.perhaps_meant(cell, self._places):
                why = f"the column {shown(cell.strip())} is not read; if it should be, name it"
                yield self.row.place.remark(f"{why} {meant}")

    def _is_doubled(self, column: Column) -> bool:
        first, *others = (self._names.plain(self.row.cells[at]) for at in self._places[column])
        return bool(others) if column in BINDING else first in others


def find_header(
    rows: Iterator[SheetRow], names: ColumnNames
) -> tuple[HeaderRow | None, Iterator[SheetRow]]:
    """The header and the rows below it. Failing that, the row most like a header."""
    above: list[HeaderRow] = []
    for row in islice(rows, MAX_ROWS_ABOVE):
        if (header := HeaderRow(row, names)).is_certain:
            return header, rows
        above.append(header)
    best = None
    for index, header in enumerate(above, 1):
        if not header.missing:
            return header, chain((each.row for each in above[index:]), rows)
        if header.named > (best.named if best else 1) or (best is None and header.is_in_one_cell):
            best = header
    return best, rows


def no_header(nearest_miss: HeaderRow | None) -> BadBookings:
    if nearest_miss is None:
        return BadBookings("bad_file", f"it has no header: a row must name the columns {_NEEDED}")
    if nearest_miss.is_in_one_cell:
        row = nearest_miss.row.place.remark("has all its columns in one cell")
        advice = "split them with Text to Columns, or give the file as it was exported"
        return BadBookings("bad_file", advice, [row])
    row = nearest_miss.row.place.remark(f"has no column {' or '.join(nearest_miss.missing)}")
    advice = "booking_columns in the facility file can give them other names"
    return BadBookings("bad_file", f"the header must name the columns {_NEEDED}; {advice}", [row])


def _missing(columns: Collection[Column]) -> list[str]:
    needed = [name for name in ("case", "procedure") if name not in columns]
    return needed if any(name in columns for name in WHEN) else [*needed, "appointment"]


def as_written(cell: str) -> str:
    """On one line, short, and without what could not be decoded."""
    text = " ".join(cell.split()).encode(errors="replace").decode()
    return text if len(text) <= MAX_NAME_LENGTH else f"{text[:MAX_NAME_LENGTH]}..."
