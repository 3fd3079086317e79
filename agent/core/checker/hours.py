"""Weekly local opening hours, laid out on the time line."""

from bisect import bisect_right
from datetime import datetime, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

from schemas.facility import Opening
from schemas.facility.resources import DAYS

_DAY = 24 * 60 * 60
_WEEK = 7 * _DAY
_WEEKS_CACHED = 16
# Far enough to hold the opening before any moment of a week, even one that runs past midnight.
_DAYS_AROUND_A_WEEK = range(-10, 9)


class OpeningHours:
    """One resource's closing times, worked out a week at a time."""

    def __init__(self, openings: tuple[Opening, ...], zone: ZoneInfo) -> None:
        self._openings = openings
        self._zone = zone
        self._weeks: dict[int, tuple[list[int], list[int]]] = {}

    def closing(self, start: int) -> int:
        """The latest closing time among the openings begun by `start`. It may lie before `start`.

        All openings have the same overtime, so a use that does not fit this one fits none.
        """
        week = start // _WEEK
        opens, closes = self._weeks.get(week) or self._lay_out(week)
        return closes[bisect_right(opens, start)]

    def _lay_out(self, week: int) -> tuple[list[int], list[int]]:
        first = datetime.fromtimestamp(week * _WEEK, self._zone)
        midnight = first.replace(hour=0, minute=0, second=0, fold=0)
        days = [midnight + timedelta(days=offset) for offset in _DAYS_AROUND_A_WEEK]
        spans = sorted(
            _span(opening, day)
            for day in days
            for opening in self._openings
            if DAYS[day.weekday()] in opening.days
        )
        # A resource with no opening at all closed long ago.
        closes = accumulate((close for _, close in spans), max, initial=0)
        table = [start for start, _ in spans], list(closes)
        if len(self._weeks) >= _WEEKS_CACHED:
            self._weeks.clear()
        self._weeks[week] = table
        return table


def _span(opening: Opening, midnight: datetime) -> tuple[int, int]:
    opens, closes = after_midnight(opening.from_), after_midnight(opening.to)
    if closes <= opens:
        closes += timedelta(days=1)
    # These sums move the wall clock and leave `fold` at 0, so a time that a clock change repeats
    # or skips is read with the offset in force before the change.
    return int((midnight + opens).timestamp()), int((midnight + closes).timestamp())


def after_midnight(clock_time: str) -> timedelta:
    hours, minutes = clock_time.split(":")
    return timedelta(hours=int(hours), minutes=int(minutes))
