"""What-if, best slots and uploads: looking before anything changes."""

import io
import re
from datetime import datetime

from openpyxl import Workbook
from playwright.sync_api import Route, expect

from tests.agent.web.board.clinic import MONDAY, arrival, at, booking, event, tick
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


def suppose_mr1_is_down(clinic, visit):
    """A, at 09:10, is shown 5 minutes later."""
    clinic.start()
    clinic.send(booking("A", "09:10", "mri"))
    screen = visit()
    screen.press("Scanner down")
    screen.answer("See who moves", What_is_down="mr1", Until="09:15")
    expect(screen.panel("What if")).to_contain_text("Ascan 09:10 → 09:155 min later")
    return screen


def an_emergency():
    return booking("E", "09:00", "mri", priority="emergency", step_minutes={"scan": 10})


def just_before(screen, path, happen):
    """Lets something happen on the floor while the page's next request is on its way."""
    screen.page.route(re.compile(path), lambda route: (happen(), route.continue_()), times=1)


def test_apply_shows_what_differs_and_asks(clinic, visit):
    screen = suppose_mr1_is_down(clinic, visit)
    just_before(screen, "what-if$", lambda: clinic.send(an_emergency()))
    screen.press("Apply")
    expect(screen.dialog).to_contain_text("Ascan: shown 09:15, now 09:2510 min later")
    assert not clinic.state().outages
    screen.press("Cancel")
    expect(screen.panel("What if")).to_contain_text("This has changed since you first asked")

    late = event("patient.delayed", case="A", expected=at("10:05"))
    just_before(screen, "what-if$", lambda: clinic.send(late))
    screen.press("Apply")
    expect(screen.dialog).to_contain_text("shown 09:25, now 10:05")
    screen.press("Apply anyway")
    screen.said("mr1 is down until 09:15")
    assert clinic.state().outages


def test_a_live_plan_that_breaks_with_its_preview_is_told_and_can_be_undone(clinic, visit):
    screen = suppose_mr1_is_down(clinic, visit)
    just_before(screen, "v1/events$", lambda: clinic.send(an_emergency()))
    screen.press("Apply")
    told = screen.panel("Not as previewed")
    expect(told).to_contain_text("Ascan: shown 09:15, now 09:2510 min later")
    screen.press("Undo", told)
    screen.said("Undone: mr1 is down")
    expect(told).to_have_count(0)
    screen.shows("A scan on mr1, 09:10–09:40")


def test_a_slot_that_has_gone_is_not_booked_without_asking(clinic, visit):
    clinic.start()
    clinic.send(tick("09:00"))
    screen = visit()
    screen.press("Add a case")
    screen.answer("Find best slots", Case_id="X", Procedure="mri")
    book = screen.dialog.get_by_role("button", name="Book for 09:00")
    expect(book).to_be_visible()
    clinic.send(an_emergency())
    book.click()
    expect(screen.dialog).to_contain_text("Xscan: shown 09:00, now 09:10")
    screen.press("Cancel")
    assert "X" not in clinic.state().cases


def test_a_what_if_draws_the_hours_and_the_pin_that_it_supposes(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:10"))
    screen = visit()
    screen.shows("A scan on ct1")
    hours = {"type": "resource.hours", "resource": "ct2", "date": MONDAY}
    hours["open"] = [{"from": "09:30", "to": "11:00"}]
    pin = {"type": "step.pinned", "case": "A", "step": "scan", "resources": ["ct2"]}
    closed = screen.page.locator(".closed")
    before = closed.count()
    screen.page.evaluate(
        """async (events) => {
            const main = document.querySelector("script[type=module]").src;
            const { addToWhatIf } = await import(new URL("../actions/what-if.js", main));
            addToWhatIf({ label: "Suppose", events });
        }""",
        [hours, pin],
    )
    screen.shows("A scan on ct2, 09:30–10:00")
    expect(screen.bar("A scan")).to_have_accessible_name(re.compile("pinned"))
    assert closed.count() > before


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
