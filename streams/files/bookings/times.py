"""Dates and times in the usual spellings. An ambiguous date is returned with both its readings."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple

from streams.files.bookings.options import DateOrder

# English, German, French, Dutch, Spanish and Italian, without accents.
_MONTHS = (
    "january januar janner janvier januari enero gennaio",
    "february februar fevrier februari febrero febbraio",
    "march marz maerz mrz mars maart mrt marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout augustus agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_WEEKDAYS = (
    "monday montag lundi maandag lunes lunedi",
    "tuesday dienstag mardi dinsdag martes martedi",
    "wednesday mittwoch mercredi woensdag miercoles mercoledi",
    "thursday donnerstag jeudi donderdag jueves giovedi",
    "friday freitag vendredi vrijdag viernes venerdi",
    "saturday samstag samedi zaterdag sabado sabato",
    "sunday sonntag dimanche zondag domingo domenica",
)
_HALF = r"(?: ?(?P<half>[ap])\.? ?m?\.?(?![a-z]))"
_ZONE = (
    r"(?: ?(?:uhr|uur|hrs|h)\b\.?)? ?(?P<utc>z|utc|gmt)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)?"
)
_CLOCKS = [
    re.compile(rf"(?P<hour>\d\d?){rest}{_HALF}?{_ZONE}", re.ASCII)
    for rest in (
        r"(?::|\.| ?[hu] ?)(?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?",
        r"(?P<minute>\d\d)",
        r"(?P<minute>\d\d)(?P<second>\d\d)",
        r"(?: ?[hu]\b|(?= ?[apu]))",
    )
]
_DAYS = [
    re.compile(rf"(?:(?P<weekday>[a-z]+)\.?,? )?{day}", re.ASCII)
    for day in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?|[a-z]+)[-/.] ?(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<one>\d\d?)[-/.] ?(?P<other>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?[-/. ]{0,2}(?:of |de )?(?P<month>[a-z]+)"
        r"[-/., ]{0,3}(?:de )?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]+)[-/. ]{0,2}(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]{1,2}"
        r"(?P<year>\d{4}|\d\d)",
    )
]
_BETWEEN = re.compile(
    r",? (?:(?:at|um|om|a las|a|alle|ore|@|-) )?"
    r"|(?<=\d)[t,_](?=\d)|(?<=\d{4}):|(?<=^\d{8})(?=\d{4})"
)
_DOTTED = re.compile(r"\d\. ?\d\d?\. ?\d\d", re.ASCII)
_SERIAL = re.compile(r"(?P<days>[4-6]\d{4}|0)(?:[.,](?P<part>\d+))?", re.ASCII)
_MIN_BEHIND_UTC = timedelta(hours=2, minutes=30)
"""Newfoundland's summer time. Nearer zones must be written with seconds."""
_MAX_LENGTH = 80
_DAY_SECONDS = 86_400


class ParsedDateTime(NamedTuple):
    """The date, the time of day or both that a cell holds."""

    days: dict[DateOrder, date]
    """What the date is in each order in which it makes sense. Empty if no date is written."""
    clock: time | None = None
    has_dots: bool = False
    """As in 02.03.2026, which no country writes with the month first."""
    is_date_cell: bool = False
    """Whether a workbook holds it as a date, and not as text."""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.days.values())) > 1


def parse_date_time(cell: str, epoch: datetime) -> ParsedDateTime | None:
    """A date, a time or both. None if it is none of those."""
    if len(cell) > _MAX_LENGTH:
        return None
    letters = unicodedata.normalize("NFKD", cell.casefold())
    text = " ".join("".join(each for each in letters if not unicodedata.combining(each)).split())
    if serial := _SERIAL.fullmatch(text):
        return _from_serial(int(serial["days"]), serial["part"], epoch)
    if days := _days(text):
        return ParsedDateTime(days, None, bool(_DOTTED.search(text)))
    if clock := _clock(text):
        return ParsedDateTime({}, clock)
    for gap in _BETWEEN.finditer(text):
        left, right = text[: gap.start()], text[gap.end() :]
        for day, hour in ((left, right), (right, left)):
            if (clock := _clock(hour)) and (days := _days(day)):
                return ParsedDateTime(days, clock, bool(_DOTTED.search(day)))
    return None


def _from_serial(days: int, part: str | None, epoch: datetime) -> ParsedDateTime | None:
    """A spreadsheet's count of days, as it shows when a cell has lost its format."""
    if not days and (part is None or (len(part) == 2 and part < "60")):
        return None  # 0.25 may be 06:00 or 00:25.
    seconds = float(f"0.{part or 0}") * _DAY_SECONDS
    minute = round(seconds / 60) * 60
    is_cut_short = abs(seconds - minute) <= _DAY_SECONDS / 10 ** len(part or "")
    moment = epoch + timedelta(days=days, seconds=minute if is_cut_short else round(seconds))
    both = dict.fromkeys(DateOrder, moment.date()) if days else {}
    return ParsedDateTime(both, None if part is None else moment.time())


def _clock(text: str) -> time | None:
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _CLOCKS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    hour, minute, second = (int(parts.get(name) or 0) for name in ("hour", "minute", "second"))
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    elif parts["half"] == "a":
        return None
    zone = UTC if parts["utc"] else None
    if parts["sign"]:
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
        if offset > timedelta(hours=14) or _is_a_span(parts, hour, offset):
            return None
        zone = timezone(-offset if parts["sign"] == "-" else offset)
    return (
        time(hour, minute, second, tzinfo=zone) if hour < 24 and max(minute, second) < 60 else None
    )


def _is_a_span(parts: dict[str, str | None], hour: int, offset: timedelta) -> bool:
    """09:00-09:30 is a slot, not a time far behind UTC. So is 12:30-01:00, on a 12-hour clock."""
    is_bare = parts["sign"] == "-" and not (parts["utc"] or parts.get("second"))
    return is_bare and not _MIN_BEHIND_UTC <= offset < timedelta(hours=hour)


def _days(text: str) -> dict[DateOrder, date]:
    for pattern in _DAYS:
        if (match := pattern.fullmatch(text)) and (days := _candidate_dates(match.groupdict())):
            return days
    return {}


def _candidate_dates(parts: dict[str, str]) -> dict[DateOrder, date]:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        if year < 20:  # 26-03-02 has its year in front, and is no day of 2002.
            return {}
        year += 2000
    if "one" in parts:
        one, other = int(parts["one"]), int(parts["other"])
        candidates = {DateOrder.DMY: (other, one), DateOrder.MDY: (one, other)}
    else:
        name = parts["month"]
        months = {int(name)} if name.isdigit() else _named(name, _MONTHS, shortest=3)
        if len(months) != 1:
            return {}
        candidates = dict.fromkeys(DateOrder, (months.pop(), int(parts["day"])))
    weekdays = _named(parts["weekday"], _WEEKDAYS, shortest=2) if parts["weekday"] else range(1, 8)
    days = {}
    for order, (month, day) in candidates.items():
        with suppress(ValueError):
            days[order] = date(year, month, day)
    return {order: day for order, day in days.items() if day.isoweekday() in weekdays}


def _named(word: str, names: tuple[str, ...], shortest: int) -> set[int]:
    """The numbers, from 1, of those that `word` is short for."""
    return {
        number
        for number, spellings in enumerate(names, 1)
        if len(word) >= shortest and f" {word}" in f" {spellings}"
    }
