"""The rows under each header, cut down to the columns that Slotwise reads."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from schemas.mistakes import shown
from streams.files.bookings.cells import trimmed
from streams.files.bookings.header import Column, Header, find_header, no_header
from streams.files.bookings.options import MAX_BOOKINGS
from streams.files.bookings.remarks import BadBookings, Place, Remark
from streams.files.bookings.sheet import Row, Sheet

_FOOTER = re.compile(r"((grand |sub)?total|sum|count)\b[\s:]*(\d+( \w+)?)?|```\w*", re.I)
_SPLIT_NUMBER = re.compile(r"\d+,\d+")


class Entry(NamedTuple):
    place: Place
    sheet: Sheet
    cells: dict[Column, str]
    misfit: str | None
    """Set if its cells may have slipped into other columns, so that none may be quoted."""
    overflows: bool
    """Whether they surely have."""


def read_entries(sheets: Iterable[Sheet], notes: list[Remark]) -> list[Entry]:
    """Adds to `notes` what it leaves out."""
    entries: list[Entry] = []
    misses, has_header = [], False
    for sheet in sheets:
        header = find_header(sheet.rows)
        if header is None or header.missing:
            misses.append(header)
            why = f"has no column {' or '.join(header.missing)}" if header else "has no header"
            notes.append(Remark(None, f"the sheet {shown(sheet.name)} is left out: it {why}"))
            continue
        has_header = True
        notes += header.doubts()
        for count, entry in enumerate(_entries(sheet, header), len(entries) + 1):
            if count > MAX_BOOKINGS:
                why = f"it has more than {MAX_BOOKINGS:,} bookings; split it"
                raise BadBookings("too_large", why)
            entries.append(entry)
    if not has_header:
        raise no_header(next(filter(None, misses), None))
    while entries and _is_footer(entries[-1]):
        notes.append(entries.pop().place.remark("is left out: it is a footer, not a booking"))
    if not entries:
        raise BadBookings("bad_file", "it has no bookings under its header")
    return entries


def _entries(sheet: Sheet, header: Header) -> Iterator[Entry]:
    for row in sheet.rows:
        cells = {
            column: trimmed(row.cells[place]) if place < len(row.cells) else ""
            for column, place in header.columns.items()
        }
        if any(cells.values()) and not header.is_repeated_in(row):
            yield Entry(row.place, sheet, cells, *_fit(row, header, sheet.separator))


def _fit(row: Row, header: Header, separator: str | None) -> tuple[str | None, bool]:
    width = len(header.row.cells)
    if separator is None or len(row.cells) == width:
        return None, False
    misfit = f"has {len(row.cells)} cells where the header has {width}"
    if len(row.cells) < width:
        return misfit, False
    weight = header.columns.get("weight_kg")
    pair = "" if weight is None else separator.join(row.cells[weight : weight + 2])
    overflows = bool("".join(row.cells[width:]).strip() or _SPLIT_NUMBER.fullmatch(pair.strip()))
    return f"{misfit}; put quotes round a cell that has {separator!r} in it", overflows


def _is_footer(entry: Entry) -> bool:
    """A row of totals has that word in place of a booking, and perhaps sums beside it."""
    words = [cell for cell in entry.cells.values() if re.search(r"[^\d.,]", cell)]
    has_time = any(entry.cells.get(column) for column in ("date", "time", "appointment"))
    is_labelled = len(words) == 1 and bool(_FOOTER.fullmatch(words[0]))
    return is_labelled and not (has_time and entry.cells["case"] and entry.cells["procedure"])
