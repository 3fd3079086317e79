"""What the repair does when the day goes wrong, and what it leaves alone."""

import pytest

from solvers.stop import Stop
from tests.support.planned_floor import PlannedFloor, one_scanner, two_scanners


def morning(facility, cases="ABC", every=10, **options):
    floor = PlannedFloor(facility, **options)
    for n, case in enumerate(cases):
        floor.book(case, f"08:{n * every:02}")
    return floor


def injected(**settings):
    floor = PlannedFloor(**settings)
    floor.deliver(5000)
    floor.book("A", "08:00", "pet")
    floor.send("step.started", "08:00", case="A", step="inject")
    floor.send("step.completed", "08:10", case="A", step="inject")
    return floor


def test_a_step_that_runs_over_pushes_the_next_and_says_so():
    floor = morning(one_scanner(), every=15)
    floor.send("step.started", "08:00", case="A", step="scan")
    floor.send("step.delayed", "08:05", case="A", step="scan", expected_end="08:18")
    assert [(c.case, c.minutes) for c in floor.plan.changes] == [("B", 3)]
    assert floor.why("B") == "ct1 is busy: scan of A runs until 08:18"


def test_a_failure_moves_its_cases_to_the_other_scanner():
    floor = morning(two_scanners(), "AB", every=20)
    floor.send("resource.down", resource="ct1", until="11:00")
    assert (floor.at("A"), floor.at("B")) == ("08:00-08:15 ct2", "08:20-08:35 ct2")
    assert "ct1 is down until 11:00" in floor.why("A")


def test_a_short_failure_is_waited_out():
    floor = morning(two_scanners(), "A")
    floor.send("resource.down", resource="ct1", until="08:02")
    assert floor.at("A") == "08:02-08:12 ct1"


def test_a_cancellation_lets_those_who_waited_move_up():
    floor = morning(one_scanner(), every=0)
    floor.send("case.cancelled", case="A")
    assert (floor.at("B"), floor.at("C")) == ("08:00-08:10 ct1", "08:10-08:20 ct1")
    assert floor.why("B") == "A was cancelled, which freed ct1"


def test_an_emergency_goes_first_even_within_the_freeze_window():
    floor = morning(one_scanner())
    floor.now = "07:59"
    floor.book("E", "07:59", priority="emergency")
    assert (floor.at("E"), floor.at("A")) == ("07:59-08:09 ct1", "08:09-08:19 ct1")


def test_an_urgent_case_does_not_break_the_freeze_window():
    floor = morning(one_scanner(), "A")
    floor.now = "07:59"
    floor.book("U", "07:59", priority="urgent")
    floor.search()
    assert (floor.at("A"), floor.at("U")) == ("08:00-08:10 ct1", "08:10-08:20 ct1")


def test_nobody_who_is_here_waits_for_a_patient_who_is_overdue():
    floor = morning(one_scanner(), "AB", every=0)
    floor.send("patient.arrived", "08:01", case="B")
    floor.search()
    assert (floor.at("B"), floor.at("A")) == ("08:01-08:11 ct1", "08:11-08:21 ct1")


def test_a_patient_who_does_not_come_leaves_the_plan_until_they_do():
    floor = morning(one_scanner(no_show_after_minutes=20), "A")
    floor.send("clock.tick", "08:20")
    assert floor.out() == {"A": "not_arrived"}
    floor.send("patient.arrived", "08:40", case="A")
    assert floor.at("A") == "08:40-08:50 ct1"


def test_an_aborted_step_is_planned_again():
    floor = morning(one_scanner(), "A")
    floor.send("step.started", "08:00", case="A", step="scan")
    floor.send("step.aborted", "08:04", case="A", step="scan")
    assert (floor.at("A"), floor.plan.kpis["shift"]) == ("08:04-08:14 ct1", 0)


def test_a_case_with_no_resource_blocks_nobody_and_returns_by_itself():
    floor = PlannedFloor()
    floor.send("resource.down", resource="doctor")
    floor.book("A", "08:00", "ct")
    floor.book("B", "08:00", "mri")
    assert floor.out() == {"A": "no_resource"}
    assert "doctor is down until it is restored" in floor.plan.unscheduled[0].detail
    assert floor.at("B").startswith("08:00")
    assert floor.send("resource.restored", resource="doctor").unscheduled == ()


def test_when_tracer_runs_short_the_higher_priority_is_served():
    floor = PlannedFloor()
    floor.deliver(400)
    floor.book("A", "08:00", "pet")
    floor.book("U", "08:10", "pet", priority="urgent")
    assert floor.out() == {"A": "no_tracer"}
    assert floor.plan.unscheduled[0].detail.startswith("needs 300 MBq of fdg; ")


def test_a_late_courier_delays_the_injection():
    floor = PlannedFloor()
    batch = {"tracer": "fdg", "batch": "F1", "mbq": 2000, "calibrated_at": "08:00"}
    floor.send("tracer.expected", arrives_at="07:45", **batch)
    floor.book("A", "08:00", "pet")
    floor.send("tracer.expected", arrives_at="08:30", **batch)
    assert floor.at("A", "inject").startswith("08:30")
    assert "F1" in floor.why("A")


