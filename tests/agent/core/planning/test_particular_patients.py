"""Restrictions, deadlines, shared patients, whole visits, pins and fair delays, in every tier."""

import pytest

from agent.core.state.delays import delays
from tests.support.folded_floor import stamp
from tests.support.planned_floor import PlannedFloor, department, one_scanner, two_scanners

DAY = [{"from": "08:00", "to": "17:00"}]


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def searched(floor):
    floor.search(), floor.search(2)
    return floor


def lengths(**minutes):
    procedures = [
        {"id": name, "steps": [{"id": "scan", "minutes": {"mr1": each}}]}
        for name, each in minutes.items()
    ]
    return department(["mr1"], []) | {"procedures": procedures}


def test_no_outage_pin_or_emergency_gives_up_a_restriction():
    floor = PlannedFloor(two_scanners())
    floor.book("A", "09:00", priority="emergency")
    floor.send("step.pinned", case="A", step="scan", start="09:00", resources=["ct1"])
    floor.book("A", "09:00", never_resources=["ct1"], step_minutes={"scan": 40})
    assert floor.at("A") == "09:00-09:40 ct2"
    floor.send("resource.down", resource="ct2", until="11:00")
    assert searched(floor).at("A") == "11:00-11:40 ct2"
    floor.send("resource.down", resource="ct2")
    assert searched(floor).out() == {"A": "no_resource"}


def test_a_case_whose_restriction_has_become_void_is_not_planned():
    facility = two_scanners()
    facility["procedures"].append({"id": "other", "steps": [{"id": "scan", "minutes": {"ct2": 5}}]})
    floor = PlannedFloor(facility)
    floor.book("A", "09:00", only_resources=["ct1"])
    floor.book("A", "09:00", "other")
    assert searched(floor).out() == {"A": "no_resource"}
    assert "bears on no step" in floor.plan.unscheduled[0].detail
    floor.book("A", "09:00", "other", only_resources=[])
    assert floor.at("A") == "09:00-09:05 ct2"


def test_a_plan_starts_from_the_booked_scanner_and_leaves_it_only_for_a_real_gain():
    floor = PlannedFloor(two_scanners())
    floor.book("A", "09:00", booked_resources=["ct2"])
    assert searched(floor).at("A") == "09:00-09:15 ct2"
    floor.send("resource.down", resource="ct2", until="11:00")
    assert floor.at("A") == "09:00-09:10 ct1"
    floor.book("B", "10:00", booked_resources=["ct2"])
    assert floor.at("B") == "10:00-10:10 ct1"
    floor.send("resource.restored", resource="ct2")
    assert (floor.at("A"), floor.at("B")) == ("09:00-09:15 ct2", "10:00-10:15 ct2")


@pytest.mark.parametrize(("short", "count"), [(15, 40), (10, 60), (20, 30)])
def test_a_long_exam_that_has_waited_goes_before_a_day_of_short_ones(short, count):
    floor = PlannedFloor(lengths(long=60, short=short))
    floor.take("case.booked", case="long", procedure="long", appointment="08:00")
    for n in range(count):
        due = clock(8 * 60 + 50 + short * n)
        floor.take("case.booked", case=f"S{n}", procedure="short", appointment=due)
    floor.send("patient.arrived", now="07:50", case="long")
    floor.send("resource.down", now="07:55", resource="mr1", until="08:50")
    assert searched(floor).at("long") == "08:50-09:50 mr1"
    floor.send("patient.arrived", now="08:30", case="S0")
    floor.send("patient.arrived", now="08:35", case="S1")
    assert searched(floor).at("long") == "08:50-09:50 mr1"


def test_an_emergency_still_goes_before_a_patient_who_has_waited_for_hours():
    floor = PlannedFloor(lengths(long=60, short=10), freeze_minutes=0)
    floor.book("waiting", "08:00", "short")
    floor.send("patient.arrived", now="07:50", case="waiting")
    floor.send("resource.down", resource="mr1", until="15:00")
    floor.now = "15:00"
    floor.book("stroke", "15:00", "long", priority="emergency")
    assert searched(floor).at("stroke") == "15:00-16:00 mr1"


def contrast(**settings):
    steps = [
        {"id": "cannula", "minutes": 10, "needs": [["nurse"]]},
        {"id": "scan", "minutes": {"mr1": 45}},
        {"id": "report", "minutes": 30, "needs": [["doctor"]]},
    ]
    resources = [{"id": name, "open": DAY} for name in ("mr1", "nurse", "doctor")]
    return department(resources, steps, max_delay_minutes=1440, **settings)


def visit(floor, case="A"):
    return [f"{floor.row(case, step).start:%-d %H:%M}" for step in ("cannula", "scan", "report")]


