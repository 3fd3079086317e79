import struct
import tracemalloc
from datetime import datetime, time

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from streams.files.bookings.archive import MAX_PARTS, MAX_TAGS, MAX_UNPACKED_BYTES
from tests.support.sheets import (
    APART,
    BOOKINGS,
    DAY,
    FIRST,
    MORNING,
    PLAIN,
    SECOND,
    SHEET,
    TOGETHER,
    book_of,
    bookings,
    edited,
    faults,
    fill,
    notes,
    parts_of,
    refusal,
    saved,
    xlsx,
    zipped,
)


def shared(strings, rows):
    """As Excel stores text: once, in a table. `rows` is XML."""
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/strings.xml" ContentType="{kind}"/><Override'
    parts = parts_of(PLAIN)
    types = parts["[Content_Types].xml"].replace(b"<Override", listed.encode(), 1)
    items = "".join(f"<si>{each}</si>" for each in strings)
    changes = {
        "[Content_Types].xml": types,
        "xl/strings.xml": f"<sst {space}>{items}</sst>",
        SHEET: f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>",
    }
    return zipped(parts | changes)


def row_of(*strings):
    return "<row>" + "".join(f'<c t="s"><v>{each}</v></c>' for each in strings) + "</row>"


NAMES = ["<t>case</t>", "<t>procedure</t>", "<t>appointment</t>"]


@pytest.mark.parametrize("storage", ["1900", "1904", "ISO"])
def test_real_dates_and_times_and_numbers_that_look_like_ids(storage):
    book = book_of(
        ["CT list"],
        [],
        [None, *APART],
        [None, (7, "000"), 70450, DAY, time(8, 30), None, (72.5, "0")],
        [None, "Zoé", (71250, "000000"), (DAY, "dddd"), (13.05, "0.00"), "urgent"],
    )
    book.iso_dates = storage == "ISO"
    if storage == "1904":
        book.epoch = CALENDAR_MAC_1904
    assert bookings(saved(book)) == BOOKINGS


def test_a_date_with_no_format_counts_from_its_workbook_s_first_day():
    book = book_of(TOGETHER, ["007", "head", 46097.354166666664 - 1462, None, 72.5])
    book.epoch = CALENDAR_MAC_1904
    assert bookings(saved(book)) == BOOKINGS[:1]


@pytest.mark.parametrize("layout", ["h:mm", "[h]:mm", "h:mm AM/PM", "[$-F400]h:mm:ss"])
def test_a_sum_of_times_that_has_drifted_is_its_minute(layout):
    drifted = (8.5 / 24 - 4e-8, layout)
    assert bookings(xlsx(APART, ["007", "head", DAY, drifted, None, 72.5])) == BOOKINGS[:1]


def test_a_number_is_the_id_that_its_format_shows():
    cells = [7, (7, '"CT-"0000'), (123456, "00\\-000"), (8, "@"), 123456789012345, (9, "0.00")]
    content = xlsx(TOGETHER, *([cell, "head", MORNING] for cell in cells))
    cases = [each.case for each in bookings(content)]
    assert cases == ["7", "CT-0007", "123-456", "8", "123456789012345", "9.00"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([DAY, "head", MORNING], "case: has been turned into a date"),
        ([1234567890123456789, "head", MORNING], "case: has been turned into a rounded number"),
        (["A", "#REF!", MORNING], "procedure: holds the spreadsheet error #REF!"),
        (["A", "head", DAY], "appointment: has no time of day"),
        (["A", "head", (1e12, "yyyy-mm-dd")], "appointment: is a number in a cell that is"),
        (["A", "head", "=C2+1/48"], "appointment: is a formula with no saved result"),
        (["A", "head", MORNING, None, "=70+2"], "weight_kg: is a formula with no saved result"),
        (["A", "head", MORNING, True], "not 'TRUE'"),
    ],
)
def test_a_bad_cell_is_named(row, cause):
    [fault] = faults(xlsx(TOGETHER, FIRST, [], row))
    assert fault.startswith("row 4: ") and cause in fault


def test_a_formula_is_its_saved_result():
    content = xlsx(TOGETHER, ["007", "head", MORNING, "=A9", "=145/2", "=NOT(READ)"])
    content = edited(content, SHEET, "<f>145/2</f><v />", "<f>145/2</f><v>72.5</v>")
    content = edited(content, SHEET, '<c r="D2"><f>A9</f>', '<c r="D2" t="str"><f>A9</f>')
    assert bookings(content) == BOOKINGS[:1]


def test_text_in_several_fonts_or_with_escapes_is_one_text():
    rich = CellRichText("0", TextBlock(InlineFont(b=True), "07"))
    assert bookings(xlsx(TOGETHER, [rich, *FIRST[1:]])) == BOOKINGS[:1]
    cells = ["<t>患者</t><rPh><t>カンジャ</t></rPh>", "<t>head_x000D_</t>", f"<t>{MORNING}</t>"]
    [booking] = bookings(shared([*NAMES, *cells], row_of(0, 1, 2) + row_of(3, 4, 5)))
    assert booking[:3] == ("患者", "head", BOOKINGS[0].appointment)


