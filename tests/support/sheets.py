"""A small synthetic department, its bookings, and files that hold them."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from schemas.facility import Facility
from streams.files.bookings.options import Hints
from streams.files.bookings.reading import Booking, read_bookings
from streams.files.bookings.remarks import BadBookings

CONFIG = {
    "id": "north",
    "timezone": "Europe/Brussels",
    "resources": [{"id": "ct1"}],
    "procedures": [
        {"id": "head", "codes": ["70450"], "steps": [{"id": "scan", "minutes": {"ct1": 15}}]},
        {"id": "chest", "codes": ["071250"], "steps": [{"id": "scan", "minutes": {"ct1": 20}}]},
    ],
}
FACILITY = Facility.model_validate(CONFIG)
HEADER = "case,procedure,appointment\n"
CLEAN = """\
case,procedure,appointment,priority,weight_kg
007,head,2026-03-16 08:30,routine,72.5
Zoé,chest,2026-03-16 13:05,urgent,
"""


def instant(text):
    return int(datetime.fromisoformat(text).timestamp())


BOOKINGS = [
    Booking("007", "head", instant("2026-03-16T08:30+01:00"), "routine", 72.5),
    Booking("Zoé", "chest", instant("2026-03-16T13:05+01:00"), "urgent", None),
]


def read(content, **hints):
    content = content.encode() if isinstance(content, str) else content
    return read_bookings(content, FACILITY, Hints(**hints))


def bookings(content, **hints):
    return list(read(content, **hints).places)


def notes(content, **hints):
    return [str(note) for note in read(content, **hints).notes]


def refusal(content, **hints):
    with pytest.raises(BadBookings) as raised:
        read(content, **hints)
    return raised.value


def faults(content, **hints):
    return [str(row) for row in refusal(content, **hints).rows]


def book_of(*rows):
    """A cell may be a pair of a value and its number format."""
    book = openpyxl.Workbook()
    fill(book.active, *rows)
    return book


def fill(sheet, *rows):
    for number, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            value, layout = cell if isinstance(cell, tuple) else (cell, None)
            written = sheet.cell(number, column, value)
            written.number_format = layout or written.number_format
    return sheet


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xlsx(*rows):
    return saved(book_of(*rows))


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return file.getvalue()


def edited(content, part, old, new):
    parts = parts_of(content)
    assert old.encode() in parts[part], parts[part]
    return zipped(parts | {part: parts[part].replace(old.encode(), new.encode())})
