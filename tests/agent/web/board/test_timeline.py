"""What the board shows."""

import re

from playwright.sync_api import expect

from tests.agent.web.board.clinic import (
    arrival,
    at,
    booking,
    config,
    delivery,
    event,
    started,
    tick,
)

TUESDAY = "2026-03-03"


def test_the_day_is_drawn_to_scale_in_the_facilitys_time(clinic, visit):
    clinic.start()
    clinic.send(
        *(booking("A", "08:00"), started("A", time=at("08:00"), resources=["ct1"])),
        event("step.completed", case="A", step="scan", time=at("08:20")),
        *(booking("B", "08:50"), started("B", time=at("08:50"), resources=["ct1"])),
        *(booking("C", "09:30", priority="urgent"), arrival("C")),
        *(booking("P", "09:20", "pet"), delivery()),
        event("resource.down", resource="ct2", until=at("10:00")),
    )
    screen = visit()
    page = screen.page

    screen.shows(
        "A scan on ct1, 08:00–08:20, done",
        "B scan on ct1, 08:50–09:10, running",
        "C scan on ct1, 09:30–09:50, patient here, urgent",
        "P holds chairs, 09:20–10:25, reserved",
        "P scan on pet1, 10:25–10:45, planned",
    )
    expect(page.locator(".top time")).to_have_text("Mon 2 MarBrussels time09:00")
    rows = page.locator(".labels b")
    expect(rows).to_have_text(["ct1", "ct2", "pet1", "mr1", "chairs", "nurse"])
    expect(page.locator(".band.outage")).to_have_text("✕ Down until 10:00")
    expect(page.locator(".band.closed").first).to_have_text("Closed")
    expect(page.locator(".band.overtime")).to_have_text("Overtime")
    # Each state has a mark, and so does not rest on colour.
    for case, marks in (("A", "✓"), ("B", "▶"), ("C", "!●")):
        expect(screen.bar(f"{case} scan")).to_contain_text(marks)
    for name, value in (("Done", "1 of 4"), ("Under way", "1"), ("Last finish", "10:45")):
        expect(screen.figure(name)).to_have_text(value)

    running, now = (each.bounding_box() for each in (screen.bar("B"), page.locator(".now-line")))
    assert abs(running["x"] + running["width"] / 2 - now["x"]) <= 2


def test_a_selected_case_shows_its_path_its_window_and_its_reasons(clinic, visit):
    clinic.start()
    clinic.send(delivery(), booking("P", "09:00", "pet"), booking("Q", "09:00", "pet"))
    clinic.send(arrival("P"), arrival("Q"), started("P", "inject"))
    clinic.send(event("step.delayed", case="P", step="inject", expected_end=at("09:40")))
    screen = visit()
    screen.bar("Q inject").click()

    panel = screen.panel("Case Q")
    expect(panel).to_contain_text("nurse has P until 09:40")
    expect(panel).to_contain_text("300 MBq from F1")
    expect(panel).to_contain_text("Uptake window 10:45–11:05✓ Inside it")
    expect(panel).to_contain_text(re.compile(r"At 09:00, inject went \d+ min later: .*P"))
    expect(screen.page.locator(".bar[aria-pressed=true]")).to_have_count(3)
    expect(screen.page.locator(".window")).to_have_text("Uptake window 10:45–11:05")
    expect(screen.page.locator(".path path")).to_have_count(1)


def test_a_resource_with_a_free_place_is_not_blamed_for_a_wait(clinic, visit):
    shared = config()
    shared["procedures"][1]["steps"] = [
        {"id": "scan", "minutes": 30, "needs": [["chairs"], ["mr1"]]}
    ]
    clinic.start(shared)
    clinic.send(booking("A", "09:00", "mri"), started("A"), booking("B", "09:05", "mri"))
    expect(visit().select("B")).to_contain_text("mr1 has A until 09:30")


def test_the_panels_follow_tracer_sar_and_trouble(clinic, visit):
    clinic.start()
    clinic.send(booking("P", "09:10", "pet"), booking("M", "09:00", "mri"), started("M"))
    screen = visit()
    attention, tracer = screen.panel("Needs attention"), screen.panel("Tracer")
    sar = screen.panel("SAR headroom")
    expect(attention).to_contain_text("Unscheduled: no tracerP")
    expect(screen.page.get_by_role("button", name="Needs attention: 1")).to_be_visible()
    expect(sar).to_contain_text("No recent reading")

    clinic.send(delivery(2000))
    expect(attention).to_contain_text("No alerts")
    expect(tracer).to_contain_text("2,000 MBq now")
    # At 10:30, by the decay law: 2000 × 2^(−90/110) − 300 × 2^(−80/110).
    expect(tracer.get_by_role("img")).to_have_accessible_name(re.compile("953 MBq left at 10:30"))
    expect(tracer.get_by_title("P: 300 MBq at 09:10")).to_be_visible()

    reading = {"resource": "mr1", "seconds": 360}
    clinic.send(event("sar.reading", time=at("09:06"), w_per_kg=1.5, **reading))
    expect(sar).to_contain_text("25% left")
    clinic.send(event("sar.reading", time=at("09:12"), w_per_kg=3, **reading))
    expect(sar).to_contain_text("⚠ Over the limit")
    expect(attention).to_contain_text("Over the SAR limit")


