"""Errors and notes about a file of bookings, and the rows that they are about."""

from collections.abc import Iterable, Iterator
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


class Tally:
    """Notes that many rows may share. Each is given once, at its first row."""

    def __init__(self) -> None:
        self._found: dict[object, tuple[RowLocation, str, int]] = {}

    def add(self, place: RowLocation, detail: str, kind: object = None) -> None:
        """Notes are alike if they have one `kind` or, with none, one `detail`."""
        place, detail, count = self._found.get(kind or detail, (place, detail, 0))
        self._found[kind or detail] = place, detail, count + 1

    def remarks(self) -> Iterator[Remark]:
        for place, detail, count in self._found.values():
            others = "1 more row" if count == 2 else f"{count - 1:,} more rows"
            yield place.remark(detail if count == 1 else f"{detail} (likewise {others})")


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
