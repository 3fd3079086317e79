"""The sheets of an xlsx workbook. Loading openpyxl is slow, so import this only for one.

openpyxl finds the sheets, and knows dates and number formats. The cells are read here, since its
own readers cannot tell a formula with no result from an empty cell, miss merged cells unless they
load everything, and give up on a workbook whose fonts or validation rules they do not know.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from schemas.mistakes import shown
from streams.files.bookings.archive import unpack
from streams.files.bookings.errors import BadBookings, RowLocation
from streams.files.bookings.formats import SAVE_AS
from streams.files.bookings.options import MAX_COLUMNS
from streams.files.bookings.sheet import Sheet, SheetRow, UnreadableCell
from streams.files.bookings.values import (
    NumberFormat,
    iso_text,
    number_format_of,
    number_text,
    plain_text,
)

# It warns of each feature that it would drop if it saved the workbook, which it never does here.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")

_NO_RESULT = UnreadableCell(
    "is a formula with no saved result; open the workbook and save it again"
)
_IN = f"{{{SHEET_MAIN_NS}}}"

_Cells = dict[int, str]
"""Those of one row that are not empty, by their column from 0."""


def read_workbook(content: bytes) -> list[Sheet]:
    with _reporting_damage():
        return list(_Workbook(unpack(content)).sheets())


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """zipfile, zlib, the XML parser and openpyxl each fail in their own many ways."""
    try:
        yield
    except BadBookings:
        raise
    except Exception as error:
        raise BadBookings("bad_file", f"the workbook is damaged; open it and {SAVE_AS}") from error


class _Workbook:
    def __init__(self, archive: bytes) -> None:
        self._reader: Any = ExcelReader(io.BytesIO(archive), keep_links=False)
        self._reader.read_manifest()
        self._reader.read_workbook()
        self._epoch = self._reader.wb.epoch
        self._strings = self._read_strings()
        self._number_formats = self._read_number_formats()

    def sheets(self) -> Iterator[Sheet]:
        tabs = [each for each in self._reader.parser.find_sheets() if "chart" not in each[1].Type]
        # Sheets that share a part would multiply the work beyond what the limits measured.
        if len({relation.target for _, relation in tabs}) < len(tabs):
            raise ValueError("each sheet needs a part of its own")
        for tab, relation in tabs:
            where = f"sheet {shown(tab.name)}" if len(tabs) > 1 else ""
            is_hidden = tab.state not in (None, "visible")
            rows = self._rows(relation.target, where)
            yield Sheet(rows, tab.name, epoch=self._epoch, is_hidden=is_hidden)

    def _elements(self, part: str, *names: str) -> Iterator[tuple[str, Any]]:
        """Each is emptied once it has been looked at."""
        wanted = {f"{_IN}{name}": name for name in names}
        with self._reader.archive.open(part) as file:
            for _, element in iterparse(file):
                if name := wanted.get(element.tag):
                    yield name, element
                    element.clear()

    def _read_strings(self) -> list[str]:
        if (part := self._reader.package.find(SHARED_STRINGS)) is None:
            return []
        name = part.PartName.removeprefix("/")
        if name not in self._reader.valid_files:  # Some programs list it and leave it out.
            return []
        return [_string(item) for _, item in self._elements(name, "si")]

    def _read_number_formats(self) -> dict[str, NumberFormat]:
        """By the number of a cell's style."""
        if ARC_STYLE not in self._reader.valid_files:
            return {}
        codes, formats = {}, []
        for name, items in self._elements(ARC_STYLE, "numFmts", "cellXfs"):
            if name == "numFmts":
                codes = {int(each.get("numFmtId")): each.get("formatCode") for each in items}
            else:
                formats = [int(each.get("numFmtId", 0)) for each in items]
        number_formats = {
            number: number_format_of(number, codes.get(number)) for number in set(formats)
        }
        return {str(style): number_formats[number] for style, number in enumerate(formats)}

    def _rows(self, part: str, where: str) -> Iterator[SheetRow]:
        rows: dict[int, _Cells] = {}
        merged: list[Any] = []
        hidden, number = set(), 0
        with _reporting_damage():
            for name, element in self._elements(part, "row", "mergeCell"):
                if name == "mergeCell":
                    merged.append(range_boundaries(element.get("ref")))
                    continue
                number = int(element.get("r") or number + 1)
                if cells := self._cells(element):
                    rows.setdefault(number, {}).update(cells)
                if element.get("hidden") in ("1", "true"):
                    hidden.add(number)
            for number, cells in _filled_down(rows, merged):
                texts = [""] * (max(cells) + 1)
                for column, text in cells.items():
                    texts[column] = text
                yield SheetRow(RowLocation(number, where), texts, number in hidden)

    def _cells(self, row: Any) -> _Cells:
        cells, column = {}, 0
        for cell in row.findall(f"{_IN}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            if column <= MAX_COLUMNS and (text := self._text(cell)).strip():
                cells[column - 1] = text
        return cells

    def _text(self, cell: Any) -> str:
        kind, value = cell.get("t", "n"), cell.findtext(f"{_IN}v")
        if kind == "inlineStr" and (inline := cell.find(f"{_IN}is")) is not None:
            return _string(inline)
        if not value:
            gives_nothing = kind == "str" and value is not None
            return "" if gives_nothing or cell.find(f"{_IN}f") is None else _NO_RESULT
        number_format = self._number_formats.get(cell.get("s", "0"), NumberFormat())
        match kind:
            case "s":
                return self._strings[int(value)]
            case "n":
                return number_text(float(value), number_format, self._epoch)
            case "d":
                return iso_text(value, number_format)
            case "b":
                return "FALSE" if value in ("0", "false") else "TRUE"
        return plain_text(value)


def _string(item: Any) -> str:
    """Whole or in runs of several fonts, and without the reading aids of Japanese."""
    runs = (item, *item.findall(f"{_IN}r"))
    return plain_text("".join(run.findtext(f"{_IN}t", "") for run in runs))


def _filled_down(
    rows: dict[int, _Cells], merged: list[tuple[int, int, int, int]]
) -> Iterator[tuple[int, _Cells]]:
    """A date that is merged over a day's rows is stored in the first alone, and meant for all."""
    bottoms = {(top, left - 1): bottom for left, top, _, bottom in merged if bottom > top}
    reaching: dict[int, tuple[int, str]] = {}
    for number, cells in sorted(rows.items()):
        reaching = {column: each for column, each in reaching.items() if each[0] >= number}
        yield number, cells | {column: text for column, (_, text) in reaching.items()}
        for column, text in cells.items():
            if bottom := bottoms.get((number, column)):
                reaching[column] = bottom, text
