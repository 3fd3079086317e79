"""The visible sheets of an xlsx workbook. Loading openpyxl is slow, so import this only for one."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import count, repeat
from typing import Any

from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import is_datetime

from schemas.mistakes import shown
from streams.files.bookings.archive import SLIM_DOWN, unpack
from streams.files.bookings.formats import SAVE_AS
from streams.files.bookings.options import MAX_COLUMNS, MAX_ROWS
from streams.files.bookings.remarks import BadBookings, Place
from streams.files.bookings.sheet import Dated, Row, Sheet, Unreadable

# It warns of each feature that it would drop if it saved the workbook, which it never does here.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")

_NO_RESULT = Unreadable("is a formula with no saved result; open the workbook and save it again")
_LITERAL = r'(?:"[^"]*"|\\.|[- ])'
_DIGITS_FORMAT = re.compile(rf"(?:{_LITERAL}|0)+")
_CLOCK_FORMAT = re.compile(r"[0#]{1,2}\.00")


def read_workbook(content: bytes) -> list[Sheet]:
    with _blaming_the_file():
        archive = unpack(content)
        book = _open(archive.content, results=True)
        # Only this second view tells a formula that was never worked out from an empty cell.
        twin = _open(archive.content, results=False) if archive.has_formulas else None
        sheets, rows_read = [], count(1)
        for index, sheet in enumerate(book.worksheets):
            if sheet.sheet_state == "visible":
                where = f"sheet {shown(sheet.title)}" if len(book.worksheets) > 1 else ""
                rows = _rows(sheet, twin and twin.worksheets[index], where, rows_read)
                sheets.append(Sheet(rows, sheet.title, epoch=book.epoch))
        return sheets


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    """zipfile, zlib, the XML parser and openpyxl each fail in their own many ways."""
    try:
        yield
    except BadBookings:
        raise
    except Exception as error:
        raise BadBookings("bad_file", f"the workbook is damaged; open it and {SAVE_AS}") from error


class _Reader(ExcelReader):
    def read_worksheets(self) -> None:
        # Sheets that share a part would multiply the work beyond what the limits measured.
        parts = [link.target for _, link in self.parser.find_sheets()]
        if len(set(parts)) < len(parts) or not set(parts) <= set(self.valid_files):
            raise ValueError("each sheet needs a part of its own")
        super().read_worksheets()

    def read_chartsheet(self, sheet: Any, rel: Any) -> None:
        """A chart holds no bookings."""


def _open(content: bytes, *, results: bool) -> Any:
    reader = _Reader(io.BytesIO(content), read_only=True, data_only=results, keep_links=False)
    reader.read()
    return reader.wb


def _rows(sheet: Any, twin: Any, where: str, rows_read: Iterator[int]) -> Iterator[Row]:
    with _blaming_the_file():
        written = _cells(twin) if twin else repeat(None)
        for number, (cells, sources) in enumerate(zip(_cells(sheet), written, strict=False), 1):
            if next(rows_read) > MAX_ROWS:
                raise BadBookings("too_large", f"it has more than {MAX_ROWS:,} rows; {SLIM_DOWN}")
            if cells.count(EMPTY_CELL) == len(cells):
                continue
            pairs = zip(cells, sources or cells, strict=True)
            texts = ["" if cell is EMPTY_CELL else _text(cell, source) for cell, source in pairs]
            if "".join(texts).strip():
                yield Row(Place(number, where), texts)


def _cells(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Some programs state a size that would cut rows off.
    return sheet.iter_rows(max_col=MAX_COLUMNS)


def _text(cell: Any, source: Any) -> str:
    match value := cell.value:
        case None:
            return _NO_RESULT if source.data_type == "f" and cell.data_type != "str" else ""
        case bool():
            return str(value).upper()
        case int() | float():
            return _number(value, cell.number_format or "")
        case datetime():
            return Dated(_moment(value, cell.number_format))
        case date():
            return Dated(value.isoformat())
        case time() | timedelta():
            return Dated(_clock(value))
    return str(value)


def _number(value: float, layout: str) -> str:
    """As the user sees it where that matters: 7 formatted `000` is the id 007."""
    if _CLOCK_FORMAT.fullmatch(layout) and round(value, 2) == value:
        return f"{value:.2f}"
    if not 0 <= value < 1e15 or value != int(value):
        return f"{value:.15G}"
    if len(layout) > 50 or not _DIGITS_FORMAT.fullmatch(layout):
        return str(int(value))
    pieces: list[str] = re.findall(rf"{_LITERAL}|0", layout)
    places = pieces.count("0")
    digits = str(int(value)).zfill(places)
    spare = len(digits) - places + 1  # The first place takes the digits that do not fit.
    filling = iter([digits[:spare], *digits[spare:]])
    return "".join(
        next(filling) if piece == "0" else piece.removeprefix("\\").strip('"') for piece in pieces
    )


def _moment(value: datetime, layout: str) -> str:
    moment = value + timedelta(milliseconds=500)  # Sums of times drift: 08:59:59.999.
    if is_datetime(layout.lower()) == "date" and f"{moment:%X}" == "00:00:00":
        return moment.date().isoformat()
    return moment.isoformat(" ", "seconds")


def _clock(value: time | timedelta) -> str:
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
