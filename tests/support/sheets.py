"""A small synthetic department, its bookings, and files that hold them."""

import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from schemas.facility import Facility
from streams.files.bookings.errors import BadBookings
from streams.files.bookings.options import ReadOptions
from streams.files.bookings.reading import BookingRow, read_bookings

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

MRI_CONFIG = {
    "id": "north",
    "timezone": "Europe/Brussels",
    "resources": [{"id": "MR-1.5T", "ae_title": "AERA"}, {"id": "MR-3T"}, {"id": "ct1"}],
    "procedures": [
        {
            "id": "brain",
            "steps": [
                {"id": "screen", "minutes": 10},
                {"id": "scan", "minutes": {"MR-1.5T": 30, "MR-3T": 25}},
            ],
        },
        {"id": "knee", "steps": [{"id": "scan", "minutes": {"MR-1.5T": 25, "MR-3T": 20}}]},
    ],
}
MRI = Facility.model_validate(MRI_CONFIG)
EXPORT = """\
Accession,Patient,MRN,Phone,Exam,Exam Date,Exam Time,Room,Duration (min),Status,Priority,\
Only resources,Finish by,Patient key,Board note,Comments
A1,Ada Example,M0017,0400 111,brain,2026-03-16,08:00,MR-1.5T,60,Scheduled,STAT,\
MR-1.5T,,k-17,=hoist,ring Bob
A2,Bo Example,M0018,0400 222,knee,2026-03-16,10:00,mr 3t,,Confirmed,,,16:00,,,
A3,Cy Example,M0019,0400 333,knee,2026-03-16,11:00,MR-3T,20,Cancelled,,,,,,
"""
PRIVATE = ("Example", "M001", "0400 ", "ring Bob")


def instant(text):
    return int(datetime.fromisoformat(text).timestamp())


BOOKINGS = [
    BookingRow("007", "head", instant("2026-03-16T08:30+01:00"), "routine", 72.5),
    BookingRow("Zoé", "chest", instant("2026-03-16T13:05+01:00"), "urgent", None),
]


def read(content, facility=FACILITY, **hints):
    content = content.encode() if isinstance(content, str) else content
    return read_bookings(content, facility, ReadOptions(**hints))


def bookings(content, **hints):
    return list(read(content, **hints).locations)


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


SAVED = {
    "clean": CLEAN,
    "Excel in the US": (
        "Case,Procedure,Appointment,Priority,Weight (kg)\r\n"
        "007,70450,3/16/2026 8:30 AM,,72.5\r\nZoé,Chest,3/16/2026 1:05 PM,URGENT,\r\n,,,,\r\n"
    ),
    "Excel in Germany": (
        "Tagesliste CT, Montag;;;;;\r\n;;;;;\r\nCase;Procedure;Date;Time;Priority;Weight kg\r\n"
        "007;70.450;16.03.2026;08:30;Routine;72,5\r\n;;;;;\r\n"
        "Zoé;CHEST;Mo, 16. Mrz 26;13.05 Uhr;Urgent;\r\n"
    ),
    "Excel in France": (
        "CASE;PROCEDURE;APPOINTMENT;PRIORITY;WEIGHT_KG\r\n"
        "007;70\xa0450;16/03/2026 8h30;routine;72,50 kg\r\n"
        "Zoé;chest;lundi 16 mars 2026 13:05;urgent;-\r\n"
    ),
    "Unicode text": CLEAN.replace(",", "\t").replace("72.5", '"72,5"'),
    "a sep= line": "sep=|\n" + CLEAN.replace(",", "|"),
    "an odd sep= line": '"sep=~"\r\n' + CLEAN.replace(",", "~"),
    "all quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "a decimal comma in quotes": CLEAN.replace("72.5", '"72,5"'),
    "padded": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "an id kept as text": CLEAN.replace("007", '"=""007"""'),
    "an id behind an apostrophe": CLEAN.replace("007", "'007"),
    "dates that lost their format": (
        "case,procedure,appointment,priority,weight_kg\n"
        "007,70450.0,46097.35417,,72.5\nZoé,chest,46097.54514,urgent,n/a\n"
    ),
    "other columns, in another order": (
        ",Remark,Weight_kg,Time,Case ID,Priority,Date,Procedure code\n"
        ',"two\nlines; with, all\tseparators",72.5,0830,007,routine,2026-03-16 00:00:00,head\n'
        "2,,,13:05:00,Zoé,urgent,20260316,071250\n"
    ),
    "a template's header": (
        "Case #,Procedure (id or code),Appt (YYYY-MM-DD hh:mm),Priority (optional),"
        "Patient weight (kg)\n" + CLEAN.partition("\n")[2]
    ),
    "a title that lists the columns": '"case, procedure, appointment"\n' + CLEAN,
    "footers": CLEAN + "\n(2 rows affected)\nPrinted 15/03/2026 17:02,,Page 1 of 1,,\n",
    "a printed report": (
        "CT list\nPrinted 15/03/2026\n\ncase,procedure,appointment,priority,weight_kg\n"
        ",,dd/mm/yyyy hh:mm,,(kg)\n----,----,----,----,----\n"
        "007,head,2026-03-16 08:30,routine,72.5\nSubtotal,1,,,72.5\n"
        "case,procedure,appointment,priority,weight_kg\n"
        "Zoé,chest,2026-03-16 13:05,urgent\nTotal: 2\n\x1a"
    ),
}


SHEET = "xl/worksheets/sheet1.xml"
DAY, MORNING = date(2026, 3, 16), datetime.fromisoformat("2026-03-16 08:30")
TOGETHER = ["Case", "Procedure", "Appointment", "Priority", "Weight (kg)"]
APART = ["Case", "Procedure", "Date", "Time", "Priority", "Weight (kg)"]
FIRST = ["007", "head", MORNING, None, 72.5]
SECOND = ["Zoé", "chest", datetime.fromisoformat("2026-03-16 13:05"), "Urgent"]
PLAIN = xlsx(TOGETHER, FIRST, SECOND)
