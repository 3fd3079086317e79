"""The rows under each header, cut down to the columns that Slotwise reads."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from schemas.facility.booking_columns import Column
from schemas.mistakes import shown
from streams.files.bookings.cells import is_given, trimmed
from streams.files.bookings.columns import BINDING, RESTRICTIONS, WHEN, ColumnNames, ColumnUse
from streams.files.bookings.errors import BadBookings, Remark, RowLocation
from streams.files.bookings.header import HeaderRow, find_header, no_header
from streams.files.bookings.options import MAX_BOOKINGS
from streams.files.bookings.sheet import Sheet, SheetRow

_TOTAL = re.compile(r"((grand |sub)?total|sum|count)\b[\s:]*(\d+( \w+)?)?", re.I)
_FOOTER = re.compile(
    r"page \d+( ?(of|/) ?\d+)?|\(?\d+ (rows?|records?)( \w+)?\)?\.?|end of (report|list)"
    r"|(printed|generated|exported)[ :].*",
    re.I,
)
_FILLER = re.compile(r"[-–—_=`]*|[(\[]?(kg|([dmy]+[-/.]){2}[dmy]+( hh:mm)?|hh:mm)[)\]]?", re.I)
_SPLIT_NUMBER = re.compile(r"\d+,\d+")


class DataRow(NamedTuple):
    """A row below the header, with its cells by column."""

    place: RowLocation
    sheet: Sheet
    header: HeaderRow
    cells: dict[Column, str]
    misalignment: str | None
    """Why its cells may have slipped into other columns. If set, no message may quote a cell."""
    overflows: bool
    """Whether its cells have certainly slipped."""
    is_hidden: bool

    @property
    def telling_cells(self) -> list[str]:
        return [self.cells[column] for column in self.header.telling]


def read_data_rows(
    sheets: Iterable[Sheet], names: ColumnNames, notes: list[Remark]
) -> tuple[list[DataRow], ColumnUse]:
    """Adds to `notes` what it leaves out."""
    data_rows: list[DataRow] = []
    misses, used = [], ColumnUse({}, [])
    found = [(s, *((None, s.rows) if s.is_hidden else find_header(s.rows, names))) for s in sheets]
    has_certain = any(header and header.is_certain for _, header, _ in found)
    for sheet, header, rows in found:
        if header is None or header.missing or (has_certain and not header.is_certain):
            misses.append(header)
            notes.append(_left_out(sheet, header))
            continue
        header.refuse_doubled_columns()
        used = ColumnUse(used.read | header.read, [*dict.fromkeys(used.ignored + header.ignored)])
        notes += header.warnings()
        data_rows += islice(_data_rows(sheet, header, rows), MAX_BOOKINGS + 1 - len(data_rows))
        if len(data_rows) > MAX_BOOKINGS:
            raise BadBookings("too_large", f"it has more than {MAX_BOOKINGS:,} bookings; split it")
    if not used.read:
        raise no_header(next(filter(None, misses), None))
    bookings = _bookings_among(data_rows, notes)
    if not bookings:
        raise BadBookings("bad_file", "it has no bookings under its header")
    if hidden := [data_row.place for data_row in bookings if data_row.is_hidden]:
        others = f", as are {len(hidden) - 1:,} more" if len(hidden) > 1 else ""
        notes.append(hidden[0].remark(f"is hidden or filtered out, and is read even so{others}"))
    return bookings, used


def _left_out(sheet: Sheet, header: HeaderRow | None) -> Remark:
    why = f"has no column {' or '.join(header.missing)}" if header else "has no header"
    if header and not header.missing:
        why = "does not name its columns case, procedure and appointment, as another sheet does"
    why = "is hidden" if sheet.is_hidden else why
    return Remark(None, f"the sheet {shown(sheet.name)} is left out: it {why}")


def _bookings_among(data_rows: list[DataRow], notes: list[Remark]) -> list[DataRow]:
    bookings = []
    for data_row in data_rows:
        if _is_total(data_row):
            notes.append(data_row.place.remark("is left out: it is a total, not a booking"))
        elif _is_footer(data_row):
            notes.append(data_row.place.remark("is left out: it is a page's footer, not a booking"))
        else:
            bookings.append(data_row)
    return bookings


def _data_rows(sheet: Sheet, header: HeaderRow, rows: Iterable[SheetRow]) -> Iterator[DataRow]:
    for row in rows:
        cells = {
            column: trimmed(row.cells[place]) if place < len(row.cells) else ""
            for column, place in header.columns.items()
        }
        # A row of units, a rule of dashes or the fence of pasted text says nothing either.
        if all(_FILLER.fullmatch(cells[column]) for column in header.telling):
            given = (each for each in BINDING if is_given(cells.get(each, "")))
            if said := [each for each in given if not _FILLER.fullmatch(cells[each])]:
                why = f"{said[0]}: is in a row with no booking; put it in the row of its case"
                raise BadBookings.in_rows([row.place.remark(why)])
        elif not header.is_repeated_in(row):
            misalignment, overflows = _check_alignment(row, header, sheet.separator)
            yield DataRow(row.place, sheet, header, cells, misalignment, overflows, row.is_hidden)


def _check_alignment(
    row: SheetRow, header: HeaderRow, separator: str | None
) -> tuple[str | None, bool]:
    if separator is None:
        return None, False
    count, width = len(row.cells), len(header.row.cells)
    advice = f"put quotes round a cell that has {separator!r} in it"
    misalignment = f"has {count} {'cell' if count == 1 else 'cells'} where the header has {width}"
    weight = header.columns.get("weight_kg", count)
    pair = row.cells[weight : weight + 2]
    is_split = len(pair) == 2 and bool(_SPLIT_NUMBER.fullmatch(separator.join(pair).strip()))
    if count > width:
        places = (header.columns[each] for each in RESTRICTIONS if each in header.columns)
        # A list without its quotes would lose all but its first resource.
        is_split |= any(all(map(str.strip, row.cells[at : at + 2])) for at in places)
        return f"{misalignment}; {advice}", is_split or bool("".join(row.cells[width:]).strip())
    if is_split and not header.row.cells[weight + 1].strip():
        return f"has a weight that runs into a column with no name; {advice}", True
    return (misalignment if count < width else None), False


def _is_footer(data_row: DataRow) -> bool:
    texts = [cell for cell in data_row.telling_cells if cell]
    return bool(texts) and all(map(_FOOTER.fullmatch, texts))


def _is_total(data_row: DataRow) -> bool:
    """A row of totals has that word in place of a booking, and perhaps sums beside it."""
    words = [cell for cell in data_row.telling_cells if re.search(r"[^\d.,]", cell)]
    has_time = any(data_row.cells[column] for column in WHEN if column in data_row.header.telling)
    is_labelled = len(words) == 1 and bool(_TOTAL.fullmatch(words[0]))
    return is_labelled and not (has_time and data_row.cells["case"] and data_row.cells["procedure"])
