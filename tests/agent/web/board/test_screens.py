"""The keyboard, a tablet, the wall, and the waiting room."""

import re
import urllib.request

import pytest
from playwright.sync_api import expect

from tests.agent.web.board.clinic import arrival, at, booking, config, event, started
from tests.agent.web.board.screen import is_whole


@pytest.fixture
def day(clinic):
    clinic.start()
    clinic.send(booking("A", "09:10"), booking("B", "09:32"), booking("M", "09:40", "mri"))


def type_keys(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_the_day_is_run_by_keyboard_alone(clinic, day, visit):
    screen = visit()
    page, panel = screen.page, screen.panel("Case M")
    screen.shows("M scan")

    type_keys(page, "t", "ArrowRight")
    expect(screen.bar("B scan")).to_be_focused()
    type_keys(page, "ArrowDown", "Enter")
    expect(panel).to_be_focused()
    type_keys(page, "Tab", "Tab", "Enter")
    screen.shows("M scan on mr1, 09:40–10:10, patient here")
    expect(panel).to_be_focused()  # The button that had the focus has gone.
    type_keys(page, "Escape")
    expect(screen.bar("M scan")).to_be_focused()

    clinic.send(event("patient.delayed", case="A", expected=at("11:00")))
    screen.shows("A scan on ct1, 11:00")
    expect(screen.bar("M scan")).to_be_focused()

    type_keys(page, "d", *["Tab"] * 6)  # Past From, and the four stops of its day.
    type_keys(page, *"945", "Enter")
    screen.said("ct1 is down until 09:45")
    type_keys(page, "u", "Enter")
    screen.said("Undone")

    type_keys(page, "/", "b", "Enter")
    expect(screen.panel("Case B")).to_be_focused()
    type_keys(page, "?")
    expect(screen.dialog).to_contain_text("Keyboard shortcuts")
    type_keys(page, "Escape")
    expect(screen.panel("Case B")).to_be_focused()

    width = screen.bar("B scan").bounding_box()["width"]
    type_keys(page, "+")
    assert screen.bar("B scan").bounding_box()["width"] > width


def test_a_tablet_needs_no_sideways_scrolling_and_has_buttons_for_fingers(day, visit):
    screen = visit(viewport={"width": 768, "height": 1024}, has_touch=True, is_mobile=True)
    screen.bar("A scan").tap()
    arrived = screen.panel("Case A").get_by_role("button", name="Arrived", exact=True)
    expect(arrived).to_be_in_viewport(ratio=1)
    assert arrived.bounding_box()["height"] >= 44
    assert screen.page.evaluate("document.documentElement.scrollWidth") == 768
    arrived.tap()
    screen.said("A has arrived")


def test_a_tablet_on_its_side_cuts_no_step_short_and_a_message_covers_no_control(day, visit):
    screen = visit(viewport={"width": 1024, "height": 768}, has_touch=True)
    screen.press("Arrived: A")
    screen.said("A has arrived")
    toast = screen.toast.bounding_box()
    header, toolbar = (screen.page.locator(part).bounding_box() for part in (".top", ".toolbar"))
    assert header["height"] <= toast["y"] <= toolbar["y"] - toast["height"]
    assert is_whole(screen.panel("Up next").locator(".what").first)


def test_after_midnight_times_fit_and_a_patient_who_is_here_counts(clinic, visit):
    clinic.start()
    night = {"time": at("23:30"), "case": "A1"}
    clinic.send(
        event("case.booked", procedure="ct", appointment=at("00:40", "2026-03-03"), **night),
        event("patient.arrived", **night),
    )
    screen = visit(viewport={"width": 768, "height": 1024})
    screen.shows("A1 scan on ct1, Tue 00:40–01:00")
    expect(screen.figure("Waiting")).to_have_text("1")

    screen.page.goto(f"{clinic.url}/waiting-room")
    ticket = screen.page.get_by_role("listitem")
    expect(ticket).to_contain_text("Tue about 00:40")
    assert is_whole(ticket)
    assert ticket.locator(".expected").bounding_box()["height"] < 70


def test_a_wall_screen_offers_nothing_to_press_and_shows_every_row_in_turn(clinic, visit):
    large = config()
    large["resources"] += [{"id": f"room{number}"} for number in range(8)]
    clinic.start(large)
    clinic.send(booking("A", "09:10"))
    size = {"width": 1920, "height": 1080}
    screen = visit("/?wall", viewport=size, before=lambda page: page.clock.install())

    screen.bar("A scan").click()
    expect(screen.panel("Case A")).to_have_count(0)
    expect(screen.page.get_by_role("button", name=re.compile("Add|Arrived"))).to_have_count(0)
    last_row = screen.page.locator(".labels button").last
    expect(last_row).not_to_be_in_viewport()
    screen.page.clock.fast_forward(12_000)
    expect(last_row).to_be_in_viewport()


def test_the_waiting_room_gets_ticket_codes_and_times_and_nothing_else(clinic, day, visit):
    clinic.send(booking("secret-1", "09:00", "pet"), arrival("secret-1"))
    clinic.send(
        booking("secret-2", "16:00"), booking("secret-3", "09:00", "mri"), started("secret-3")
    )
    board, room = visit(), visit("/waiting-room")
    code = {
        case: board.select(case).locator(".ticket b").inner_text()
        for case in ("A", "B", "M", "secret-1")
    }
    board.shows("B scan on ct1, 09:32")
    expect(room.page.get_by_role("listitem")).to_have_text(
        [
            f"{code['A']}about 09:10",
            f"{code['B']}about 09:35",
            f"{code['M']}about 09:40",
            f"{code['secret-1']}Please ask at the desk",
        ]
    )
    board.page.get_by_role("searchbox").fill(code["B"].lower())
    board.page.keyboard.press("Enter")
    expect(board.panel("Case B")).to_be_visible()

    clinic.send(started("A"))
    expect(room.page.get_by_role("listitem")).to_have_count(3)
    with urllib.request.urlopen(f"{clinic.url}/board/north/waiting-room") as stream:
        sent = stream.readline().decode()
    assert code["B"] in sent
    assert not re.search(r'secret|"[ABM]"|ct1|mri|scan|pet', sent)
