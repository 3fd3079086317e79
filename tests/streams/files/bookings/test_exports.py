"""The further columns of a RIS export, under their usual names or a facility's own."""

from datetime import time, timedelta

import pytest
from pydantic import ValidationError

from schemas.facility import Facility
from streams.files.bookings.formats import holds_bookings
from streams.files.bookings.reading import BookingRow
from tests.support.sheets import (
    EXPORT,
    MRI,
    MRI_CONFIG,
    PRIVATE,
    book_of,
    bookings,
    faults,
    fill,
    instant,
    notes,
    read,
    refusal,
    saved,
    xlsx,
)

NAMES, ROW = "case,procedure,appointment", "A,brain,2026-03-16 08:00"
PLAIN = BookingRow("A", "brain", instant("2026-03-16T08:00+01:00"), None, None)


def at(clock, day=16):
    return instant(f"2026-03-{day}T{clock}+01:00")


def sheet(header, *cells):
    return "\n".join([f"{NAMES},{header}", *(f"{ROW},{each}" for each in cells)])


def one(content, facility=MRI):
    [booking] = bookings(content, facility=facility)
    return booking, notes(content, facility=facility)


def mapping(**columns):
    return Facility.model_validate(MRI_CONFIG | {"booking_columns": columns})


@pytest.mark.parametrize("is_workbook", [False, True])
def test_an_export_is_read_as_it_comes(is_workbook):
    content = xlsx(*(line.split(",") for line in EXPORT.replace("=", "").splitlines()))
    found = read(content if is_workbook else EXPORT.replace("=", ""), MRI)
    first, second, third = found.locations
    assert first == BookingRow(
        *("A1", "brain", at("08:00"), "emergency", None),
        only_resources=("MR-1.5T",),
        booked_resources=("MR-1.5T",),
        step_minutes=(("scan", 60),),
        patient_key="k-17",
        board_note="hoist",
    )
    assert second == BookingRow(
        "A2",
        "knee",
        at("10:00"),
        "routine",
        None,
        booked_resources=("MR-3T",),
        finish_by=at("16:00"),
    )
    assert (third.status, found.notes) == ("cancelled", [])
    assert (found.columns.read["Accession"], found.columns.read["Room"]) == ("case", "scanner")
    assert found.columns.ignored == ["Patient", "MRN", "Phone", "Comments"]
    assert not [word for word in PRIVATE if word in repr(found)]


@pytest.mark.parametrize(
    ("header", "cell", "said"),
    [
        ("Status", "No-Show", {"status": "no_show"}),
        ("Exam Status", "DNA", {"status": "no_show"}),
        ("Status", "Canceled by patient", {"status": "cancelled"}),
        ("Status", "CHECKED IN", {"status": "arrived"}),
        ("Status", "In progress", {"status": "started"}),
        ("Status", "Completed", {"status": "done"}),
        ("Order priority", "ASAP", {"priority": "urgent"}),
        ("Order priority", "", {}),
        ("Station", "aera", {"booked_resources": ("MR-1.5T",)}),
        ("Room,Scanner", "MR-1.5T,MR-3T", {"booked_resources": ("MR-3T",)}),
        ("never_resources", '"MR-3T, ct1"', {"never_resources": ("MR-3T", "ct1")}),
        ("Only scanners", "mr 3t or MR-1.5T", {"only_resources": ("MR-3T", "MR-1.5T")}),
        ("only_resources,finish_by,board_note,duration", "none,n/a,-,", {}),
        ("finish_by", "4 pm", {"finish_by": at("16:00")}),
        ("finish_by", "17/03/2026 07:00", {"finish_by": at("07:00", 17)}),
        ("step_minutes", "Screen=20; @scan: 1h", {"step_minutes": (("scan", 60), ("screen", 20))}),
        ("duration,step_minutes", "40,screen 5", {"step_minutes": (("scan", 40), ("screen", 5))}),
        ("Board note", "\x1b[32mhoist\x1b[0m", {"board_note": "hoist"}),
        ("Board note", '"two\nlines"', {"board_note": "two lines"}),
        ("Note,Notes,Comments,Patient,Patient ID,MRN", "a,b,c,d,e,f", {}),
    ],
)
def test_each_column_is_understood(header, cell, said):
    assert one(sheet(header, cell)) == (PLAIN._replace(**said), [])


