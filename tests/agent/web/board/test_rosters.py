"""Hours on the timeline, changing them, and the remedies of the alerts."""

import re

from playwright.sync_api import expect

from solvers.floor.calendar import staffing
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

TUESDAY, WEDNESDAY = "2026-03-03", "2026-03-04"


def hours(*spans):
    return [{"from": start, "to": end} for start, end in spans]


def department(**changes):
    shifts = [
        {"from": "07:00", "to": "15:00", "units": 2},
        {"from": "15:00", "to": "07:00"},
        {"from": "20:00", "to": "02:00"},
    ]
    resources = [
        {"id": "ct1"},
        {"id": "mr1"},
        {"id": "tech", "open": hours(("07:00", "12:00"), ("12:30", "16:00"))},
        {"id": "night", "open": hours(("19:00", "07:00")), "overtime_minutes": 15},
        {"id": "pool", "shifts": shifts},
        {"id": "porters", "capacity": 2, "open": hours(("07:00", "19:00"))},
    ]
    procedures = [
        {"id": "ct", "steps": [{"id": "scan", "minutes": {"ct1": 10}, "needs": [["tech"]]}]},
        {"id": "mri", "steps": [{"id": "scan", "minutes": {"mr1": 30}}]},
    ]
    return config(resources=resources, procedures=procedures, tracers=[], **changes)


def units(clinic, resource, *times):
    """At each time, given as a clock time or as one and its day."""
    facility, day = clinic.state().facility, instant("12:00") // 86_400
    levels = staffing(facility, facility.resources_by_id[resource], range(day - 2, day + 4))
    moments = [instant(*time.split()) for time in times]
    return [sum(n for start, end, n in levels if start <= moment < end) for moment in moments]


def choose(screen, resource, action):
    screen.page.locator(".labels").get_by_title(resource, exact=True).click()
    screen.press(action, screen.panel(f"Resource {resource}"))


def test_sickness_staying_late_and_cover_for_people_pools_and_nights(clinic, visit):
    clinic.start(department(holidays=[WEDNESDAY]))
    clinic.send(booking("A", "09:10"))
    screen = visit()
    expect(screen.page.locator(".band.shift").first).to_have_text("2 on shift")

    choose(screen, "tech", "Stays late…")
    screen.answer("Stay late")
    expect(screen.panel("Resource tech")).to_contain_text("07:00–12:00, 12:30–17:00")
    choose(screen, "tech", "Off sick…")
    screen.answer("Mark as off sick")
    screen.said("tech is off sick until 17:00")
    expect(screen.panel("Needs attention")).to_contain_text("Unscheduled")
    screen.undo()
    screen.shows("A scan on ct1, 09:10")

    choose(screen, "pool", "Off sick…")
    screen.answer("Mark as off sick")
    expect(screen.page.locator(".labels").get_by_title("pool")).to_contain_text("0 of 1 in use")
    times = "08:00", "14:00", "16:00", "21:00", f"01:00 {TUESDAY}", f"03:00 {TUESDAY}"
    assert units(clinic, "pool", *times) == [2, 1, 1, 2, 2, 1]
    choose(screen, "pool", "Add cover…")
    screen.answer("Add cover", How_many_more="2", From="14:00", Until="17:00")
    screen.said("pool has 2 more 14:00–17:00")
    assert units(clinic, "pool", *times) == [2, 3, 3, 2, 2, 1]

    choose(screen, "porters", "Off sick…")
    screen.answer("Mark as off sick")
    expect(screen.page.locator(".band.outage")).to_have_text("✕ 1 of 2 down until 19:00")

    clinic.send(tick("23:59"), event("clock.tick", time=at("03:00", TUESDAY)))
    expect(screen.page.locator(".top time b")).to_have_text("03:00")
    times = [f"{clock} {TUESDAY}" for clock in ("02:59", "03:00", "06:00", "20:00")]
    choose(screen, "night", "Off sick…")
    screen.answer("Mark as off sick")
    screen.said("night is off sick until 07:00")
    assert units(clinic, "night", *times) == [1, 0, 0, 1]
    screen.undo()
    assert units(clinic, "night", *times) == [1, 1, 1, 1]

    choose(screen, "night", "Add cover…")
    days = {"From: day": WEDNESDAY, "Until: day": WEDNESDAY}
    screen.answer("Add cover", From="10:00", Until="11:00", **days)
    screen.said("night is covered")
    assert units(clinic, "night", f"01:00 {WEDNESDAY}", f"10:30 {WEDNESDAY}") == [0, 1]
    clinic.send(event("clock.tick", time=at("23:00", TUESDAY)))
    expect(screen.page.locator(".band.closed", has_text="Holiday").first).to_be_attached()


