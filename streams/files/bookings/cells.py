"""One cell to one value. Each function raises `ValueError` with what is wrong."""

import re
import unicodedata

from schemas.facility import Facility
from schemas.mistakes import shown, unknown
from streams.files.bookings.options import MAX_CELL_LENGTH
from streams.files.bookings.sheet import TOO_LONG, DateCell, UnreadableCell

ENCODING_ADVICE = (
    "save the file as UTF-8, or name its code page, as in --encoding cp1251 "
    "(in an upload, encoding=cp1251)"
)
_MAX_ID_LENGTH = 200
_MAX_KG = 1000
_PADDING = " \t\r\n\0\xa0\u200b\u200e\u200f\u202f\u3000\ufeff"
_FORCED_TEXT = re.compile(r"""="([^"]*)"|'([\d=+@-].*)""")
_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|#{3,})")
_UNDECODED = re.compile(r"[\ud800-\udfff\ufffd]")
_OTHER_SCRIPT = re.compile(r"[^\0-\x7f]{4}")
_CONTROL = re.compile(r"[\0-\x1f\x7f-\x9f]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d")
_WEIGHT = re.compile(r"(\d+(?:[.,]\d*)?(?:e[+-]?\d+)?) ?(?:kgs?)?", re.ASCII)
_NUMBER = re.compile(r"(\d+|\d{1,3}(?:[,. '\u2019]\d{3})+)(?:[.,]00?)?")
_NOT_GIVEN = frozenset({"", "-", "–", "—", "n/a", "na", "null", "none"})


def trimmed(cell: str) -> str:
    """Without padding, or the marks with which people keep Excel from making 007 a number."""
    if isinstance(cell, DateCell | UnreadableCell):
        return cell
    text = cell.strip(_PADDING)
    if len(text) > MAX_CELL_LENGTH:
        return TOO_LONG
    if forced := _FORCED_TEXT.fullmatch(text):
        text = (forced[1] or forced[2] or "").strip(_PADDING)
    return unicodedata.normalize("NFC", text)


def readable(cell: str) -> str:
    if isinstance(cell, UnreadableCell):
        raise ValueError(cell)
    if _ERROR.fullmatch(cell):
        raise ValueError(f"holds the spreadsheet error {cell[:10]}")
    if _UNDECODED.search(cell):
        raise ValueError(f"has a letter that cannot be decoded; {ENCODING_ADVICE}")
    return cell


def is_given(cell: str) -> bool:
    return _casefolded(cell).rstrip(".") not in _NOT_GIVEN


def required(cell: str) -> str:
    if not readable(cell):
        raise ValueError("is empty")
    return cell


def read_id(cell: str, guessed_encoding: bool) -> str:
    if isinstance(required(cell), DateCell) or _ROUNDED.fullmatch(cell):
        what = "a date" if isinstance(cell, DateCell) else "a rounded number"
        raise ValueError(f"has been turned into {what}; format the column as text and retype it")
    if guessed_encoding and _OTHER_SCRIPT.search(cell):
        raise ValueError(f"does not read as Windows-1252; {ENCODING_ADVICE}")
    if _CONTROL.search(cell):
        raise ValueError("has a line break, a tab or another control character in it")
    if len(cell) > _MAX_ID_LENGTH:
        raise ValueError(f"must have at most {_MAX_ID_LENGTH} characters")
    return cell


def read_note(cell: str) -> str:
    """On one line."""
    return " ".join(_CONTROL.sub(" ", _COLOUR.sub("", readable(cell))).split())


def read_weight(cell: str) -> float | None:
    text = _casefolded(readable(cell))
    if text in _NOT_GIVEN:
        return None
    match = _WEIGHT.fullmatch(text)
    weight = round(float(match[1].replace(",", ".")), 6) if match else 0
    if not 0 < weight <= _MAX_KG:
        raise ValueError(f"must be kilograms, above 0 and at most {_MAX_KG}, not {shown(cell)}")
    return weight


class ProcedureLookup:
    """Finds a procedure by id or code. Letter case counts only where it alone tells two apart."""

    _MAX_SUGGESTIONS = 100
    """Each takes a search through all the names."""

    def __init__(self, facility: Facility) -> None:
        self._exact = {
            name: each.id for each in facility.procedures for name in (each.id, *each.codes)
        }
        self._casefolded: dict[str, set[str]] = {}
        for name, procedure in self._exact.items():
            self._casefolded.setdefault(_casefolded(name), set()).add(procedure)
        self._unknown: dict[str, str] = {}

    def read(self, cell: str) -> str:
        if required(cell) in self._exact:
            return self._exact[cell]
        name = _casefolded(cell)
        found = self._casefolded.get(name) or self._casefolded.get(_as_code(name))
        if not found:
            raise ValueError(self._why_unknown(cell[: _MAX_ID_LENGTH + 1]))
        if len(found) > 1:
            raise ValueError(f"{shown(cell)} may be {' or '.join(sorted(found))}; mind the case")
        return next(iter(found))

    def _why_unknown(self, name: str) -> str:
        if name not in self._unknown:
            known = self._exact if len(self._unknown) < self._MAX_SUGGESTIONS else ()
            self._unknown[name] = unknown("id or code", name, known)
        return self._unknown[name]


def _as_code(name: str) -> str:
    """One that went through a column of numbers comes back as 78815.0 or 78,815."""
    number = _NUMBER.fullmatch(name)
    return re.sub(r"\D", "", number[1]) if number else name


def _casefolded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