@pytest.mark.parametrize(
    "cell",
    [
        90,
        "90.0",
        "9.0E+01",
        "\uff19\uff10",
        "90 min",
        "1:30",
        "01:30:00",
        "1h30",
        "1,5 h",
        "PT1H30M",
        time(1, 30),
        timedelta(minutes=90),
    ],
)
def test_a_duration_is_the_scan_s_minutes(cell):
    content = xlsx([*NAMES.split(","), "Duration"], [*ROW.split(","), cell])
    assert one(content) == (PLAIN._replace(step_minutes=(("scan", 90),)), [])


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("status", "On hold", "status is taken as booked: 'On hold' is not a known status"),
        ("status", "Cancel requested", "is not a known status"),
        ("status", "ring Ada on 0400 111 222", "its text is not a known status"),
        ("status", "#N/A", "spreadsheet error"),
        ("status,Status", "Cancelled,Booked", "has the column status twice, so neither is read"),
        ("room", "Ward 4", "scanner is not read: 'Ward 4' is not a resource of north"),
        ("room", '"Example, Ada"', "its text is not a resource"),
        ("room", "ct1", "brain never uses ct1"),
        ("urgency", "2", "priority is not read"),
        *(
            ("duration", each, "is not a length")
            for each in ("0", "-5", "1800", '"1,800"', "30:00", "long")
        ),
        ("step_minutes", "prep=5", "'prep' is not a step of its procedure"),
        ("step_minutes", "45", "such as prepare=20; scan=45"),
        ("patient_key", "1.23E+15", "patient_key is not read: has been turned into a rounded"),
        ("patient_key", "unknown", "which different patients would share"),
        ("name,patient_key", "Example, Ada,", "patient_key is not read: the row has 6 cells"),
        ("board_note,phone", "0400 111", "board_note is not read: the row has 4 cells"),
        ("name,status", "Example, Ada,", "status is taken as booked: the row has 6 cells"),
    ],
)
def test_what_is_not_understood_gives_a_note_and_the_row_is_booked(header, cell, cause):
    booking, [note] = one(sheet(header, cell))
    assert booking == PLAIN and cause in note
    assert not [word for word in ("Ada", "Example", "0400") if word in note]


def test_rows_that_share_a_note_get_it_once():
    rows = "".join(f"{case}{ROW},Odd\n" for case in "XYZ")
    [note] = notes(f"{NAMES},status\n{rows}", facility=MRI)
    assert note.startswith("row 2: ") and note.endswith("(likewise 2 more rows)")


def test_a_long_note_is_cut_and_says_so():
    booking, said = one(sheet("board_note", "x" * 300))
    assert (booking.board_note, said) == (
        "x" * 199 + "…",
        ["row 2: board_note is cut to 200 characters"],
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (sheet("only_resources", "MR-7T"), "row 2: only_resources: 'MR-7T' is not a resource"),
        (sheet("never_resources", "MR-3T; mr9"), "row 2: never_resources: 'mr9' is not a"),
        (sheet("only_resources", "not MR-3T"), "'not MR-3T' is not a resource"),
        (sheet("never_resources", ";"), "must name from 1 to 64 resources"),
        (sheet("never_resources,comments", "ct1,MR-3T,"), "put quotes round a cell"),
        (
            sheet("only_resources", "\n,,,MR-3T"),
            "row 3: only_resources: is in a row with no booking",
        ),
        (sheet("only_resources,Only scanner", ",MR-3T"), "has the column only_resources twice"),
        (sheet("only_resources", "MR-3T", "MR-1.5T"), "row 3: case: 'A' is also in row 2"),
        (sheet("finish_by", "07:00"), "2026-03-16 07:00 is not after the appointment"),
        (sheet("finish_by", "2026-03-17"), "row 2: finish_by: has no time of day"),
        (sheet("finish_by", "soon"), "row 2: finish_by: 'soon' is not a date or time"),
        (sheet("finish_by", "04/05/2026 10:00"), "may be 4 May 2026 or 5 April 2026"),
    ],
)
def test_a_restriction_or_deadline_that_cannot_be_meant_refuses_the_file(content, cause):
    [fault] = faults(content, facility=MRI)
    assert cause in fault