def test_each_alert_has_its_remedy_one_click_away(clinic, visit):
    clinic.start(department())
    clinic.send(tick("11:52"))

    def later(clock, *events):
        clinic.send(*({**each, "time": at(clock, MONDAY)} for each in events))

    later("11:52", booking("STROKE", "11:52", priority="emergency"), arrival("STROKE"))
    screen = visit()
    attention = screen.panel("Needs attention")
    expect(attention).to_contain_text("Emergency waiting")
    screen.press("Add cover 12:00–12:30", attention)
    screen.shows("STROKE scan on ct1, 11:52")

    later("11:52", started("STROKE"))
    clinic.send(tick("12:50"))
    expect(attention).to_contain_text("Running well over")
    expect(screen.bar("STROKE scan on ct1")).to_contain_class("over")
    screen.press("Finish", attention)
    expect(attention).to_contain_text("No alerts")

    queue = [booking(case, "13:00", "mri", priority="urgent") for case in ("U1", "U2")]
    queue += [booking("E", "13:00", "mri", priority="emergency"), booking("W", "13:00", "mri")]
    waiting = [each["case"] for each in queue]
    later("13:00", *queue, *map(arrival, waiting))
    screen.shows("W scan on mr1, 14:30")
    screen.press("See next", attention.get_by_role("listitem").filter(has_text="Long waitW"))
    screen.shows("W scan on mr1, 13:30", "E scan on mr1, 13:00")

    later("13:00", *(event("case.cancelled", case=case) for case in waiting))
    later("15:55", booking("LAST", "15:55"), arrival("LAST"))
    for title in "Unscheduled", "Put off to another day":
        expect(attention).to_contain_text(title)
        screen.press("Stay late 16:00–16:15", attention)
        screen.shows("LAST scan on ct1, 15:55")
        if title == "Unscheduled":
            screen.undo()
            later("15:55", event("facility.configured", config=department(max_delay_minutes=1440)))

    later("15:55", booking("WARD", "15:55", "mri", finish_by=at("16:10")))
    screen.press("Change the deadline…", attention)
    screen.answer("Save", Finish_by="17:00")
    expect(attention).to_contain_text("No alerts")


def test_staying_late_makes_room_for_those_left_over_who_were_due_first(clinic, visit):
    clinic.start(department(max_delay_minutes=1440))
    clinic.send(booking("A", "15:55"), booking("B", "15:56"), booking("C", "15:57"))
    screen = visit()
    attention = screen.panel("Needs attention")
    screen.press("Stay late 16:00–16:30", attention.get_by_role("listitem").filter(has_text="dayC"))
    expect(attention).to_contain_text("No alerts")


def test_a_scan_on_a_scanner_that_fails_can_be_redone_from_its_alert(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:00"), started("A", resources=["ct1"]))
    clinic.send(event("resource.down", resource="ct1"))
    screen = visit()
    screen.press("Stop and redo…", screen.panel("Needs attention"))
    screen.answer("Redo")
    screen.shows("A scan on ct2")


def test_a_what_if_redraws_a_pools_staffing(clinic, visit):
    clinic.start(department())
    clinic.send(booking("A", "09:10"))
    screen = visit()
    choose(screen, "pool", "Add cover…")
    screen.answer("See who moves", How_many_more="3", From="10:00", Until="11:00")
    expect(screen.page.locator(".band.shift", has_text="5 on shift")).to_have_count(1)
    assert units(clinic, "pool", "10:30") == [2]


def test_best_slots_know_that_the_patient_is_here(clinic, visit):
    site = department()
    site["procedures"][0]["steps"].insert(0, {"id": "screen", "minutes": 5})
    clinic.start(site)
    clinic.send(tick("12:05"))
    screen = visit()
    screen.press("Add a case")
    screen.dialog.get_by_label("The patient is here").check()
    with screen.page.expect_request("**/best-slots") as asked:
        screen.answer("Find best slots", Case_id="STROKE", Priority="emergency")
    assert asked.value.post_data_json["arrived"] is True
    first = screen.dialog.locator(".slots > li").first
    expect(first.locator("p").first).to_have_text(re.compile(r"^12:\d\d screen$"))
    first.get_by_role("button", name="Book for").click()
    screen.shows("STROKE scan on ct1, 12:30")
    assert clinic.case("STROKE").arrived_at == instant("12:05")
