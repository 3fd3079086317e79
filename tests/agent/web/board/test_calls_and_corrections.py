"""The call list, corrections, stale dialogs and a case's history, in a browser."""

import json
import urllib.request

from playwright.sync_api import expect

from agent.web.access.settings import AccessSettings
from tests.agent.web.board.clinic import (
    MONDAY,
    arrival,
    at,
    booking,
    config,
    event,
    instant,
    started,
    tick,
)


def test_a_ward_is_told_and_the_history_has_it_after_a_restart(clinic, visit):
    facility = config(case_link="https://ris.example/exam?acc={case}&tab=1")
    clinic.start(facility)
    name = "A&b/#'"
    down = event("resource.down", resource="mr1", until=at("10:32"))
    clinic.send(booking(name, "09:30", "mri", sent_by="ris"), down)
    screen = visit()
    calls = screen.panel("Call list")
    expect(calls).to_contain_text("09:30 → 10:30")
    link = "https://ris.example/exam?acc=A%26b%2F%23%27&tab=1"
    expect(calls.get_by_role("link")).to_have_attribute("href", link)
    screen.press(f"Told: {name}")
    expect(calls).to_contain_text("Nobody needs a new time")
    screen.undo()
    screen.press(f"Told: {name}")
    expect(calls).to_contain_text("Nobody needs a new time")

    clinic.send(event("case.told", case=name, start=at("11:30"), sent_by="anna"))
    expect(calls).to_contain_text("11:30 → 10:30")
    screen.press("Undo", screen.toast)
    screen.said("has been given another time since")

    clinic.stop()
    clinic.start(facility)
    history = visit().select(name).get_by_role("group", name="History").get_by_role("listitem")
    expect(history.first).to_have_text("09:00Told 11:30anna")
    expect(history.last).to_have_text("09:00Booked for 09:30ris")


def test_times_are_given_late_corrected_and_refused(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:10"), tick("09:45"))
    screen = visit()
    panel = screen.select("A")

    def correct(verb, time):
        screen.press(f"{verb} at…", panel)
        screen.answer("Set the time", **{f"{verb}_at": time})

    correct("Arrived", "9:05")
    expect(panel).to_contain_text("arrived 09:05")
    correct("Started", "9:50")
    expect(screen.dialog.get_by_role("alert")).to_contain_text("09:50 is still to come")
    screen.answer("Set the time", Started_at="9:00")
    expect(screen.dialog.get_by_role("alert")).to_contain_text("the patient arrived at 09:05")
    screen.answer("Set the time", Started_at="9:12")
    screen.shows("A scan on ct1, 09:12")
    correct("Finished", "9:30")
    screen.shows("A scan on ct1, 09:12–09:30, done")
    correct("Finished", "9:40")
    screen.shows("A scan on ct1, 09:12–09:40, done")
    screen.undo()
    screen.shows("A scan on ct1, 09:12–09:30, done")
    expect(panel).to_contain_text("09:45scan finished at 09:30 (correction)")


def test_nothing_acts_on_a_case_that_has_changed(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:00"), booking("B", "09:30"), arrival("A"))
    screen = visit()
    panel = screen.select("A")
    screen.press("Cancel case…", panel)
    clinic.send(started("A", resources=["ct2"]), tick("09:05"))
    screen.shows("A scan on ct2, 09:00–09:30, running")
    screen.answer("Cancel the case")
    expect(screen.dialog.get_by_role("alert")).to_contain_text("A has changed in the meantime")
    screen.press("Cancel", screen.dialog)

    # A plan that moves and a call are no change, and Undo gives the start back.
    screen.press("Cancel case…", panel)
    clinic.send(event("case.told", case="A", start=at("09:00")), tick("09:31"))
    expect(screen.page.locator(".top time b")).to_have_text("09:31")
    screen.answer("Cancel the case")
    expect(panel).to_contain_text("Undo cancellation")
    screen.undo()
    screen.shows("A scan on ct2, 09:00")

    screen.press("Arrived: B")
    screen.said("B has arrived")
    clinic.send(started("B", time=at("09:31")))
    screen.shows("B scan on ct1, 09:31–09:51, running")
    screen.press("Undo", screen.toast)
    screen.said("Not undone: B has arrived. Cause: B has changed in the meantime (now: running)")

    def overtaken(route):
        clinic.send(event("step.completed", case="A", step="scan", time=at("09:29")))
        route.continue_()

    screen.page.route("**/v1/events", overtaken)
    screen.press("Undo start", panel)
    screen.said("Refused: A scan has not started. Cause: A has changed in the meantime")
    assert clinic.case("A").runs["scan"].end == instant("09:29")


def test_only_an_operator_is_sent_names(clinic):
    operator, viewer = "o" * 32, "v" * 32
    clinic.start(access=AccessSettings(operator_tokens=(operator,), viewer_tokens=(viewer,)))
    clinic.send(booking("A", "09:00", sent_by="anna"))

    def first_line(path, token):
        headers = {"Authorization": f"Bearer {token}"}
        request = urllib.request.Request(f"{clinic.url}/board/north/{path}", headers=headers)
        with urllib.request.urlopen(request) as response:
            return response.readline().decode()

    booked = {"type": "case.booked", "time": instant("09:00"), "moment": instant("09:00")}
    assert json.loads(first_line("history?case=A", viewer)) == [booked]
    assert json.loads(first_line("history?case=A", operator)) == [booked | {"sent_by": "anna"}]
    frame = first_line("floor", viewer)
    assert "case:A" in frame and "anna" not in frame


def test_neither_a_what_if_nor_a_change_of_hours_overwrites_what_came_since(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:00"))
    screen = visit()

    def pet1_works(until):
        opening = [{"from": "08:00", "to": until}]
        clinic.send(event("resource.hours", resource="pet1", date=MONDAY, open=opening))
        expect(screen.panel("Resource pet1")).to_contain_text(until)

    screen.press("pet1 Free")
    screen.press("Stays late…")
    pet1_works("11:00")
    screen.answer("Stay late")
    expect(screen.dialog.get_by_role("alert")).to_contain_text("pet1's hours have changed")
    screen.press("Cancel", screen.dialog)
    screen.press("Stays late…")
    screen.answer("Stay late", Until="12:45")
    expect(screen.panel("Resource pet1")).to_contain_text("12:45")
    pet1_works("14:00")
    screen.press("Undo", screen.toast)
    screen.said("Not undone: pet1 stays until 12:45")

    def started_meanwhile(route):
        clinic.send(started("A"))
        route.continue_()

    screen.page.route("**/what-if", started_meanwhile)
    screen.press("Cancel case…", screen.select("A"))
    screen.answer("See who moves")
    expect(screen.panel("What if")).to_contain_text("A has changed in the meantime")
    expect(screen.page.get_by_role("button", name="Apply")).to_be_disabled()