@pytest.mark.parametrize(
    "content",
    [
        sheet("Accession,Exam,Exam date,Scheduled time", "Z,knee,2026-03-20,11:00"),
        sheet("Accession,Accession", "Y,Z"),
        f"Accession,Exam,Scheduled\n{NAMES}\n{ROW}",
        f"Accession;Exam;Scheduled;Room;Status\n{NAMES}\n{ROW}",
        "case,procedure,date,Exam time\nA,brain,2026-03-16 08:00,11:00",
        "case,procedure,date,Exam time\nA,brain,2026-03-16 00:00,08:00",
        f"{NAMES},room,duration\n,,,Morning,(min)\n{ROW},,\nTotal,,,2 rooms,30 min\n{NAMES},,",
        sheet("status", "Cancelled", "Booked"),
        sheet("status", "Booked", "No show"),
    ],
)
def test_the_further_names_spoil_no_file_that_has_the_plain_ones(content):
    assert bookings(content, facility=MRI) == [PLAIN]


def test_a_further_column_gives_no_other_day_to_a_plain_date():
    content = "case,procedure,date,Scheduled\nA,brain,2026-03-16 00:00,2026-03-18 11:00"
    assert one(content)[0].appointment == at("00:00")


def test_a_sheet_with_the_plain_names_is_read_alone():
    book = book_of(["Accession", "Exam", "Scheduled"], ["Z", "x-ray", "never"])
    fill(book.create_sheet("Today"), NAMES.split(","), ROW.split(","))
    booking, [note] = one(saved(book))
    assert booking == PLAIN and note.startswith("the sheet 'Sheet' is left out")


def test_a_repeated_row_loses_no_restriction():
    booking, [note] = one(sheet("room,never_resources", "MR-1.5T,", "MR-3T,MR-3T"))
    assert (booking.booked_resources, booking.never_resources) == (("MR-1.5T",), ("MR-3T",))
    assert note.endswith("counts once; where they differ, the first is read")


def test_a_row_that_books_nothing_needs_only_its_case():
    content = f"{NAMES},status,only_resources\nB,x-ray,,Cancelled,mr9\n"
    assert one(content) == (BookingRow("B", "", 0, None, None, "cancelled"), [])
    assert faults(content.replace("B,", ","), facility=MRI) == ["row 2: case: is empty"]


def test_the_facility_s_names_come_first():
    facility = mapping(
        headers={"#": "case", "Was": "procedure", "Wann": "appointment", "Gerät": "scanner"}
        | {"Comments": "board_note", "Duration": "ignore", "Case": "patient_key"},
        statuses={"Final": "booked"},
        priorities={"1": "emergency"},
        resources={"Raum 2": "MR-3T"},
    )
    content = (
        "#;Was;WANN;Gerät;Comments;Duration;Case;Status;Priority\n"
        "A;brain;2026-03-16 08:00;raum 2;hoist;45;k1;final;1\n"
    )
    said = {"booked_resources": ("MR-3T",), "board_note": "hoist", "patient_key": "k1"}
    assert one(content, facility) == (PLAIN._replace(priority="emergency", **said), [])
    assert read(content, facility).columns.ignored == ["Duration"]
    assert holds_bookings("<stdin>", content.encode())
    assert "booking_columns" in refusal(content).detail


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"headers": {"Gerät": "scaner"}}, "must be 'case', "),
        ({"statuses": {"No show": "no_show", "no-show": "booked"}}, "must mean the same"),
        ({"resources": {"Raum 2": "MR-3"}}, "unknown resource 'MR-3'; did you mean 'MR-3T'"),
        ({"header": {}}, "did you mean 'headers'"),
    ],
)
def test_a_map_that_cannot_be_meant_is_refused(columns, cause):
    with pytest.raises(ValidationError, match=cause):
        mapping(**columns)


def test_a_map_is_stored_only_if_there_is_one():
    facility = mapping(headers={"Gerät": "scanner"})
    assert Facility.model_validate_json(facility.model_dump_json()) == facility
    assert "booking_columns" not in MRI.model_dump()
