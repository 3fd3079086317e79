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
from streams.files.bookings.remarks import BadBookings, Place
from streams.files.bookings.times import When, read_when

_COLUMNS: tuple[Column, ...] = ("appointment", "date", "time")
_YEARS = range(2000, 2100)
_WORDS = {DateOrder.DMY: "the day first", DateOrder.MDY: "the month first"}
_EXAMPLE = "2026-03-02 09:30"


def when_written(entry: Entry) -> When:
    """With a date and a time, each from the first column that has one. Raises `ValueError`."""
    days: dict[DateOrder, date] = {}
    clock = None
    for column in _COLUMNS:
        # Exports write a plain date as its midnight, so a time column still has the last word.
        is_settled = bool(days) and (column == "date" or clock not in (None, time()))
        if is_settled or not (cell := sound(entry.cells.get(column, ""))):
            continue
        when = read_when(cell, entry.sheet.epoch)
        if when is None:
            raise ValueError(f"{shown(cell)} is not a date or time; write it as {_EXAMPLE}")
        days = days or when.days
        if clock is None or (column == "time" and when.clock):
            clock = when.clock
    if not days or clock is None:
        lack = "has no time of day" if days else "has no date" if clock else "is empty"
        raise ValueError(f"{lack}; write it as {_EXAMPLE}")
    return When(days, clock)


class Calendar:
    """Reads every date in one order: the one given, or else the one that the file proves."""

    def __init__(
        self, written: Sequence[tuple[Place, When]], given: DateOrder | None, zone: ZoneInfo
    ) -> None:
        self._zone = zone
        proofs = [(place, *when.days) for place, when in written if len(when.days) == 1]
        self._order, self._why = given or DateOrder.DMY, "as was asked"
        self._doubt = None
        if given is None and proofs:
            place, self._order = proofs[0]
            self._why = f"like {place}"
        elif given is None:
            doubtful = (each for each in written if len(set(each[1].days.values())) > 1)
            self._doubt = next(doubtful, None)

    def instant(self, when: When) -> int | None:
        """None while the order is in doubt. Raises `ValueError`."""
        if self._doubt and len(set(when.days.values())) > 1:
            return None
        if self._order not in when.days:
            raise ValueError(f"is no date with {_WORDS[self._order]}, {self._why}")
        day = when.days[self._order]
        if day.year not in _YEARS:
            raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}, not {day.year}")
        assert when.clock is not None
        return to_instant(datetime.combine(day, when.clock), self._zone)

    def refuse_if_in_doubt(self) -> None:
        if self._doubt:
            place, when = self._doubt
            senses = " or ".join(f"{day.day} {day:%B %Y}" for day in when.days.values())
            raise BadBookings(
                "ambiguous_dates",
                "day and month are ambiguous: give --dates dmy if the day comes first, or "
                "--dates mdy if the month does (in an upload, dates=dmy or dates=mdy)",
                [place.remark(f"appointment: may be {senses}")],
            )
