"""The zip file of a workbook, measured before any XML parser sees it."""

import io
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from streams.files.bookings.errors import BadBookings
from streams.files.bookings.formats import SAVE_AS

MAX_UNPACKED_BYTES = 32 * 2**20
MAX_PARTS = 1_000
MAX_TAGS = 2_000_000
SHRINK_ADVICE = "copy the bookings to a new workbook, or save them as CSV"

# What Excel saves as "Strict Open XML" has the same elements under other names.
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
_OTHER_PROGRAMS = {
    "content.xml": "an OpenDocument file (.ods)",
    "Index/Document.iwa": "a Numbers file",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
}


def unpack(content: bytes) -> bytes:
    """A zip file with nothing compressed, so that the sizes which it states are true.

    Raises `BadBookings`, or whatever `zipfile` makes of a damaged file.
    """
    copy, tags = io.BytesIO(), 0
    with ZipFile(io.BytesIO(content)) as packed, ZipFile(copy, "w") as plain:
        parts = {part.filename: part for part in packed.infolist()}
        _check(parts)
        for name, part in parts.items():
            with packed.open(part) as file:
                data = file.read(part.file_size)  # With no size, it would inflate all that it can.
            for strict, usual in _STRICT_NAMES.items():
                data = data.replace(strict, usual)
            plain.writestr(name, data)
            tags += data.count(b"<")
    if tags > MAX_TAGS:
        raise BadBookings("too_large", f"it has more than {MAX_TAGS:,} XML tags; {SHRINK_ADVICE}")
    return copy.getvalue()


def _check(parts: dict[str, ZipInfo]) -> None:
    for name, what in _OTHER_PROGRAMS.items():
        if name in parts:
            raise BadBookings("bad_file", f"it is {what}, which cannot be read; {SAVE_AS}")
    if len(parts) > MAX_PARTS:
        raise BadBookings("too_large", f"it has more than {MAX_PARTS:,} parts; {SHRINK_ADVICE}")
    if sum(part.file_size for part in parts.values()) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES >> 20
        raise BadBookings("too_large", f"it unpacks to more than {limit} MiB; {SHRINK_ADVICE}")
    is_usual = all(part.compress_type in (ZIP_STORED, ZIP_DEFLATED) for part in parts.values())
    if not is_usual or "[Content_Types].xml" not in parts:
        raise BadBookings("bad_file", f"it is a zip file but no workbook; unpack it, or {SAVE_AS}")