@pytest.mark.parametrize("settings", [{}, {"objective": {"lateness": 1}}])
def test_a_visit_is_not_split_across_a_night_but_its_report_may_wait(settings):
    floor = PlannedFloor(contrast(**settings))
    floor.book("A", "16:00")
    assert visit(floor) == ["2 16:00", "2 16:10", "3 08:00"]
    floor.send("resource.down", now="15:55", resource="mr1", until="16:20")
    assert visit(searched(floor))[:2] == ["3 08:00", "3 08:10"]


def test_a_step_with_no_hours_of_its_own_is_not_planned_at_night_to_meet_the_maximum_delay():
    facility = contrast() | {"max_delay_minutes": 720}
    del facility["procedures"][0]["steps"][0]["needs"]
    floor = PlannedFloor(facility)
    floor.book("A", "16:40")
    assert searched(floor).out() == {"A": "no_slot"}


def test_a_visit_that_is_under_way_is_finished_the_next_day_if_it_must_be():
    floor = PlannedFloor(contrast())
    floor.book("A", "16:00")
    floor.send("step.started", now="16:00", case="A", step="cannula")
    floor.send("resource.down", resource="mr1", until="16:20")
    assert visit(floor)[:2] == ["2 16:00", "3 08:00"]


def test_a_required_wait_may_span_a_night():
    facility = contrast()
    facility["procedures"][0]["steps"][1]["wait"] = {"min_minutes": 20 * 60}
    floor = PlannedFloor(facility)
    floor.book("A", "14:00")
    assert visit(floor)[:2] == ["2 14:00", "3 10:10"]
    assert delays(floor.engine.state, floor.plan.steps) == {"A": 0}


def test_a_visit_moves_whole_as_far_as_that_does_not_delay_its_scan():
    floor = PlannedFloor(contrast())
    floor.book("A", "09:00", priority="urgent")
    floor.send("resource.down", resource="mr1", until="12:00")
    assert visit(searched(floor))[:2] == ["2 11:50", "2 12:00"]
    assert delays(floor.engine.state, floor.plan.steps) == {"A": 170 * 60}
    floor.send("resource.down", resource="nurse", until="13:00", **{"from": "11:15"})
    cannula, scan, _ = visit(searched(floor))
    assert "2 10:50" <= cannula <= "2 11:05" and scan == "2 12:00"


def test_a_case_with_a_deadline_fills_gaps_and_gives_way_until_its_deadline_presses():
    floor = PlannedFloor(one_scanner())
    floor.book("first", "08:00")
    floor.book("ward", "08:00", finish_by=stamp("10:00"))
    assert searched(floor).at("ward") == "08:10-08:20 ct1"
    for n in range(1, 24):
        floor.book(f"T{n}", clock(8 * 60 + 10 * n))
    assert floor.at("ward") == searched(floor).at("ward") == "09:50-10:00 ct1"
    assert floor.at("T10") == "09:40-09:50 ct1"
    floor.send("case.cancelled", case="T2")
    assert (floor.at("ward"), floor.at("T11")) == ("08:20-08:30 ct1", "09:50-10:00 ct1")


def short_and_long(**settings):
    scans = {"exam": 20, "long": 45}
    procedures = [
        {"id": p, "steps": [{"id": "scan", "minutes": {"ct1": m}}]} for p, m in scans.items()
    ]
    return one_scanner(**settings) | {"procedures": procedures}


def test_a_deadline_that_can_be_kept_is_kept_though_more_patients_move():
    floor = PlannedFloor(short_and_long())
    floor.book("ward", "08:00", "long", finish_by=stamp("10:00"))
    floor.send("patient.arrived", case="ward")
    for n in range(12):
        floor.book(f"T{n}", clock(8 * 60 + 20 * n))
    assert floor.at("ward") == searched(floor).at("ward") == "09:00-09:45 ct1"


def test_a_case_with_a_deadline_stops_giving_way_when_it_becomes_an_emergency():
    floor = PlannedFloor(one_scanner())
    for n in range(12):
        floor.book(f"T{n}", clock(8 * 60 + 10 * n))
    floor.book("ward", "08:00", finish_by=stamp("16:00"))
    floor.send("patient.arrived", now="08:00", case="ward")
    assert floor.at("ward") == "10:00-10:10 ct1"
    floor.book("ward", "08:00", priority="emergency")
    assert floor.at("ward") == searched(floor).at("ward") == "08:00-08:10 ct1"
    floor.send("resource.down", resource="ct1", until="09:00")
    assert ("emergency_waiting", "ward") in floor.alerts()


