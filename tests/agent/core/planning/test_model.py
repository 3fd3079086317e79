"""A worked example of each rule, from the events to the published plan."""

import pytest

from tests.support.planned_floor import PlannedFloor, department, one_scanner, two_scanners

WEEKDAYS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "08:00", "to": "09:00"}]


def scan(**fields):
    return [{"id": "scan", "minutes": {"ct1": 10}} | fields]


def test_a_case_takes_the_resource_on_which_it_ends_soonest():
    floor = PlannedFloor(two_scanners())
    for case in "ABC":
        floor.book(case, "08:00")
    assert [*map(floor.at, "ABC")] == ["08:00-08:10 ct1", "08:00-08:15 ct2", "08:10-08:20 ct1"]


def test_lists_that_overlap_give_different_resources():
    steps = [{"id": "scan", "minutes": 10, "needs": [["ann", "bo"], ["ann"]]}]
    floor = PlannedFloor(department(["ann", "bo"], steps))
    floor.book("A", "08:00")
    assert floor.at("A") == "08:00-08:10 bo ann"


def test_a_pool_serves_as_many_as_its_units_that_work():
    floor = PlannedFloor(department([{"id": "ct1", "capacity": 3}], scan()))
    floor.send("resource.down", resource="ct1", units=1)
    for case in "ABC":
        floor.book(case, "08:00")
    assert [floor.at(case)[:5] for case in "ABC"] == ["08:00", "08:00", "08:10"]


def test_work_may_run_into_overtime_and_then_waits_for_the_next_opening():
    scanner = {"id": "ct1", "open": WEEKDAYS, "overtime_minutes": 15}
    floor = PlannedFloor(department([scanner], scan(), max_delay_minutes=2000))
    floor.book("A", "08:55")
    floor.book("B", "09:06")
    assert (floor.at("A"), floor.plan.kpis["overtime"]) == ("08:55-09:05 ct1", 5)
    assert f"{floor.row('B').start:%a %H:%M}" == "Tue 08:00"


def test_opening_hours_follow_the_clock_change():
    hours = [{"days": ["sun"], "from": "08:00", "to": "17:00"}]
    floor = PlannedFloor(
        department([{"id": "ct1", "open": hours}], scan()), now="2026-03-28T20:00:00Z"
    )
    floor.book("A", "2026-03-29T00:30:00+01:00")
    assert floor.row("A").start.isoformat() == "2026-03-29T08:00:00+02:00"


def test_a_changeover_lies_between_cases():
    scanner = {"id": "ct1", "changeover": {"by": "case", "minutes": 4}}
    floor = PlannedFloor(department([scanner], scan()))
    floor.book("A", "08:00")
    floor.book("B", "08:00")
    assert floor.at("B") == "08:14-08:24 ct1"


def test_branches_run_side_by_side_and_join():
    steps = [
        {"id": "scan", "minutes": 10},
        {"id": "read", "minutes": 30},
        {"id": "rest", "minutes": 20, "after": ["scan"]},
        {"id": "talk", "minutes": 5, "after": ["read", "rest"]},
    ]
    floor = PlannedFloor(department(["ct1"], steps))
    floor.book("A", "08:00")
    assert (floor.at("A", "rest"), floor.at("A", "talk")) == ("08:10-08:30", "08:40-08:45")


def test_a_pet_case_waits_in_a_chair_of_its_scanners_zone():
    floor = PlannedFloor()
    floor.deliver(2000)
    floor.book("A", "08:00", "pet")
    assert floor.at("A", "inject") == "08:00-08:10 injector nurse1"
    assert floor.at("A") == "09:05-09:25 pet2"  # 15 minutes, and a tenth of the 55 that it waited.
    (hold,) = floor.plan.holds
    assert (hold.resource, hold.end) == ("chairs-b", floor.row("A").start)


def test_the_injection_moves_when_the_scan_has_no_room_in_its_window():
    floor = PlannedFloor()
    floor.deliver(5000)
    for scanner in ("pet1", "pet2"):
        floor.send("resource.down", resource=scanner, until="11:00")
    floor.book("A", "08:00", "pet")
    inject, scanned = floor.row("A", "inject"), floor.row("A")
    assert f"{scanned.start:%H:%M}" == "11:00"
    assert 55 * 60 <= (scanned.start - inject.end).total_seconds() <= 75 * 60


@pytest.mark.parametrize(("mbq", "placed"), [(600.1, True), (599.9, False)])
def test_a_dose_one_half_life_after_calibration_takes_twice_its_activity(mbq, placed):
    floor = PlannedFloor()
    floor.deliver(mbq, at="08:00:00")
    floor.book("A", "09:49:46", "pet")  # 109.77 minutes later, to the second.
    assert floor.out() == ({} if placed else {"A": "no_tracer"})
    assert floor.plan.kpis["tracer"] == pytest.approx(600 * placed, abs=0.1)


def test_a_pin_is_kept_while_the_rules_allow():
    floor = PlannedFloor(two_scanners(long_wait_minutes=60))
    floor.book("A", "08:00")
    floor.send("step.pinned", case="A", step="scan", start="09:00", resources=["ct2"])
    assert (floor.at("A"), floor.alerts()) == ("09:00-09:15 ct2", [])
    floor.send("resource.down", resource="ct2")
    assert (floor.row("A").resources, floor.alerts()) == (("ct1",), [("pin_broken", "A")])
    floor.send("resource.restored", resource="ct2")
    assert (floor.at("A"), floor.alerts()) == ("09:00-09:15 ct2", [])


def test_a_far_appointment_joins_the_plan_when_it_comes_within_the_horizon():
    floor = PlannedFloor(one_scanner(horizon_hours=2))
    assert floor.book("A", "10:00").steps == ()
    assert len(floor.send("clock.tick", "08:00").steps) == 1


def test_a_patient_who_is_here_may_start_early():
    floor = PlannedFloor(one_scanner(early_start_minutes=15))
    floor.book("A", "08:00")
    floor.send("patient.arrived", "07:30", case="A")
    assert floor.at("A") == "07:45-07:55 ct1"
