"""From the bytes of a file to its bookings, or to all that is wrong with it."""

from datetime import time
from typing import NamedTuple
from zoneinfo import ZoneInfo

from schemas.facility import Facility
from schemas.facility.booking_columns import BookingColumns
from schemas.mistakes import shown
from schemas.timestamps import to_moment
from streams.files.bookings.appointments import DateResolver
from streams.files.bookings.cells import ENCODING_ADVICE
from streams.files.bookings.columns import BINDING, ColumnNames, ColumnUse
from streams.files.bookings.delimited import read_delimited
from streams.files.bookings.entries import read_data_rows
from streams.files.bookings.errors import BadBookings, Remark, RowLocation, Tally
from streams.files.bookings.formats import is_workbook, refuse_other_formats
from streams.files.bookings.options import MAX_FILE_BYTES, DateOrder, ReadOptions
from streams.files.bookings.rows import BookingRow, ParsedRow, RowParser
from streams.files.bookings.sheet import Sheet

__all__ = ["BookingRow", "ParsedBookings", "read_bookings", "sheets_in", "too_large"]


class ParsedBookings(NamedTuple):
    """A file's bookings with the location of each, and what to tell the user."""

    locations: dict[BookingRow, RowLocation]
    """In the order of the file, one for each case."""
    notes: list[Remark]
    columns: ColumnUse


def read_bookings(
    content: bytes, facility: Facility, hints: ReadOptions, *, is_replayed: bool = False
) -> ParsedBookings:
    """Raises `BadBookings` unless every row is good.

    In a day that `is_replayed` from its start, everyone who came is merely booked.
    """
    notes: list[Remark] = []
    mapped = facility.booking_columns or BookingColumns()
    names, parser = ColumnNames(mapped), RowParser(facility, mapped, is_replayed)
    data_rows, columns = read_data_rows(sheets_in(content, hints, names), names, notes)
    rows = [parser.parse(data_row) for data_row in data_rows]
    written = [(each.data_row.place, each.when) for each in rows if each.when]
    written += [(r.data_row.place, r.deadline) for r in rows if r.deadline and r.deadline.days]
    resolver = DateResolver(written, hints.dates, facility.zone_info)
    chosen: dict[str, ParsedRow] = {}
    for row in rows:
        _resolve_times(row, resolver, facility.zone_info)
        if (case := row.booking.case) and (first := chosen.setdefault(case, row)) is not row:
            chosen[case] = _one_of(first, row, notes)
    if bad := [row.remark() for row in rows if row.errors]:
        raise BadBookings.in_rows(bad)
    resolver.refuse_if_ambiguous()
    notes += [*_passed_over(rows), *resolver.notes]
    notes += [*_encoding_warning(rows), *_midnight_warning(rows)]
    locations = {each.booking: each.data_row.place for each in chosen.values()}
    return ParsedBookings(locations, notes, columns)


def too_large() -> BadBookings:
    return BadBookings("too_large", f"a file of bookings is at most {MAX_FILE_BYTES >> 20} MiB")


def sheets_in(content: bytes, hints: ReadOptions, names: ColumnNames) -> list[Sheet]:
    if len(content) > MAX_FILE_BYTES:
        raise too_large()
    if not content.strip():
        raise BadBookings("bad_file", "it is empty")
    refuse_other_formats(content)
    if is_workbook(content):
        from streams.files.bookings.workbook import read_workbook

        return read_workbook(content)
    return [read_delimited(content, hints.encoding, names)]


def _resolve_times(row: ParsedRow, resolver: DateResolver, zone: ZoneInfo) -> None:
    if row.when:
        with row.checking("appointment"):
            row.set(appointment=resolver.instant(row.when) or 0)
    if not (row.deadline and (appointment := row.booking.appointment)):
        return
    due, deadline = to_moment(appointment, zone), row.deadline
    if not deadline.days:
        deadline = deadline._replace(days=dict.fromkeys(DateOrder, due.date()), is_date_cell=False)
    with row.checking("finish_by"):
        finish_by = resolver.instant(deadline)
        if finish_by and finish_by <= appointment:
            times = (f"{each:%Y-%m-%d %H:%M}" for each in (to_moment(finish_by, zone), due))
            raise ValueError("{} is not after the appointment, {}".format(*times))
        row.set(finish_by=finish_by)


def _one_of(first: ParsedRow, row: ParsedRow, notes: list[Remark]) -> ParsedRow:
    """The row that counts, of two for one case."""
    if row.errors or first.errors:
        return first
    place, name = row.data_row.place, shown(row.booking.case)
    if row.booking != first.booking and not (first.booking.books and row.booking.books):
        # An export lists an exam that was moved twice: cancelled, and at its new time.
        kept, other = sorted((first, row), key=_precedence)
        why = f"is left out, since {name} is also in {kept.data_row.place}"
        notes.append(other.data_row.place.remark(why))
        return kept
    said = {part: value for part, value in row.booking._asdict().items() if value is not None}
    clashes = {part for part in said if getattr(first.booking, part) not in (None, said[part])}
    if "priority" not in row.data_row.header.certain:
        clashes.discard("priority")
    fixed = {"procedure", "appointment", "priority", *BINDING}
    if clashes & fixed or row.booking.weight_kg != first.booking.weight_kg:
        row.errors.append(("case", f"{name} is also in {first.data_row.place}, with other details"))
        return first
    first.set(**{part: said[part] for part in said if getattr(first.booking, part) is None})
    differs = any(getattr(first.booking, part) != said[part] for part in said)
    which = "; where they differ, the first is read" if differs else ""
    notes.append(place.remark(f"repeats {first.data_row.place}, and counts once{which}"))
    return first


def _precedence(row: ParsedRow) -> tuple[bool, bool]:
    """An exam that is done is not booked again, and one that is booked is not called off."""
    return row.booking.status != "done", not row.booking.books


def _passed_over(rows: list[ParsedRow]) -> list[Remark]:
    tally = Tally()
    for row in rows:
        for note in row.notes:
            tally.add(row.data_row.place, note)
    return list(tally.remarks())


def _midnight_warning(rows: list[ParsedRow]) -> list[Remark]:
    """Exports write a plain date as its midnight, and the time may be under another name."""
    if not all(row.when and row.when.clock == time() for row in rows):
        return []
    return [Remark(None, "every appointment is at 00:00; if a column has the times, name it time")]


def _encoding_warning(rows: list[ParsedRow]) -> list[Remark]:
    """Warns that Windows-1252 was guessed. A Polish or Czech id also decodes in it, but wrongly."""
    for row in rows:
        if row.data_row.sheet.guessed_encoding and not row.booking.case.isascii():
            read = f"the file is not UTF-8, and Windows-1252 gives {shown(row.booking.case)}"
            return [row.data_row.place.remark(f"{read}; if that is wrong, {ENCODING_ADVICE}")]
    for row in rows:
        if row.data_row.sheet.guessed_encoding and not (row.booking.board_note or "").isascii():
            read = "the file is not UTF-8, so board_note is read as Windows-1252"
            return [row.data_row.place.remark(f"{read}; if that is wrong, {ENCODING_ADVICE}")]
    return []
