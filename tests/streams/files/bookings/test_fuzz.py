"""Whatever the bytes, a file gives sound bookings or a refusal; and good data always comes back."""

import csv
import io
import re
from contextlib import suppress
from datetime import UTC, datetime

from hypothesis import assume, given
from hypothesis import strategies as st

from agent.core.state.model import FloorState
from agent.integrations.bookings.importing import prepare_import
from agent.integrations.export.table import plan_csv
from schemas.parsing import event_json, parse_event
from schemas.plan import Plan
from streams.files.bookings.errors import BadBookings
from streams.files.bookings.formats import holds_bookings
from streams.files.bookings.options import DateOrder
from streams.files.text import utf8_lines
from tests.support.fuzzing import fuzz, garbled
from tests.support.sheets import (
    EXPORT,
    FACILITY,
    HEADER,
    MRI,
    PLAIN,
    SAVED,
    SHEET,
    bookings,
    parts_of,
    read,
    zipped,
)

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
ORDERS = st.sampled_from([None, *DateOrder])
FILES = st.builds(str.encode, st.sampled_from(list(SAVED.values())), ENCODINGS | st.just("cp1252"))
PIECES = [*"0123456789-/.:,+ TZh²٣", "12", "31", "00", "2026", "2099", "46097", "mar", "pm", "utc"]
CELLS = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
PARTS = parts_of(PLAIN)
STORED = ["", "-1", "0", "0.999999999", "60", "1e308", "nan", "inf", "2958465.999999", "PT9H", "x"]
KINDS = ["n", "s", "d", "b", "e", "str", "inlineStr"]
LAYOUTS = {
    "%Y-%m-%dT%H:%M:%S": None,
    "%d/%m/%Y %H:%M": DateOrder.DMY,
    "%m/%d/%Y %I:%M %p": DateOrder.MDY,
    "%d.%m.%Y %H.%M": None,
    "%a, %d %b %Y %H:%M": None,
    "%Y%m%d%H%M": None,
}


def is_taken_or_refused(content, dates=None):
    holds_bookings("", content)
    try:
        found = read(content, dates=dates)
    except BadBookings as bad:
        assert bad.detail and (bad.rows or bad.error in ("bad_file", "too_large"))
        " ".join(map(str, bad.rows)).encode()  # A lone surrogate could not be printed.
    else:
        events = prepare_import(found, FloorState(FACILITY), None).events
        booked = [event.case for event in events if event.type == "case.booked"]
        assert booked == [booking.case for booking in found.locations if booking.books]


@fuzz(200)
@given(garbled(FILES) | st.binary(max_size=40), ORDERS)
def test_damaged_csv(content, dates):
    is_taken_or_refused(content, dates)


@fuzz(150)
@given(garbled(st.just(EXPORT.encode())))
def test_a_damaged_export(content):
    with suppress(BadBookings):
        found = prepare_import(read(content, MRI), FloorState(MRI), None)
        repr((found.columns, *map(str, found.notes))).encode()
        assert all(parse_event(event_json(event)) == event for event in found.events)


@fuzz(150)
@given(st.tuples(CELLS, CELLS, CELLS), ORDERS)
def test_cells_that_look_like_dates_times_and_numbers(cells, dates):
    header = "case;procedure;date;time;weight_kg\n"
    day, hour, weight = cells
    rows = f"A;head;{day};09:00\nB;head;2026-03-16;{hour};{weight}"
    is_taken_or_refused(f"{header}{rows}".encode(), dates)


@fuzz(60)
@given(st.data(), st.sampled_from([SHEET, "xl/styles.xml", "xl/workbook.xml", None]))
def test_damaged_workbooks(data, part):
    damaged = data.draw(garbled(st.just(PARTS[part] if part else PLAIN)))
    is_taken_or_refused(zipped(PARTS | {part: damaged}) if part else damaged)


@fuzz(60)
@given(st.sampled_from("ACE"), st.sampled_from(KINDS), st.integers(0, 2), st.sampled_from(STORED))
def test_any_stored_value(column, kind, style, value):
    cell = f'<c r="{column}2" t="{kind}" s="{style}"><v>{value}</v></c>'
    sheet, count = re.subn(f'<c r="{column}2".*?</c>', cell, PARTS[SHEET].decode())
    assert count == 1
    is_taken_or_refused(zipped(PARTS | {SHEET: sheet}))


@fuzz(100)
@given(
    case=st.text("07aé患,;|\"' =", max_size=6).map("A{}1".format),
    minute=st.integers(26_297_280, 68_000_000),
    layout=st.sampled_from(list(LAYOUTS)),
    separator=st.sampled_from(",;\t"),
    encoding=ENCODINGS,
)
def test_what_is_written_is_read(case, minute, layout, separator, encoding):
    moment = datetime.fromtimestamp(minute * 60, FACILITY.zone_info)
    assume(moment.replace(fold=0).utcoffset() == moment.replace(fold=1).utcoffset())
    text = io.StringIO()
    rows = [HEADER.strip().split(","), [case, "head", moment.strftime(layout)]]
    csv.writer(text, delimiter=separator).writerows(rows)
    [booking] = bookings(text.getvalue().encode(encoding), dates=LAYOUTS[layout])
    assert booking[:3] == (case, "head", minute * 60)


@fuzz(150)
@given(garbled(FILES) | st.binary(max_size=20), st.integers(1, 9))
def test_lines_do_not_depend_on_where_a_pipe_cuts_them(content, size):
    chunks = [content[at : at + size] for at in range(0, len(content), size)]
    assert list(utf8_lines(chunks, "day")) == list(utf8_lines([content], "day"))


@fuzz(100)
@given(st.text('=+-@\t\r\n ",;a\uff1d', min_size=1, max_size=6))
def test_no_cell_of_an_export_is_a_formula_whichever_separator_opens_it(text):
    unscheduled = [{"case": text, "reason": "no_slot", "detail": text}]
    now = datetime(2026, 3, 16, tzinfo=UTC)
    plan = Plan(facility="f", version=1, time=now, solver="repair", unscheduled=unscheduled)
    exported = plan_csv(plan).decode("utf-8-sig")
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(exported, newline=""), delimiter=separator)
        assert not any(cell.strip().startswith(tuple("=+-@")) for row in rows for cell in row)
