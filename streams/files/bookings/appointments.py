"""The appointment of each row, with the order of day and month settled for the whole file."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from schemas.facility.booking_columns import Column
from schemas.mistakes import shown
from schemas.timestamps import to_instant
from streams.files.bookings.cells import is_given, readable
from streams.files.bookings.columns import WHEN
from streams.files.bookings.entries import DataRow
from streams.files.bookings.errors import BadBookings, Remark, RowLocation
from streams.files.bookings.options import DateOrder
from streams.files.bookings.sheet import DateCell
from streams.files.bookings.times import ParsedDateTime, parse_date_time

_YEARS = range(2000, 2100)
_WORDS = {DateOrder.DMY: "the day first", DateOrder.MDY: "the month first"}
_ADVICE = "write it as 2026-03-02 09:30"


def read_appointment(data_row: DataRow) -> ParsedDateTime:
    """With a date and a time, from one cell or from several. Raises `ValueError`."""
    certain = {c: cell for c, cell in data_row.cells.items() if c in data_row.header.certain}
    if all(column in certain for column in WHEN if column in data_row.cells):
        return _appointment(data_row)
    # A column whose name is only usual may fill in what the others lack, but not spoil it.
    try:
        when = _appointment(data_row._replace(cells=certain))
    except ValueError:
        return _appointment(data_row)
    with suppress(ValueError):
        if when.clock == time() and (timed := _appointment(data_row)).days == when.days:
            return timed
    return when


def read_deadline(data_row: DataRow) -> ParsedDateTime | None:
    """With a time, and perhaps a date. Raises `ValueError`."""
    if not is_given(data_row.cells.get("finish_by", "")):
        return None
    when = _cell(data_row, "finish_by")
    if when.clock is None:
        raise ValueError(f"has no time of day; {_ADVICE}")
    return when


def _appointment(data_row: DataRow) -> ParsedDateTime:
    whole = _cell(data_row, "appointment")
    # Exports write a plain date as its midnight, so that another column may still have the time.
    if whole.days and whole.clock not in (None, time()):
        return whole
    day, hour = _cell(data_row, "date"), _cell(data_row, "time")
    dated = next((each for each in (whole, day, hour) if each.days), None)
    clocks = [each.clock for each in (hour, whole, day) if each.clock is not None]
    if dated is None or not clocks:
        lack = "has no time of day" if dated else "has no date" if clocks else "is empty"
        raise ValueError(f"{lack}; {_ADVICE}")
    times = set(clocks) - {time()}
    is_same_day = not (whole.days and day.days) or whole.days.items() & day.days.items()
    if len(times) > 1 or not is_same_day:
        raise ValueError("its columns disagree; rename the one that is not to be read")
    return dated._replace(clock=times.pop() if times else clocks[0])


def _cell(data_row: DataRow, column: Column) -> ParsedDateTime:
    if not (cell := readable(data_row.cells.get(column, ""))):
        return ParsedDateTime({})
    if (when := parse_date_time(cell, data_row.sheet.epoch)) is None:
        raise ValueError(f"{shown(cell)} is not a date or time; {_ADVICE}")
    return when._replace(is_date_cell=isinstance(cell, DateCell))


class DateResolver:
    """Reads all of a file's dates with day and month in one order.

    The order is the one given, or else that of the first date which is valid in only one order.
    """

    def __init__(
        self,
        written: Sequence[tuple[RowLocation, ParsedDateTime]],
        given: DateOrder | None,
        zone: ZoneInfo,
        column: str = "appointment",
    ) -> None:
        self.notes: list[Remark] = []
        self._zone, self._column = zone, column
        self._order, self._why = given or DateOrder.DMY, "as was asked"
        self._unambiguous = next((each for each in written if len(each[1].days) == 1), None)
        self._ambiguous = None
        if given is None and self._unambiguous:
            place, when = self._unambiguous
            [self._order], self._why = when.days, f"like {place}"
        elif given is None and (ambiguous := [each for each in written if each[1].is_ambiguous]):
            self._ambiguous = next((each for each in ambiguous if not each[1].has_dots), None)
            place, when = ambiguous[0]
            read = (
                f"dates with dots have the day first: this is {_in_words(when.days[self._order])}"
            )
            self.notes.append(place.remark(f"{read}; if that is wrong, give --dates mdy"))

    def instant(self, when: ParsedDateTime) -> int | None:
        """Seconds since 1970, or None if the date is ambiguous. Raises `ValueError`."""
        if self._ambiguous and when.is_ambiguous:
            return None
        if self._order not in when.days:
            raise ValueError(f"is no date with {_WORDS[self._order]}, {self._why}")
        day = when.days[self._order]
        if day.year not in _YEARS:
            raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}, not {day.year}")
        if when.is_date_cell:
            self._refuse_if_swapped(day)
        assert when.clock is not None
        return to_instant(datetime.combine(day, when.clock), self._zone)

    def refuse_if_ambiguous(self) -> None:
        if self._ambiguous:
            place, when = self._ambiguous
            readings = " or ".join(map(_in_words, when.days.values()))
            raise BadBookings(
                "ambiguous_dates",
                "day and month are ambiguous: give --dates dmy if the day comes first, or "
                "--dates mdy if the month does (in an upload, dates=dmy or dates=mdy)",
                [place.remark(f"{self._column}: may be {readings}")],
            )

    def _refuse_if_swapped(self, day: date) -> None:
        """Refuses a date cell whose day and month Excel has probably swapped.

        Given a list from a country with the other order, Excel turns 12/03 into a wrong date and
        leaves 13/03 as text.
        """
        if self._unambiguous is None or day.day > 12:
            return
        place, when = self._unambiguous
        [text_day], swapped = when.days.values(), date(day.year, day.day, day.month)
        if abs(swapped - text_day) < abs(day - text_day):
            raise ValueError(
                f"is {_in_words(day)}, but the spreadsheet may have misread {_in_words(swapped)}, "
                f"since it left the date in {place} as text; check and retype both"
            )


def _in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