def test_a_case_with_no_slot_is_told_its_first_free_start():
    floor = morning(one_scanner(max_delay_minutes=15), every=0)
    assert floor.out() == {"C": "no_slot"}
    assert "08:20" in floor.plan.unscheduled[0].detail


def test_a_window_that_cannot_be_kept_is_missed_by_as_little_as_possible():
    floor = injected()
    floor.send("resource.down", "08:30", resource="pet2", until="09:40")
    assert floor.at("A")[:5] == "09:40"
    assert floor.alerts() == [("long_wait", "A"), ("window_missed", "A")]


def test_a_transfer_to_the_other_zone_saves_the_window():
    floor = injected(zone_transfer_minutes=5)
    floor.send("resource.down", "08:30", resource="pet2", until="09:40")
    assert (floor.at("A"), floor.alerts()) == ("09:05-09:30 pet1", [])


@pytest.mark.parametrize(("w_per_kg", "pause"), [(1.9, 0), (3, 120)])
def test_a_sar_excess_moves_the_next_patient_by_the_pause(w_per_kg, pause):
    floor = PlannedFloor()
    floor.send("resource.down", resource="mr2")
    floor.book("A", "08:00", "mri")
    floor.book("B", "08:30", "mri")
    floor.send("step.started", "08:00", case="A", step="scan")
    before = floor.plan
    floor.send("sar.reading", "08:05", resource="mr1", w_per_kg=w_per_kg, seconds=300)
    assert (floor.row("B").start - before.steps[1].start).total_seconds() == pause
    assert (("sar_limit", "A") in floor.alerts()) == (floor.plan is not before) == bool(pause)


def test_a_patient_who_comes_past_the_maximum_delay_is_not_told_that_a_resource_is_missing():
    floor = morning(one_scanner(max_delay_minutes=30), "A")
    floor.send("patient.arrived", "09:00", case="A")
    assert floor.out() == {"A": "no_slot"}


def test_an_urgent_booking_on_a_full_day_costs_only_the_last_in_line_their_slot():
    facility = one_scanner()
    facility["resources"][0]["open"] = [{"from": "08:00", "to": "08:40"}]
    floor = morning(facility, "ABCDE", every=0, tiers=("tabu",))
    assert list(floor.out()) == ["E"]
    floor.take("case.booked", case="U", procedure="exam", appointment="08:10", priority="urgent")
    floor.engine.replan(Stop(iterations=2000))
    assert sorted(floor.out()) == ["D", "E"]


def test_a_patient_who_is_here_keeps_their_slot_before_one_who_is_not():
    floor = morning(one_scanner(max_delay_minutes=30, freeze_minutes=0), "AB", every=0)
    floor.send("patient.arrived", "07:55", case="B")
    floor.send("resource.down", resource="ct1", until="08:25")
    assert list(floor.out()) == ["A"]


def test_a_dose_that_is_due_comes_from_the_shelf_and_not_from_a_late_batch():
    floor = PlannedFloor()
    batch = {"tracer": "fdg", "batch": "late", "mbq": 2000, "calibrated_at": "08:00"}
    floor.send("tracer.expected", arrives_at="07:20", **batch)
    floor.book("A", "08:00", "pet")
    floor.now = "07:30"
    floor.deliver(2000, batch="here")
    floor.send("clock.tick", "07:56")
    assert (floor.row("A", "inject").batch, floor.at("A", "inject")[:5]) == ("here", "08:00")


def test_a_patient_who_is_seated_in_the_other_zone_is_scanned_there():
    floor = PlannedFloor(zone_transfer_minutes=5)
    floor.deliver(5000)
    floor.book("A", "08:00", "pet")
    assert floor.row("A").resources == ("pet2",)
    floor.send("step.started", "08:00", case="A", step="inject", held=["chairs-a"])
    assert floor.row("A").resources == ("pet1",)


def test_a_pin_does_not_hold_back_a_scan_whose_window_is_missed():
    floor = injected()
    floor.send("resource.down", "08:30", resource="pet2", until="09:26")
    floor.send("step.pinned", case="A", step="scan", start="11:00")
    assert floor.at("A")[:5] == "09:26"
    assert sorted(floor.alerts()) == [("pin_broken", "A"), ("window_missed", "A")]


def test_a_step_takes_the_room_for_which_its_changeover_was_worked_out():
    pairs = [{"from": "b", "to": "b", "minutes": 0}]
    steps = [{"id": "scan", "minutes": {"beam": 10}, "needs": [["x", "y"]]}]
    holds = [{"any_of": ["a", "b"], "from": "scan", "through": "scan"}]
    staff = {"id": "x", "changeover": {"by": "room", "minutes": 4, "pairs": pairs}}
    resources = [staff, *({"id": name} for name in ("y", "a", "b", "beam"))]
    procedures = [{"id": "exam", "steps": steps, "holds": holds}]
    floor = PlannedFloor(one_scanner() | {"resources": resources, "procedures": procedures})
    floor.book("B", "08:10")
    floor.send("resource.down", resource="a", until="08:05")
    floor.book("A", "08:00")
    assert floor.at("B").startswith("08:10-08:20 beam")
    assert not floor.engine.witness.troubles
