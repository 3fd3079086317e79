"""Bookings, arrivals, cancellations and aliases."""

from agent.core.state.model import Draw
from tests.support.folded_floor import at


def test_a_booking_by_code_with_no_appointment_is_for_now(floor):
    receipt = floor.send("case.booked", "08:15", case="A", procedure="78815", id="b1")
    assert (receipt.status, receipt.replan, receipt.causes) == ("accepted", True, ("b1",))
    assert receipt.notes[0].text == "A was booked for 08:15"
    assert (floor.case().procedure, floor.case().appointment) == ("pet", at("08:15"))


def test_booking_again_keeps_priority_and_weight_unless_given(floor):
    floor.book(priority="urgent", weight_kg=80)
    for minute in range(1, 40):
        floor.book(procedure="ct", appointment="11:00", time=f"08:{minute:02}")
    case = floor.case()
    assert (case.procedure, case.appointment) == ("ct", at("11:00"))
    assert (case.priority, case.weight_kg) == ("urgent", 80)
    assert len(case.reports) == 16


def test_booking_a_case_under_way_changes_only_its_priority(floor):
    floor.book()
    floor.step("started", "inject", "09:00")
    floor.book(procedure="ct", appointment="11:00", time="09:01", priority="emergency")
    case = floor.case()
    assert (case.procedure, case.appointment, case.priority) == ("pet", at("09:00"), "emergency")


def test_a_late_change_of_procedure_does_not_undo_a_start(floor):
    floor.book()
    floor.step("started", "inject", "09:00")
    floor.book(procedure="ct", time="08:30")
    assert (floor.case().procedure, list(floor.case().runs)) == ("pet", ["inject"])


def test_a_patient_rebooked_for_tomorrow_is_no_longer_here(floor):
    floor.book()
    floor.send("patient.arrived", "08:50", case="A")
    floor.book(appointment="10:00", time="08:55")
    assert floor.case().arrived_at == at("08:50")
    floor.book(appointment="3 09:00", time="08:56")
    assert floor.case().arrived_at is None


def test_the_newest_word_on_the_patient_stands(floor):
    floor.book()
    floor.send("patient.delayed", "08:40", case="A", expected="09:30")
    assert floor.case().expected_at == at("09:30")
    floor.send("patient.arrived", "09:10", case="A")
    assert not floor.send("patient.delayed", "09:05", case="A", expected="10:00").replan
    assert (floor.case().arrived_at, floor.case().expected_at) == (at("09:10"), None)


def test_an_arrival_revives_a_no_show_and_only_a_booking_a_cancellation(floor):
    floor.book()
    floor.send("case.no_show", "09:20", case="A")
    assert floor.case().status == "no_show"
    floor.send("patient.arrived", "09:30", case="A")
    assert floor.case().status == "booked"
    floor.send("case.cancelled", "09:40", case="A")
    assert not floor.send("patient.arrived", "09:50", case="A").replan
    assert floor.case().status == "cancelled"
    floor.book(time="10:00")
    assert floor.case().status == "booked"


def test_a_cancelled_case_frees_everything_but_its_dose(floor):
    floor.deliver()
    floor.book()
    floor.step("started", "inject", "09:00")
    floor.send("case.cancelled", "09:05", case="A")
    floor.step("completed", "inject", "09:10")
    floor.book(appointment="14:00", time="09:30")
    assert (floor.case().runs, floor.case().held) == ({}, {})
    assert not any(floor.state.users.values())
    assert floor.state.spent == (Draw("F1", at("09:00"), 300),)


def test_a_booking_that_shares_an_alias_is_the_same_case(floor):
    floor.book(aliases=["order-1"])
    floor.book("acc-1", appointment="09:30", time="08:10", aliases=["order-1"])
    floor.send("patient.arrived", "09:00", case="acc-1")
    assert list(floor.state.cases) == ["A"]
    assert (floor.case().appointment, floor.case().arrived_at) == (at("09:30"), at("09:00"))


def test_a_booking_that_links_two_cases_keeps_what_was_known_of_both(floor):
    floor.book("visit-1", priority="urgent", aliases=["v"])
    floor.book("order-1", time="08:01")
    floor.step("started", "inject", "09:00", "order-1", resources=["nurse2"])
    floor.book("acc-1", time="09:01", aliases=["v", "order-1"])
    (case,) = floor.state.cases.values()
    assert (case.id, case.aliases) == ("order-1", ("acc-1", "v", "visit-1"))
    assert (case.priority, case.runs["inject"].resources) == ("urgent", ("injector", "nurse2"))
    assert floor.step("completed", "inject", "09:10", "visit-1").replan


def test_two_different_exams_under_way_are_not_merged(floor):
    floor.book()
    floor.book("C", "ct")
    floor.step("started", "inject", "09:00")
    floor.step("started", "scan", "09:00", "C")
    floor.refuses("alias_conflict", "case.booked", "09:01", case="A", procedure="ct", aliases=["C"])


def test_a_step_that_starts_after_a_cancellation_makes_it_void(floor):
    floor.deliver()
    floor.book()
    floor.step("started", "inject", "09:00")
    floor.step("started", "scan", "10:05")
    assert not floor.send("case.cancelled", "09:30", case="A").replan
    assert (floor.case().status, floor.state.spent) == ("booked", ())
    floor.send("case.cancelled", "10:10", case="A")
    assert floor.case().status == "cancelled"
    floor.step("started", "scan", "10:11")
    assert (floor.span("inject")[0], floor.span("scan")[0]) == ("09:00", "10:11")
