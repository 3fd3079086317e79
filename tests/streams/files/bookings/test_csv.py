"""A file as people really save it gives the bookings of a clean one."""

import unicodedata

import pytest

from streams.files.bookings.formats import holds_bookings
from streams.files.bookings.options import MAX_BOOKINGS, MAX_FILE_BYTES, MAX_ROWS
from streams.files.text import known_encoding
from tests.support.sheets import (
    BOOKINGS,
    CLEAN,
    HEADER,
    SAVED,
    bookings,
    faults,
    notes,
    read,
    refusal,
)

ROW = "A,head,2026-03-16 08:30\n"


@pytest.mark.parametrize("kind", SAVED)
def test_each_way_of_saving_gives_the_same_bookings_in_each_encoding(kind):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        content = SAVED[kind].encode(encoding)
        assert bookings(content) == BOOKINGS, encoding
        assert holds_bookings("<stdin>", content), encoding


def test_an_accent_is_the_same_however_it_is_composed():
    assert bookings(unicodedata.normalize("NFD", CLEAN)) == BOOKINGS


@pytest.mark.parametrize(
    ("case", "encoding"), [("Иван", "cp1251"), ("患者", "cp932"), ("Łoś", "cp1250")]
)
def test_a_code_page_can_be_named_and_unicode_overrules_it(case, encoding):
    text = HEADER + ROW.replace("A", case)
    for content in (text.encode(encoding), text.encode(), text.encode("utf-16")):
        assert bookings(content, encoding=encoding)[0].case == case


def test_a_guess_at_the_code_page_is_never_silent():
    [fault] = faults((HEADER + ROW.replace("A", "Иван")).encode("cp1251"))
    assert "does not read as Windows-1252" in fault and "--encoding" in fault
    [note] = notes((HEADER + ROW.replace("A", "Łoś")).encode("cp1250"))
    assert "Windows-1252 gives '£oœ'" in note


def test_a_column_that_is_not_read_may_hold_anything():
    content = b"case,procedure,appointment,name\nZo\xc3\xa9,head,2026-03-16 08:30,\x81\n"
    assert (bookings(content)[0].case, notes(content)) == ("Zoé", [])


