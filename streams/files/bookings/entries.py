"""The rows under each header, cut down to the columns that Slotwise reads."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from schemas.mistakes import shown
from streams.files.bookings.cells import trimmed
from streams.files.bookings.header import Column, Header, find_header, no_header
from streams.files.bookings.options import MAX_BOOKINGS
from streams.files.bookings.remarks import BadBookings, Place, Remark
from streams.files.bookings.sheet import Row, Sheet

_TOTAL = re.compile(r"((grand |sub)?total|sum|count)\b[\s:]*(\d+( \w+)?)?", re.I)
_FOOTER = re.compile(
    r"page \d+( ?(of|/) ?\d+)?|\(?\d+ (rows?|records?)( \w+)?\)?\.?|end of (report|list)"
    r"|(printed|generated|exported)[ :].*",
    re.I,
)
_FILLER = re.compile(r"[-–—_=`]*|[(\[]?(kg|([dmy]+[-/.]){2}[dmy]+( hh:mm)?|hh:mm)[)\]]?", re.I)
_SPLIT_NUMBER = re.compile(r"\d+,\d+")


class Entry(NamedTuple):
    place: Place
    sheet: Sheet
    cells: dict[Column, str]
    misfit: str | None
    """Set if its cells may have slipped into other columns, so that none may be quoted."""
    overflows: bool
    """Whether they surely have."""
    is_hidden: bool


def read_entries(sheets: Iterable[Sheet], notes: list[Remark]) -> list[Entry]:
    """Adds to `notes` what it leaves out."""
    entries: list[Entry] = []
    misses, has_header = [], False
    for sheet in sheets:
        header = None if sheet.is_hidden else find_header(sheet.rows)
        if header is None or header.missing:
            misses.append(header)
            notes.append(_left_out(sheet, header))
            continue
        has_header = True
        notes += header.doubts()
        entries += islice(_entries(sheet, header), MAX_BOOKINGS + 1 - len(entries))
        if len(entries) > MAX_BOOKINGS:
            raise BadBookings("too_large", f"it has more than {MAX_BOOKINGS:,} bookings; split it")
    if not has_header:
        raise no_header(next(filter(None, misses), None))
    bookings = _bookings_among(entries, notes)
    if not bookings:
        raise BadBookings("bad_file", "it has no bookings under its header")
    if hidden := [entry.place for entry in bookings if entry.is_hidden]:
        others = f", as are {len(hidden) - 1:,} more" if len(hidden) > 1 else ""
        notes.append(hidden[0].remark(f"is hidden or filtered out, and is read even so{others}"))
    return bookings


def _left_out(sheet: Sheet, header: Header | None) -> Remark:
    why = f"has no column {' or '.join(header.missing)}" if header else "has no header"
    why = "is hidden" if sheet.is_hidden else why
    return Remark(None, f"the sheet {shown(sheet.name)} is left out: it {why}")


def _bookings_among(entries: list[Entry], notes: list[Remark]) -> list[Entry]:
    bookings = []
    for entry in entries:
        if _is_total(entry):
            notes.append(entry.place.remark("is left out: it is a total, not a booking"))
        elif _is_footer(entry):
            notes.append(entry.place.remark("is left out: it is a page's footer, not a booking"))
        else:
            bookings.append(entry)
    return bookings


def _entries(sheet: Sheet, header: Header) -> Iterator[Entry]:
    for row in sheet.rows:
        cells = {
            column: trimmed(row.cells[place]) if place < len(row.cells) else ""
            for column, place in header.columns.items()
        }
        # A row of units, a rule of dashes or the fence of pasted text says nothing either.
        is_empty = all(map(_FILLER.fullmatch, cells.values()))
        if not is_empty and not header.is_repeated_in(row):
            misfit, overflows = _fit(row, header, sheet.separator)
            yield Entry(row.place, sheet, cells, misfit, overflows, row.is_hidden)


def _fit(row: Row, header: Header, separator: str | None) -> tuple[str | None, bool]:
    if separator is None:
        return None, False
    count, width = len(row.cells), len(header.row.cells)
    advice = f"put quotes round a cell that has {separator!r} in it"
    misfit = f"has {count} {'cell' if count == 1 else 'cells'} where the header has {width}"
    weight = header.columns.get("weight_kg", count)
    pair = row.cells[weight : weight + 2]
    is_split = len(pair) == 2 and bool(_SPLIT_NUMBER.fullmatch(separator.join(pair).strip()))
    if count > width:
        return f"{misfit}; {advice}", is_split or bool("".join(row.cells[width:]).strip())
    if is_split and not header.row.cells[weight + 1].strip():
        return f"has a weight that runs into a column with no name; {advice}", True
    return (misfit if count < width else None), False


def _is_footer(entry: Entry) -> bool:
    texts = [cell for cell in entry.cells.values() if cell]
    return bool(texts) and all(map(_FOOTER.fullmatch, texts))


def _is_total(entry: Entry) -> bool:
    """A row of totals has that word in place of a booking, and perhaps sums beside it."""
    words = [cell for cell in entry.cells.values() if re.search(r"[^\d.,]", cell)]
    has_time = any(entry.cells.get(column) for column in ("date", "time", "appointment"))
    is_labelled = len(words) == 1 and bool(_TOTAL.fullmatch(words[0]))
    return is_labelled and not (has_time and entry.cells["case"] and entry.cells["procedure"])
