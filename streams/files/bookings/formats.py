"""Telling what a file is by its content, since its name may be missing or wrong."""

import re
from pathlib import PurePath

from streams.files.bookings.errors import BadBookings

SAVE_AS = "save it as .xlsx or CSV"
_ZIP = b"PK\x03\x04"
_FOREIGN = {
    re.compile(rb"\xd0\xcf\x11\xe0"): "an old .xls workbook, or one with a password",
    re.compile(rb"%PDF-"): "a PDF",
    re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)", re.I): "a web page or XML",
}
_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers"}
_EVENT = re.compile(rb'(^|[\r\n])[\s\[\x80-\xff]*\{\s*"')
_HEADER_WORD = re.compile(rb"procedure|appointment|accession", re.I)
# Whatever its headers are: two lines of three cells or more, and nothing of JSON or HL7.
_TABLE = re.compile(rb"(?:^[^\r\n,;\t]*+[,;\t][^\r\n,;\t]*+[,;\t][^\r\n]*+[\r\n]*+){2}", re.M)


def is_workbook(content: bytes) -> bool:
    return content.startswith(_ZIP)


def refuse_other_formats(content: bytes) -> None:
    for start, what in _FOREIGN.items():
        if start.match(content):
            raise BadBookings("bad_file", f"it is {what}, which cannot be read; {SAVE_AS}")


def holds_bookings(name: str, head: bytes) -> bool:
    """Rather than events."""
    if is_workbook(head) or any(start.match(head) for start in _FOREIGN):
        return True
    narrow = head.replace(b"\0", b"")
    if PurePath(name).suffix.lower() in _SUFFIXES:
        return not _EVENT.match(narrow)
    if b"{" not in narrow and b"MSH|" not in narrow and _TABLE.search(narrow):
        return True
    return bool(_HEADER_WORD.search(narrow.partition(b"{")[0])) and not _EVENT.search(narrow)
