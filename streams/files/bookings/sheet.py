"""A table of text, whichever format it came in."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from streams.files.bookings.errors import RowLocation
from streams.files.bookings.options import MAX_CELL_LENGTH

EPOCH_1900 = datetime(1899, 12, 30)  # noqa: DTZ001  A cell knows no time zone.


class DateCell(str):
    """A cell that a workbook holds as a date or a time, in ISO form."""


class UnreadableCell(str):
    """A cell whose value cannot be had. The text says why."""


TOO_LONG = UnreadableCell(f"has more than {MAX_CELL_LENGTH:,} characters")


class SheetRow(NamedTuple):
    """The text of one row's cells, and where the row is."""

    place: RowLocation
    cells: Sequence[str]
    is_hidden: bool = False


class Sheet(NamedTuple):
    """A CSV file, or one sheet of a workbook."""

    rows: Iterator[SheetRow]
    """Those that are not empty."""
    name: str = ""
    separator: str | None = None
    """None in a workbook, where no cell can slip into the next column."""
    epoch: datetime = EPOCH_1900
    """Day 0 of dates that are written as numbers."""
    guessed_encoding: bool = False
    is_hidden: bool = False
