"""The appointment of each row, with the order of day and month settled for the whole file."""

from collections.abc import Sequence
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from schemas.mistakes import shown
from schemas.timestamps import to_instant
from streams.files.bookings.cells import sound
from streams.files.bookings.entries import Entry
from streams.files.bookings.header import Column
from streams.files.bookings.options import DateOrder
from streams.files.bookings.remarks import BadBookings, Place, Remark
from streams.files.bookings.sheet import Dated
from streams.files.bookings.times import When, read_when

_YEARS = range(2000, 2100)
_WORDS = {DateOrder.DMY: "the day first", DateOrder.MDY: "the month first"}
_ADVICE = "write it as 2026-03-02 09:30"


def when_written(entry: Entry) -> When:
    """With a date and a time, from one cell or from several. Raises `ValueError`."""
    whole = _cell(entry, "appointment")
    # Exports write a plain date as its midnight, so that another column may still have the time.
    if whole.days and whole.clock not in (None, time()):
        return whole
    day, hour = _cell(entry, "date"), _cell(entry, "time")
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


def _cell(entry: Entry, column: Column) -> When:
    if not (cell := sound(entry.cells.get(column, ""))):
        return When({})
    if (when := read_when(cell, entry.sheet.epoch)) is None:
        raise ValueError(f"{shown(cell)} is not a date or time; {_ADVICE}")
    return when._replace(is_date_cell=isinstance(cell, Dated))


class Calendar:
    """Reads every date in one order: the one given, or else the one that the file proves."""

    def __init__(
        self, written: Sequence[tuple[Place, When]], given: DateOrder | None, zone: ZoneInfo
    ) -> None:
        self.notes: list[Remark] = []
        self._zone = zone
        self._order, self._why = given or DateOrder.DMY, "as was asked"
        self._proof = next((each for each in written if len(each[1].days) == 1), None)
        self._doubt = None
        if given is None and self._proof:
            place, when = self._proof
            [self._order], self._why = when.days, f"like {place}"
        elif given is None and (doubtful := [each for each in written if each[1].is_doubtful]):
            self._doubt = next((each for each in doubtful if not each[1].has_dots), None)
            place, when = doubtful[0]
            read = (
                f"dates with dots have the day first: this is {_in_words(when.days[self._order])}"
            )
            self.notes.append(place.remark(f"{read}; if that is wrong, give --dates mdy"))

    def instant(self, when: When) -> int | None:
        """None while the order is in doubt. Raises `ValueError`."""
        if self._doubt and when.is_doubtful:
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

    def refuse_if_in_doubt(self) -> None:
        if self._doubt:
            place, when = self._doubt
            senses = " or ".join(map(_in_words, when.days.values()))
            raise BadBookings(
                "ambiguous_dates",
                "day and month are ambiguous: give --dates dmy if the day comes first, or "
                "--dates mdy if the month does (in an upload, dates=dmy or dates=mdy)",
                [place.remark(f"appointment: may be {senses}")],
            )

    def _refuse_if_swapped(self, day: date) -> None:
        """Excel, given a list from another country, makes 12/03 a wrong date and leaves 13/03."""
        if self._proof is None or day.day > 12:
            return
        place, when = self._proof
        [text_day], swapped = when.days.values(), date(day.year, day.day, day.month)
        if abs(swapped - text_day) < abs(day - text_day):
            raise ValueError(
                f"is {_in_words(day)}, but the spreadsheet may have misread {_in_words(swapped)}, "
                f"since it left the date in {place} as text; check and retype both"
            )


def _in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
