"""What-if, best slots and uploads: looking before anything changes."""

import io
import re
from datetime import datetime

from openpyxl import Workbook
from playwright.sync_api import Route, expect

from tests.agent.web.board.clinic import arrival, booking, tick
from tests.agent.web.board.screen import is_whole


def test_a_what_if_changes_nothing_until_it_is_applied(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:10"), booking("B", "09:30"))
    screen, before = visit(), clinic.plan()
    what_if = screen.panel("What if")

    def suppose_ct1_fails():
        screen.press("Scanner down")
        screen.answer("See who moves", What_is_down="ct1", Until="11:00")
        expect(what_if).to_contain_text("2 patients would be affected")

    suppose_ct1_fails()
    expect(what_if).to_contain_text("Bscan 09:30 → 09:4010 min later")
    screen.shows("B scan on ct2, 09:40–10:10, planned, would move")
    expect(screen.figure("Last finish")).to_have_text("10:10 now 09:50")
    screen.press("Discard")
    screen.shows("B scan on ct1, 09:30–09:50, planned")
    assert clinic.plan() == before

    suppose_ct1_fails()
    screen.press("No-show", screen.select("A"))
    screen.shows("B scan on ct2, 09:30–10:00")
    assert clinic.plan() == before
    screen.press("Leave out: A is a no-show")
    screen.shows("B scan on ct2, 09:40–10:10")

    clinic.send(booking("C12345", "10:15"))  # The live floor moves on, and the answer follows it.
    screen.shows("C12345 scan on ct2, 10:15–10:45, planned, would move")
    what_if.evaluate("panel => panel.style.width = '12rem'")  # As with longer names of steps.
    assert is_whole(what_if.get_by_role("button", name="C12345"))
    screen.press("Apply")
    screen.said("ct1 is down until 11:00")
    expect(what_if).to_have_count(0)
    assert {row["resources"][0] for row in clinic.plan()["steps"]} == {"ct2"}

    screen.press("What if…")  # An Undo would change the live floor from inside it.
    expect(what_if).to_be_visible()
    assert screen.toast.count() == 0


def test_an_add_on_gets_three_slots_and_the_one_that_is_chosen(clinic, visit):
    clinic.start()
    for case, clock in (("A", "09:10"), ("B", "09:40"), ("C", "10:10")):
        clinic.send(booking(case, clock, "mri"), arrival(case))
    screen = visit()
    screen.press("Add a case")
    screen.answer("Find best slots", Case_id="X", Procedure="mri", Priority="urgent")

    slots = screen.dialog.locator(".slots > li")
    expect(slots).to_have_count(3)
    times = slots.get_by_role("heading").all_inner_texts()
    assert len(set(times)) == 3
    expect(slots.first).to_contain_text(re.compile(r"Moves \d patients?.* min later"))
    expect(slots.last).to_contain_text("Moves nobody")
    assert "X" not in clinic.state().cases

    slots.first.get_by_role("button", name="Preview").click()
    screen.shows(f"X scan on mr1, {times[0]}, planned, would move")
    screen.press("Discard")

    screen.press("Add a case")
    screen.answer("Find best slots", Case_id="X", Procedure="mri", Priority="urgent")
    slots.last.get_by_role("button", name="Book").click()
    screen.shows(f"X scan on mr1, {times[-1]}, planned, urgent")

    screen.press("Add a case")
    screen.answer("Find best slots", Case_id="Y", Procedure="pet")
    expect(screen.dialog.get_by_role("alert")).to_contain_text(
        "It cannot be planned: needs 300 MBq"
    )
    expect(slots).to_have_count(0)


def choose(screen, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    screen.dialog.get_by_label("File", exact=True).set_input_files(file)


def test_an_upload_is_checked_before_any_of_it_is_imported(clinic, visit):
    clinic.start()
    clinic.send(tick("09:00"))
    screen = visit()
    screen.press("Upload bookings")

    rows = "Case;Procedure;Appointment\r\n007;ct;02/03/2026 09:30\r\nZoë;{};02/03/2026 10:00\r\n"
    choose(screen, "bad.csv", rows.format("x-ray").replace("02/03/2026", "2026-03-02").encode())
    expect(screen.dialog).to_contain_text(re.compile("Row 3: .*x-ray"))
    expect(screen.dialog.get_by_role("button", name="Import")).to_have_count(0)

    choose(screen, "monday.csv", rows.format("mri").encode("cp1252"))
    screen.press("Day first (31/12)")
    expect(screen.dialog).to_contain_text("2 bookings: 2 new, 0 changed, 0 unchanged")
    assert clinic.state().cases == {}
    screen.press("Import")
    screen.shows("007 scan on ct1, 09:30–09:50", "Zoë scan on mr1, 10:00–10:30")


def test_an_import_that_outlasts_its_dialog_is_reported_and_closes_no_other(clinic, visit):
    clinic.start()
    clinic.send(tick("09:00"))
    screen = visit()
    held = []
    screen.page.route(re.compile("dry_run=false"), lambda route: held.append(route))
    for answer, words in ((Route.continue_, "Imported a.csv"), (Route.abort, "Not confirmed")):
        screen.press("Upload bookings")
        choose(screen, "a.csv", b"case,procedure,appointment\nA,ct,2026-03-02 09:30\n")
        with screen.page.expect_request(re.compile("dry_run=false")):
            screen.press("Import")
        screen.press("Cancel")
        screen.press("Scanner down")
        answer(held.pop())
        screen.said(words)
        screen.press("Cancel", screen.dialog)


def test_a_workbook_begins_the_day_on_the_event_clock(clinic, visit):
    book, file = Workbook(), io.BytesIO()
    book.active.append(["case", "procedure", "appointment"])
    book.active.append(["=A1", "ct", datetime.fromisoformat("2026-03-02 09:30")])
    book.active["A2"].data_type = "s"
    book.save(file)
    clinic.start()
    screen = visit()

    screen.press("Upload bookings")
    choose(screen, "monday.xlsx", file.getvalue())
    screen.press("Import")
    screen.shows("=A1 scan on ct1, 09:30–09:50")
    screen.press("Nothing until 09:30 →")
    expect(screen.bar("=A1")).to_be_in_viewport()

    screen.page.get_by_text("More", exact=True).click()
    with screen.page.expect_download() as download:
        screen.page.get_by_role("link", name="Download the plan (CSV)").click()
    assert "'=A1" in download.value.path().read_text()