@pytest.mark.parametrize("name", ["idna", "base64", "unicode-escape", "klingon", "a\0"])
def test_only_a_character_set_is_an_encoding(name):
    with pytest.raises(ValueError, match="not a known encoding"):
        known_encoding(name)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",head,2026-03-16 08:30,,", "case: is empty"),
        ("1.23E+15,head,2026-03-16 08:30,,", "case: has been turned into a rounded number"),
        ("B\x1b[31m,head,2026-03-16 08:30,,", "case: has a line break, a tab or another control"),
        ("B" * 201 + ",head,2026-03-16 08:30,,", "case: must have at most 200 characters"),
        ("B,head," + "9" * 1001 + ",,", "appointment: has more than 1,000 characters"),
        ("B,haed,2026-03-16 08:30,,", "unknown id or code 'haed'; did you mean 'head'?"),
        ("B,71250,2026-03-16 08:30,,", "did you mean '071250'?"),
        ("B,#N/A,2026-03-16 08:30,,", "procedure: holds the spreadsheet error #N/A"),
        ("B,head,########,,", "appointment: holds the spreadsheet error"),
        ("B,head,2026-03-16,,", "appointment: has no time of day"),
        ("B,head,08:30,,", "appointment: has no date"),
        ("B,head,2026-02-30 08:30,,", "is not a date or time"),
        ("B,head,1926-03-16 08:30,,", "the year must be from 2000 to 2099"),
        ("B,head,2026-03-16 08:30,high,", "must be routine, urgent or emergency, not 'high'"),
        ("B,head,2026-03-16 08:30,,160 lb", "weight_kg: must be kilograms"),
        ("B,head,2026-03-16 08:30,,NaN", "weight_kg: must be kilograms"),
        ("B,head,2026-03-16 08:30,,0", "weight_kg: must be kilograms"),
        ("B,head,2026-03-16 08:30,,72,5", "has 6 cells where the header has 5"),
        ("007,head,2026-03-16 09:30,,", "case: '007' is also in row 2, with other details"),
        ('"B,head,2026-03-16 08:30,,\nC,head,2026-03-16 08:30,,', "opens a cell and does not"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(row, cause):
    [fault] = faults(f"{CLEAN}\n{row}\n")
    assert fault.startswith("row 5: ") and cause in fault


def test_every_bad_row_is_named_as_a_spreadsheet_numbers_it():
    bad = refusal(f'sep=,\n"Two\nlines"\n{HEADER}A,x,y\n{ROW.replace("A", "B")}C,head,\n')
    assert (bad.error, bad.detail) == ("bad_rows", "2 rows are wrong, so nothing was imported")
    assert [row.row for row in bad.rows] == [3, 5]
    assert bad.rows[0].detail.endswith("(line 5 of the text)")
    assert "procedure: " in bad.rows[0].detail and "appointment: " in bad.rows[0].detail


@pytest.mark.parametrize("row", ["Example, Ada,A,head,2026-03-16 08:30", "A,Example"])
def test_a_name_that_slipped_into_another_column_is_not_quoted(row):
    [fault] = faults(f"name,case,procedure,appointment\n{row}\n".replace("A,E", "x,A,E"))
    assert "Example" not in fault and "Ada" not in fault


def test_a_row_that_is_there_twice_counts_once():
    twice = CLEAN + "007,70450,16 March 2026 8:30,,72.5\n"
    assert (bookings(twice), notes(twice)) == (BOOKINGS, ["row 4: repeats row 2, and counts once"])


def test_a_weight_with_no_unit_is_not_taken_for_kilograms_nor_passed_over_in_silence():
    result = read(CLEAN.replace("weight_kg", "Weight").replace("priority", "Priorty"))
    assert [(each.priority, each.weight_kg) for each in result.locations] == [(None, None)] * 2
    assert [note.detail.split()[-1] for note in result.notes] == ["priority", "weight_kg"]


@pytest.mark.parametrize(
    ("column", "meant"),
    [
        ("Prio", "priority"),
        ("How urgent", "priority"),
        ("Deadline", "finish_by"),
        ("Body weight", "weight_kg"),
    ],
)
def test_a_column_that_may_be_an_optional_one_gets_a_note(column, meant):
    [note] = notes(f"{HEADER.strip()},{column}\n{ROW.strip()},1\n")
    assert note.endswith(f"{column!r} is not read; if it should be, name it {meant}")


def test_a_decimal_comma_is_not_lost_in_a_column_with_no_name():
    [fault] = faults(f"{HEADER.strip()},weight_kg,\n{ROW.strip()},72,5\n")
    assert "put quotes round a cell that has ','" in fault


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (HEADER, "no bookings under its header"),
        (ROW, "it has no header"),
        ("case,what,appointment\n" + ROW, "row 1: has no column procedure"),
        ("case,procedure,appointment (UTC)\n" + ROW, "row 1: has no column appointment"),
        (f'"{HEADER.strip()}"\n"{ROW.strip()}"\n', "row 1: has all its columns in one cell"),
        ("case,procedure,time,Time\n" + ROW, "row 1: has the column time twice"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old .xls workbook"),
        (b"%PDF-1.7", "a PDF"),
        (b"<html><table>", "a web page"),
    ],
)
def test_a_file_that_holds_no_bookings_says_why(content, cause):
    bad = refusal(content)
    assert bad.error == "bad_file" and cause in " ".join([bad.detail, *map(str, bad.rows)])


def test_a_file_over_a_limit_is_refused():
    many = HEADER + ROW * (MAX_BOOKINGS + 1)
    for content in (many, CLEAN + "\n" * MAX_ROWS, CLEAN + " " * MAX_FILE_BYTES):
        assert refusal(content).error == "too_large"


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("day.csv", b'{"id": "e1", "procedure": "head"}'),
        ("day.jsonl", b'# one procedure\n{"id": "e1"}'),
        ("<stdin>", '{"procedure": "head"}'.encode("utf-16")),
        ("<stdin>", b""),
    ],
)
def test_events_are_not_taken_for_bookings(name, head):
    assert not holds_bookings(name, head)