def test_a_date_that_is_merged_over_rows_counts_for_those_rows_alone():
    rows = [["007", "head", DAY, "8:30", None, 72.5], ["Zoé", "chest", None, "13:05", "urgent"]]
    book = book_of(APART, *rows)
    book.active.merge_cells("C2:C4")
    assert bookings(saved(book)) == BOOKINGS
    for column, value in enumerate(["A", "head", None, "14:00"], 1):
        book.active.cell(5, column, value)
    [fault] = faults(saved(book))
    assert fault.startswith("row 5: appointment: has no date")


def test_every_visible_sheet_with_a_header_is_read_and_the_others_are_named():
    book = book_of(["Read me"])
    fill(book.create_sheet("CT 1"), TOGETHER, FIRST).row_dimensions[2].hidden = True
    fill(book.create_sheet("Old"), TOGETHER, ["X", "gone"]).sheet_state = "hidden"
    book.create_chartsheet("Chart").add_chart(BarChart())
    second = fill(book.create_sheet("CT 2"), TOGETHER, SECOND)
    assert bookings(saved(book)) == BOOKINGS
    assert notes(saved(book)) == [
        "the sheet 'Sheet' is left out: it has no header",
        "the sheet 'Old' is left out: it is hidden",
        "row 2: is hidden or filtered out, and is read even so (sheet 'CT 1')",
    ]
    second["A2"] = "007"
    assert faults(saved(book)) == [
        "row 2: case: '007' is also in row 2, sheet 'CT 1', with other details (sheet 'CT 2')"
    ]


def test_dates_that_excel_swapped_as_it_opened_a_foreign_list_are_refused():
    def after(moment):
        cell = datetime.fromisoformat(moment)
        return xlsx(TOGETHER, ["A", "head", cell], ["B", "head", "13/03/2026 09:00"])

    [fault] = faults(after("2026-12-03 09:00"))
    assert "is 3 December 2026, but the spreadsheet may have misread 12 March 2026" in fault
    assert len(bookings(after("2026-03-12 09:00"))) == 2


def test_what_other_programs_write_is_read():
    small = edited(PLAIN, SHEET, 'ref="A1:E3"', 'ref="A1"')
    odd_style = edited(PLAIN, "xl/styles.xml", '<family val="2" />', '<family val="34" />')
    strict = parts_of(PLAIN)
    for usual in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
        old, new = b"schemas.openxmlformats.org/" + usual, usual.replace(b"2006/", b"")
        strict = {n: data.replace(old, b"purl.oclc.org/ooxml/" + new) for n, data in strict.items()}
    for content in (small, odd_style, zipped(strict)):
        assert bookings(content) == BOOKINGS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"mimetype": "", "content.xml": ""}), "an OpenDocument file (.ods)"),
        (zipped({"bookings.csv": ""}), "a zip file but no workbook"),
        (PLAIN[:-50], "the workbook is damaged"),
        (edited(PLAIN, SHEET, "</sheetData>", ""), "the workbook is damaged"),
    ],
    ids=["ods", "zip", "cut short", "bad XML"],
)
def test_what_is_no_workbook_says_so(content, cause):
    bad = refusal(content)
    assert bad.error == "bad_file" and cause in bad.detail and "save it as" in bad.detail


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_workbook_that_unpacks_to_too_much_is_refused_before_it_is_unpacked():
    content = zipped(parts_of(PLAIN) | {SHEET: b" " * MAX_UNPACKED_BYTES})
    bad, peak = peak_bytes(lambda: refusal(content))
    assert (bad.error, peak < 2**21) == ("too_large", True)
    assert "unpacks to more than 32 MiB" in bad.detail

    understated = content.replace(struct.pack("<I", MAX_UNPACKED_BYTES), struct.pack("<I", 100))
    bad, peak = peak_bytes(lambda: refusal(understated))
    assert (bad.error, peak < 2**21) == ("bad_file", True)


@pytest.mark.parametrize("what", ["parts", "XML tags"])
def test_too_many_parts_or_tags_are_refused(what):
    parts = dict.fromkeys(map(str, range(MAX_PARTS)), b"")
    more = parts if what == "parts" else {SHEET: b"<c/>" * MAX_TAGS}
    bad = refusal(zipped(parts_of(PLAIN) | more))
    assert bad.error == "too_large" and what in bad.detail


def test_a_long_text_that_many_cells_share_is_not_copied_for_each():
    rows = row_of(0, 1, 2) + row_of(3, 3, 3) * 50
    content = shared([*NAMES, f"<t> {'x' * 2**20}</t>"], rows)
    found, peak = peak_bytes(lambda: faults(content))
    assert len(found) == 50 and "case: has more than 1,000 characters" in found[0]
    assert peak < 10 * 2**20


def test_entities_are_not_expanded():
    entity = '<!DOCTYPE worksheet [<!ENTITY name "head">]><worksheet'
    content = edited(edited(PLAIN, SHEET, "<worksheet", entity), SHEET, ">head<", ">&name;<")
    assert refusal(content).error == "bad_file"


def test_a_far_cell_costs_nothing():
    far = '<row r="999999999"><c r="XFD999999999"><v>1</v></c></row></sheetData>'
    assert bookings(edited(PLAIN, SHEET, "</sheetData>", far)) == BOOKINGS
