"""A table of text, whichever format it came in."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from streams.files.bookings.options import MAX_CELL_LENGTH
from streams.files.bookings.remarks import Place

EPOCH_1900 = datetime(1899, 12, 30)  # noqa: DTZ001  A cell knows no time zone.


class Dated(str):
    """A cell that a workbook holds as a date or a time, in ISO form."""


class Unreadable(str):
    """A cell whose value cannot be had. The text says why."""


TOO_LONG = Unreadable(f"has more than {MAX_CELL_LENGTH:,} characters")


class Row(NamedTuple):
    place: Place
    cells: Sequence[str]
    is_hidden: bool = False


class Sheet(NamedTuple):
    rows: Iterator[Row]
    """Those that are not empty."""
    name: str = ""
    separator: str | None = None
    """None in a workbook, where no cell can slip into the next column."""
    epoch: datetime = EPOCH_1900
    """Day 0 of dates that are written as numbers."""
    guessed_encoding: bool = False
    is_hidden: bool = False
