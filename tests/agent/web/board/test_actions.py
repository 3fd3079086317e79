"""Every action, and taking it back."""

import pytest
from playwright.sync_api import expect

from tests.agent.web.board.clinic import (
    MONDAY,
    arrival,
    at,
    booking,
    config,
    delivery,
    event,
    instant,
    started,
    tick,
)


@pytest.fixture
def screen(clinic, visit):
    """A on ct1 at 09:10, and B after it."""
    clinic.start()
    clinic.send(booking("A", "09:10"), booking("B", "09:30"))
    screen = visit()
    screen.shows("A scan on ct1, 09:10–09:30, planned", "B scan on ct1, 09:30–09:50, planned")
    return screen


def test_a_scanner_fails_the_plan_moves_and_it_comes_back(clinic, screen):
    screen.press("Scanner down")
    screen.answer("Mark as down", What_is_down="ct1", Until="1100")
    screen.shows("A scan on ct2, 09:10–09:40", "B scan on ct2, 09:40–10:10")
    expect(screen.panel("Recent changes")).to_contain_text("ct1 is down until 11:00")

    screen.press("ct1 ✕ Down")
    screen.press("Down…")
    screen.answer("Mark as down", Until="10:30")
    screen.said("ct1 is down until 10:30")
    assert [outage.end for outage in clinic.state().outages] == [instant("10:30")]

    screen.press("Back in service", screen.panel("Resource ct1"))
    expect(screen.panel("Resource ct1")).to_contain_text("In service")
    screen.undo()
    expect(screen.page.locator(".band.outage")).to_have_text("✕ Down until 10:30")


def test_part_of_a_resource_goes_down_later_and_is_called_off(clinic, screen):
    screen.press("chairs 0 of 2 in use")
    screen.press("Down…")
    screen.answer("Mark as down", **{"From: day": "2026-03-03"})
    expect(screen.dialog.get_by_role("alert")).to_contain_text("A day needs a time too")
    screen.answer("+30 min", How_many_of_its_places="1", From="10:00", **{"From: day": MONDAY})
    screen.answer("Mark as down")
    band = screen.page.locator(".band.outage")
    expect(band).to_have_text("✕ 1 of 2 down from 10:00 until 10:30")
    screen.press("Call off")
    expect(band).to_have_count(0)


def test_a_patient_arrives_is_late_does_not_show_and_is_rebooked(clinic, screen):
    panel = screen.select("A")
    screen.press("Arrived", panel)
    screen.shows("A scan on ct1, 09:10–09:30, patient here")
    screen.press("Undo arrival", panel)
    expect(panel).to_contain_text("Not here yet")

    screen.press("Late…", panel)
    for typed, problem in (("soon", "“soon” is not a time"), ("8:00", "08:00 has passed")):
        screen.answer("Mark as late", Expected_at=typed)
        expect(screen.dialog.get_by_role("alert")).to_contain_text(problem)
    screen.answer("Mark as late", Expected_at="10.15")
    screen.shows("A scan on ct1, 10:15–10:35")

    screen.press("No-show", panel)
    expect(screen.bar("A scan")).to_have_count(0)
    screen.undo()
    screen.shows("A scan on ct1, 10:15–10:35")

    screen.press("Cancel case…", panel)
    screen.answer("Cancel the case")
    expect(panel).to_contain_text("Cancelled")
    screen.press("Rebook…", panel)
    screen.answer("Rebook", Appointment="11")
    screen.shows("A scan on ct1, 11:00–11:20")


def test_a_step_starts_runs_over_finishes_and_is_redone(clinic, screen):
    panel = screen.select("A")
    screen.press("Start on…", panel)
    screen.answer("Start", On="ct2")
    screen.shows("A scan on ct2, 09:00–09:30, running")
    screen.press("Undo start", panel)
    expect(panel).to_contain_text("Here, waiting")

    clinic.send(tick("09:10"))
    expect(screen.page.locator(".top time b")).to_have_text("09:10")
    screen.press("Start", panel)
    screen.press("Running over…", panel)
    screen.answer("Set the end", Will_end_at="09:55")
    expect(panel).to_contain_text("09:10–09:55")

    clinic.send(tick("09:58"))
    expect(panel).to_contain_text("Running 3 min over")
    screen.press("Finish", panel)
    expect(panel.locator(".standing")).to_have_text("Finished")
    assert clinic.case("A").runs["scan"].end == instant("09:58")

    screen.press("Redo…", panel)
    screen.answer("Redo")
    expect(panel).to_contain_text("Here, waiting")
    assert clinic.case("A").runs == {}


