"""What a workbook stores in a cell, as the text that its user sees and means."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_datetime
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.utils.escape import unescape

from streams.files.bookings.options import MAX_CELL_LENGTH
from streams.files.bookings.sheet import TOO_LONG, DateCell, UnreadableCell

_MAX_FORMAT_LENGTH = 255
_NO_DATE = UnreadableCell("is a number in a cell that is formatted as a date")
# Excel for China, Japan and Korea has formats of its own, which a workbook does not spell out.
_BUILT_IN = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd") | BUILTIN_FORMATS
_PIECE = re.compile(r'"[^"]*"|\\.|[- ]|0')
_DIGITS_FORMAT = re.compile(rf"(?:{_PIECE.pattern})+")
_CLOCK_FORMAT = re.compile(r"[0#]{1,2}\.00")


class NumberFormat(NamedTuple):
    """How a cell's number format displays a number: as a date, a time, or an id with zeros."""

    is_dated: bool = False
    is_day_alone: bool = False
    has_two_decimals: bool = False
    pieces: tuple[str, ...] = ()
    """Of one like `000` or `"CT-"0000`: a 0 for each digit, and the text between them."""


def number_format_of(number: int, code: str | None) -> NumberFormat:
    code = (code or _BUILT_IN.get(number, ""))[:_MAX_FORMAT_LENGTH]
    if is_date_format(code):
        return NumberFormat(is_dated=True, is_day_alone=is_datetime(code.lower()) == "date")
    code = code.removesuffix(";@")
    pieces = _PIECE.findall(code) if _DIGITS_FORMAT.fullmatch(code) else []
    return NumberFormat(
        has_two_decimals=bool(_CLOCK_FORMAT.fullmatch(code)),
        pieces=tuple(pieces) if "0" in pieces else (),
    )


def plain_text(stored: str) -> str:
    return TOO_LONG if len(stored) > MAX_CELL_LENGTH else unescape(stored)


def iso_text(stored: str, number_format: NumberFormat) -> str:
    return _dated(from_ISO8601(stored), number_format)


def number_text(value: float, number_format: NumberFormat, epoch: datetime) -> str:
    if number_format.is_dated:
        try:
            return _dated(from_excel(value, epoch), number_format)
        except (OverflowError, ValueError):
            return _NO_DATE
    if number_format.has_two_decimals and round(value, 2) == value and value < 24:
        return f"{value:.2f}"  # 9.30 is a time of day, and 9.3 is not.
    if not 0 <= value < 1e15 or value != int(value):
        return f"{value:.15G}"
    return _in_places(int(value), number_format.pieces) if number_format.pieces else str(int(value))


def _in_places(value: int, pieces: tuple[str, ...]) -> str:
    """7 formatted as `000` is the id 007."""
    places = pieces.count("0")
    digits = str(value).zfill(places)
    spare = len(digits) - places + 1  # The first place takes the digits that do not fit.
    filling = iter([digits[:spare], *digits[spare:]])
    return "".join(
        next(filling) if piece == "0" else piece.removeprefix("\\").strip('"') for piece in pieces
    )


def _dated(value: object, number_format: NumberFormat) -> str:
    if isinstance(value, timedelta):
        value = (datetime.combine(date.min, time()) + value).time()
    if isinstance(value, time):
        return DateCell(f"{_rounded(datetime.combine(date.min, value)):%H:%M:%S}")
    if not isinstance(value, datetime):
        return DateCell(value)
    moment = _rounded(value)
    is_a_day = number_format.is_day_alone and moment.time() == time()
    return DateCell(moment.date() if is_a_day else moment)


def _rounded(moment: datetime) -> datetime:
    """Sums of times drift: 08:59:59.999."""
    return (moment + timedelta(milliseconds=500)).replace(microsecond=0)