@pytest.mark.parametrize(
    ("window", "stroke", "ward"), [(20, "08:14", "08:24"), (5, "08:25", "08:15")]
)
def test_an_emergency_passes_a_patient_under_way_if_their_maximum_wait_allows(window, stroke, ward):
    scan = {"id": "scan", "minutes": {"ct1": 10}}
    fetched = [{"id": "fetch", "minutes": 15}, scan | {"wait": {"max_minutes": window}}]
    site = one_scanner()
    site["procedures"].append({"id": "inpatient", "steps": fetched})
    floor = PlannedFloor(site, "08:00")
    floor.book("ward", "08:00", "inpatient")
    floor.send("step.started", case="ward", step="fetch")
    floor.take(
        "case.booked",
        "08:14",
        case="stroke",
        procedure="exam",
        appointment="08:14",
        priority="emergency",
    )
    floor.send("patient.arrived", case="stroke")
    assert (floor.at("stroke")[:5], floor.at("ward")[:5]) == (stroke, ward)


def test_a_patient_under_way_is_not_put_off_for_one_booking_that_could_keep_its_place():
    doctor = {"id": "doctor", "open": [{"from": "08:00", "to": "11:00"}]}
    scan = {"id": "scan", "minutes": {"ct1": 30}}
    site = department(["ct1", doctor], [scan], freeze_minutes=0)
    contrast = [{"id": "cannula", "minutes": 10}, scan | {"needs": [["doctor"]]}]
    site["procedures"].append({"id": "contrast", "steps": contrast})
    floor = PlannedFloor(site, "07:50")
    floor.book("redo", "07:50", "contrast")
    floor.book("last", "10:20", "contrast")
    for n in range(4):
        floor.book(f"T{n}", clock(8 * 60 + 30 + 30 * n))
    floor.send("step.started", case="redo", step="cannula")
    floor.send("step.completed", "08:00", case="redo", step="cannula")
    floor.send("step.started", case="redo", step="scan")
    floor.send("step.aborted", "08:25", case="redo", step="scan")
    assert (floor.at("redo")[:5], floor.at("last")[:5]) == ("08:25", "10:30")


def test_a_patient_with_a_deadline_is_neither_overdue_nor_delayed_before_it():
    floor = PlannedFloor(one_scanner(no_show_after_minutes=30, max_delay_minutes=60))
    floor.book("ward", "08:00", finish_by=stamp("16:00"))
    floor.send("clock.tick", now="13:00")
    assert floor.at("ward") == "13:00-13:10 ct1"
    assert delays(floor.engine.state, floor.plan.steps) == {"ward": 0}
    floor.send("clock.tick", now="16:30")
    assert floor.out() == {"ward": "not_arrived"}


def test_one_patient_is_in_one_place_and_stays_in_the_uptake_chair():
    floor = PlannedFloor()
    floor.deliver(5000)
    floor.book("pet", "09:00", "pet", patient_key="k")
    floor.book("ct", "09:20", "ct", patient_key="k")
    floor.book("mri", "09:20", "mri", patient_key="k")
    for plan in (floor, searched(floor)):
        pet = plan.row("pet", "inject").start, plan.row("pet").end
        spans = sorted([pet, *((plan.row(c).start, plan.row(c).end) for c in ("ct", "mri"))])
        assert spans[0][1] <= spans[1][0] and spans[1][1] <= spans[2][0]


def test_a_pin_gives_up_its_time_before_its_resource():
    floor = PlannedFloor(two_scanners())
    floor.book("A", "08:00")
    floor.send("step.pinned", case="A", step="scan", start="09:00", resources=["ct2"])
    floor.send("resource.down", resource="ct2", until="09:20", **{"from": "08:55"})
    assert searched(floor).at("A") == "09:20-09:35 ct2"
    assert ("pin_broken", "A") in floor.alerts()
    floor.send("resource.down", resource="ct2")
    assert searched(floor).at("A") == "09:00-09:10 ct1"


def test_a_pinned_start_that_has_only_just_passed_means_now():
    floor = PlannedFloor(two_scanners(), now="09:00:08")
    floor.book("A", "09:00")
    floor.send("step.pinned", case="A", step="scan", start="09:00", resources=["ct2"])
    floor.send("clock.tick", now="09:05")
    assert (floor.at("A"), floor.alerts()) == ("09:05-09:20 ct2", [])
    floor.send("clock.tick", now="09:05:01")
    assert (floor.at("A"), floor.alerts()) == ("09:05-09:20 ct2", [("pin_broken", "A")])


@pytest.mark.parametrize("step", ["setup", "field"])
def test_a_held_room_can_be_pinned_without_a_time_and_jumps_no_queue(step):
    steps = [{"id": "setup", "minutes": 12}, {"id": "field", "minutes": 3, "needs": [["beam"]]}]
    holds = [{"any_of": ["G1", "G2"], "from": "setup", "through": "field"}]
    floor = PlannedFloor(department(["G1", "G2", "beam"], steps, holds))
    floor.book("first", "08:55", only_resources=["G2"])
    floor.book("A", "09:00")
    floor.send("step.pinned", case="A", step=step, held=["G2"])
    assert [hold.resource for hold in searched(floor).plan.holds] == ["G2", "G2"]
    assert (floor.at("A", "setup"), floor.alerts()) == ("09:10-09:22", [])