def test_users_text_stays_text(clinic, visit):
    name, other = "<script>", '<img src=x onerror="document.title=1">'
    odd = config("<b>a/b?#%", resources=[{"id": "<i>ct"}], tracers=[])
    odd["procedures"] = [{"id": "<u>", "steps": [{"id": "<s>", "minutes": {"<i>ct": 40}}]}]
    clinic.start(odd)
    for case in (name, other, "__proto__"):
        clinic.send(booking(case, "09:00", "<u>", facility=odd["id"]))
    screen = visit()

    screen.shows("<script> <s> on <i>ct, 09:00–09:40")
    screen.select(other)
    screen.press("Late…", screen.select(name))
    expect(screen.dialog.get_by_role("heading")).to_have_text("<script> is late")
    screen.answer("Mark as late", Expected_at="11:00")
    screen.said("<script> is expected at 11:00")
    expect(screen.panel("Recent changes")).to_contain_text("<script> is delayed until 11:00")
    expect(screen.bars).to_have_count(3)
    expect(screen.page.locator("body :is(script, i, u, s, img[src=x])")).to_have_count(0)
    expect(screen.page).to_have_title("<b>a/b?#% · Slotwise")


def test_switching_facility_changes_the_floor_the_zone_and_the_address(clinic, visit):
    clinic.start(config(), config("south", timezone="Asia/Kathmandu"), config("unopened"))
    clinic.send(booking("N", "09:30"), booking("S", "09:30", facility="south"))
    screen = visit()
    screen.select("N")

    screen.press("south")
    screen.shows("S scan on ct1, 14:15–14:35")
    expect(screen.bars).to_have_count(1)
    screen.press("Arrived: S")
    screen.said("S has arrived")
    assert clinic.state("south").cases["S"].arrived_at
    screen.page.reload()
    screen.shows("S scan")

    screen.press("unopened")
    expect(screen.page.get_by_text("The day has not begun")).to_be_visible()
    screen.page.goto(f"{clinic.url}/?facility=atlantis")
    expect(screen.page.get_by_text("No such facility")).to_be_visible()


def test_clock_changes_keep_lengths_true_and_typed_times_meant(clinic, visit):
    def book(time, appointment, case):
        fields = {"case": case, "procedure": "mri", "appointment": appointment}
        clinic.send(event("case.booked", time=time, **fields))

    clinic.start()
    book("2026-10-25T02:40:00+02:00", "2026-10-25T02:45:00+02:00", "A")
    screen = visit(timezone_id="America/New_York")
    screen.shows("A scan on mr1, 02:45–02:15")
    screen.press("Late…", screen.select("A"))
    screen.answer("Mark as late", Expected_at="2:20")
    screen.shows("A scan on mr1, 02:20–02:50")
    assert clinic.plan()["steps"][0]["start"] == "2026-10-25T02:20:00+01:00"

    for month in ("2026-11-20", "2026-12-15", "2027-01-10", "2027-02-05", "2027-03-03"):
        clinic.send(event("clock.tick", time=at("09:00", month)))
    book("2027-03-28T01:40:00+01:00", "2027-03-28T01:45:00+01:00", "B")
    screen.shows("B scan on mr1, 01:45–03:15")
    screen.press("Late…", screen.select("B"))
    screen.answer("Mark as late", Expected_at="2:30")
    expect(screen.dialog.get_by_role("alert")).to_have_text("The clocks skip 2:30 on that day.")


def test_a_new_facility_file_redraws_the_rows(clinic, visit):
    clinic.start()
    clinic.send(tick("09:00"))
    screen = visit()
    expect(screen.page.get_by_text("No cases are booked yet.")).to_be_visible()
    larger = config()
    larger["resources"].append({"id": "ct3"})
    clinic.send(event("facility.configured", config=larger))
    expect(screen.page.locator(".labels b").last).to_have_text("ct3")


def test_blocks_show_their_group_and_whether_they_are_released(clinic, visit):
    blocks = [
        {"lab": "mr1", "day": day, "from": "08:00", "to": "11:00", "group": group}
        for day, group in (("mon", "neuro"), ("tue", "cardiac"))
    ]
    with_blocks = config(block_plan={"blocks": blocks, "release_at": "10:00"})
    with_blocks["procedures"] += [
        {**with_blocks["procedures"][1], "id": group, "group": group}
        for group in ("neuro", "cardiac")
    ]
    clinic.start(with_blocks)
    clinic.send(event("case.booked", case="M", procedure="mri", appointment=at("08:30", TUESDAY)))
    screen = visit()
    bands = screen.page.locator(".band.block")

    expect(bands).to_have_text(["neuro · released", "cardiac · kept"])
    expect(screen.select("M")).to_contain_text("mr1 is kept for cardiac until then.")
    screen.press("mr1 Free")
    expect(screen.panel("Resource mr1")).to_contain_text(
        "Kept for cardiac until its release, 10:00"
    )
    clinic.send(tick("10:00"))
    expect(bands).to_have_text(["neuro · released", "cardiac · released"])
