"""CSV, with whichever separator gives it a header."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from streams.files.bookings.columns import ColumnNames
from streams.files.bookings.errors import BadBookings, RowLocation
from streams.files.bookings.header import MAX_ROWS_ABOVE, HeaderRow
from streams.files.bookings.options import MAX_COLUMNS, MAX_ROWS
from streams.files.bookings.sheet import Sheet, SheetRow
from streams.files.text import decode

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t ]*(\r\n|\r|\n)', re.I)
_OPEN_QUOTE = 'a quote (") opens a cell and does not close it'


def read_delimited(content: bytes, encoding: str | None, names: ColumnNames) -> Sheet:
    text, guessed = decode(content, encoding)
    declared = _SEPARATOR_LINE.match(text)
    lines = io.StringIO(text[declared.end() :] if declared else text, newline="").readlines()
    if len(lines) > MAX_ROWS:
        raise BadBookings("too_large", f"it has more than {MAX_ROWS:,} lines")
    candidates = (declared[1] if declared else "") + _SEPARATORS
    separator = max(candidates, key=lambda each: _names_found(lines, each, names))
    rows = _rows(lines, separator, hidden_lines=1 if declared else 0)
    return Sheet(rows, separator=separator, guessed_encoding=guessed)


def _names_found(lines: list[str], separator: str, names: ColumnNames) -> tuple[bool, int]:
    most = False, 0
    with suppress(BadBookings):  # Quotes make sense only with the right separator.
        for row in islice(_rows(lines, separator, 0), MAX_ROWS_ABOVE):
            header = HeaderRow(row, names)
            most = max(most, (header.is_certain, header.named))
    return most


def _rows(lines: list[str], separator: str, hidden_lines: int) -> Iterator[SheetRow]:
    """Excel hides a `sep=` line, and shows a cell with line breaks in one row."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 0
    while (start := reader.line_num) < len(lines):
        number, line = number + 1, start + 1 + hidden_lines
        place = RowLocation(number, "" if line == number else f"line {line} of the text")
        try:
            cells = next(reader)
            if reader.line_num > start + 1:
                # A stray quote would swallow the bookings below it without a word.
                record = lines[start : reader.line_num]
                next(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error as error:
            is_long = "limit" in str(error) and reader.line_num == start + 1
            why = "a cell is too long" if is_long else _OPEN_QUOTE
            raise BadBookings.in_rows([place.remark(why)]) from None
        if "".join(cells).strip():
            yield SheetRow(place, cells[:MAX_COLUMNS])