def test_undoing_a_finish_keeps_the_real_start_and_the_dose(clinic, screen):
    clinic.send(delivery(), booking("P", "09:00", "pet"), started("P", "inject", mbq=280))
    before = clinic.case("P").runs["inject"]
    clinic.send(tick("09:04"))
    expect(screen.page.locator(".top time b")).to_have_text("09:04")

    screen.press("Finish: P")
    screen.shows("P inject on nurse, 09:00–09:04, done")
    screen.undo()
    screen.shows("P inject on nurse, 09:00–09:10, running")
    screen.press("Finish: P")
    screen.press("Undo finish", screen.select("P"))
    screen.shows("P inject on nurse, 09:00–09:10, running")
    assert clinic.case("P").runs["inject"] == before


def test_a_double_click_on_start_does_not_finish(clinic, screen):
    clinic.send(arrival("A"))
    start = screen.page.get_by_role("button", name="Start: A")
    start.click()
    finish = screen.page.get_by_role("button", name="Finish: A")
    finish.dispatch_event("click", {"detail": 2})
    screen.press("Arrived: B")
    screen.said("B has arrived")
    assert not clinic.case("A").runs["scan"].done


def test_a_step_is_pinned_and_unpinned_and_a_rebooking_lifts_its_pin(clinic, screen):
    panel = screen.select("B")
    screen.press("Pin…", panel)
    screen.answer("Pin", Start_at="10:40", On="ct2")
    screen.shows("B scan on ct2, 10:40–11:10, planned, has an alert, pinned")
    expect(panel).to_contain_text("It is pinned to this time.")
    screen.press("Unpin", panel)
    screen.said("B scan is unpinned")
    assert clinic.case("B").pins == {}
    screen.undo()
    assert clinic.case("B").pins["scan"].start == instant("10:40")

    screen.shows("B scan on ct2, 10:40–11:10, planned, has an alert, pinned")
    screen.press("Rebook…", panel)
    screen.answer("Rebook", Appointment="10:00")
    screen.shows("B scan on ct1, 10:00–10:20, planned")
    screen.undo()
    screen.shows("B scan on ct2, 10:40–11:10, planned, has an alert, pinned")


def test_an_expected_batch_is_delivered_with_its_figures_filled_in_and_recalled(clinic, screen):
    batch = {"tracer": "fdg", "batch": "F9", "mbq": 1500, "calibrated_at": at("08:30:20")}
    clinic.send(
        booking("P", "09:05", "pet"), event("tracer.expected", arrives_at=at("10"), **batch)
    )
    screen.shows("P inject on nurse, 10:00")

    screen.press("Tracer delivered")
    expect(screen.dialog.get_by_label("Activity")).to_have_value("1500")
    screen.answer("Record the delivery", Activity="40", Unit="mCi")
    screen.said("Batch F9 is delivered, with 1,480 MBq")
    stored = clinic.state().batches["F9"]
    assert (stored.status, stored.mbq) == ("delivered", 1480)
    assert stored.calibrated_at == instant("08:30:20")

    screen.press("Recall…")
    screen.answer("Recall", Batch="F9")
    expect(screen.panel("Needs attention")).to_contain_text("Unscheduled: no tracerP")
    screen.press("Tracer delivered")
    screen.answer("Record the delivery", Batch="F9", Activity="900")
    expect(screen.dialog.get_by_role("alert")).to_contain_text("Batch F9 was recalled")


def test_an_emergency_is_added_and_only_a_cancelled_id_may_be_used_again(clinic, screen):
    screen.press("Add a case")
    screen.answer("Book without choosing", Case_id="A")
    expect(screen.dialog.get_by_role("alert")).to_contain_text("There is a case A already")
    screen.dialog.get_by_label("The patient is here").check()
    screen.answer("Book without choosing", Case_id="E", Procedure="mri", Priority="emergency")
    screen.shows("E scan on mr1, 09:00–09:30, patient here, emergency")
    screen.undo()
    expect(screen.bar("E scan")).to_have_count(0)

    screen.press("Add a case")
    screen.answer("Book without choosing", Case_id="E", Procedure="ct", Not_before="11:00")
    expect(screen.bar("E scan")).to_have_accessible_name("E scan on ct1, 11:00–11:20, planned")


def test_a_refused_action_says_why(clinic, screen):
    screen.press("Pin…", screen.select("A"))
    only_ct1 = {"id": "ct", "steps": [{"id": "scan", "minutes": {"ct1": 20}}]}
    clinic.send(event("facility.configured", config=config(procedures=[only_ct1])))
    screen.answer("Pin", On="ct2")
    screen.said("Refused: A scan is pinned to 09:10 on ct2. Cause: scan cannot take ct2.")
