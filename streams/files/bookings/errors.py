"""Errors and notes about a file of bookings, and the rows that they are about."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

ErrorCode = Literal["bad_file", "bad_rows", "ambiguous_dates", "too_large"]


class Remark(NamedTuple):
    """An error or a note about one row or, if `row` is None, about the whole file."""

    row: int | None
    detail: str

    def __str__(self) -> str:
        return self.detail if self.row is None else f"row {self.row}: {self.detail}"


class RowLocation(NamedTuple):
    """Where a user finds a row in their file."""

    row: int
    """As a spreadsheet program numbers it."""
    where: str = ""
    """What else it takes to find it: its sheet, or its line if an editor counts otherwise."""

    def remark(self, detail: str) -> Remark:
        return Remark(self.row, f"{detail} ({self.where})" if self.where else detail)

    def __str__(self) -> str:
        return f"row {self.row}, {self.where}" if self.where else f"row {self.row}"


class BadBookings(Exception):
    """The file is refused as a whole."""

    def __init__(self, error: ErrorCode, detail: str, rows: Iterable[Remark] = ()) -> None:
        super().__init__(detail)
        self.error = error
        self.detail = detail
        self.rows = list(rows)

    @classmethod
    def in_rows(cls, rows: Iterable[Remark]) -> Self:
        bad = list(rows)
        count = "1 row is" if len(bad) == 1 else f"{len(bad):,} rows are"
        return cls("bad_rows", f"{count} wrong, so nothing was imported", bad)
