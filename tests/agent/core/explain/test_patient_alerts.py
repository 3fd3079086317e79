"""Nobody waits in silence, and each alert names what is really in the way."""

import pytest

from tests.agent.core.explain.departments import DAY, LUNCH, cannula_and_scan, rooms, scanners
from tests.support.folded_floor import stamp


def alert(floor, kind, case="A"):
    found = [a for a in floor.plan.alerts if (a.kind, a.case) == (kind, case)]
    assert len(found) <= 1
    return (found[0].step, found[0].resource, found[0].detail) if found else None


def here(floor, case, appointment, **facts):
    floor.book(case, appointment, **facts)
    floor.send("patient.arrived", case=case)


def test_a_long_wait_begins_past_the_limit_and_ends_with_the_start():
    floor = scanners("mr1")
    here(floor, "A", "08:00")
    floor.send("resource.down", resource="mr1", until="08:30")
    assert floor.alerts() == []
    floor.send("resource.down", resource="mr1", until="08:40")
    detail = "A waits 40 minutes, with scan at 08:40: mr1 is down until 08:40"
    assert alert(floor, "long_wait") == ("scan", "mr1", detail)
    version = floor.plan.version
    for now in ("07:30", "08:01", "08:39"):
        floor.now = now
        floor.book(f"beyond-the-horizon-{now[-2:]}", "20 09:00")
    assert floor.plan.version == version
    floor.send("step.started", "08:40", case="A", step="scan")
    assert floor.alerts() == []


def test_time_alone_ends_the_long_wait_of_a_patient_who_does_not_come():
    floor = scanners("mr1")
    floor.book("A", "08:00")
    floor.send("resource.down", resource="mr1", until="09:00")
    floor.send("clock.tick", "08:00")
    assert floor.alerts() == [("long_wait", "A")]
    floor.send("clock.tick", "08:00:01")
    assert (floor.alerts(), floor.plan.changes, floor.at("A")) == ([], (), "09:00-09:20 mr1")


def test_a_long_wait_names_who_goes_first_and_the_restriction():
    floor = scanners("mr1", "mr2")
    here(floor, "U", "08:00", priority="urgent", only_resources=["mr1"], step_minutes={"scan": 45})
    here(floor, "A", "08:00", only_resources=["mr1"])
    why = "urgent case U goes first on mr1; A may only use mr1"
    assert alert(floor, "long_wait") == (
        "scan",
        "mr1",
        f"A waits 45 minutes, with scan at 08:45: {why}",
    )


def test_the_one_technologist_is_in_the_way_when_a_scanner_stands_idle():
    floor = scanners("mr1", "mr2", "tech", minutes=40, needs=[["tech"]])
    here(floor, "B", "08:00")
    here(floor, "A", "08:01")
    assert alert(floor, "long_wait")[1:] == (
        "tech",
        "A waits 39 minutes, with scan at 08:40: B goes first on tech",
    )


def test_a_pool_that_is_short_until_the_next_shift():
    shifts = [
        {"from": "08:00", "to": "16:00", "units": 1},
        {"from": "08:40", "to": "16:00", "units": 1},
    ]
    floor = scanners("mr1", "mr2", {"id": "techs", "shifts": shifts}, minutes=60, needs=[["techs"]])
    here(floor, "B", "08:00")
    here(floor, "A", "08:01")
    _, resource, detail = alert(floor, "long_wait")
    assert resource == "techs"
    assert detail.endswith("08:40: techs has only 1 on shift until 08:40")


def test_a_wait_for_the_same_patients_other_exam_or_for_a_pin():
    floor = scanners("mr1", "mr2", minutes=40)
    here(floor, "B", "08:00", patient_key="secret")
    floor.book("A", "08:01", patient_key="secret")
    assert "the patient is at scan of B until 08:40" in alert(floor, "long_wait")[2]
    assert "secret" not in floor.plan.to_json()
    floor.send("step.pinned", case="A", step="scan", start="10:00")
    assert alert(floor, "long_wait")[2].endswith(": scan is pinned to 10:00")


def test_an_emergency_waits_for_the_technologist_until_cover_is_added():
    floor = scanners(
        "mr1", {"id": "tech", "open": LUNCH}, minutes=10, needs=[["tech"]], now="11:52"
    )
    floor.book("A", "11:52", priority="emergency")
    assert alert(floor, "emergency_waiting") is None
    floor.send("patient.arrived", case="A")
    detail = "A waits 38 minutes, with scan at 12:30: tech is off from 12:00 until 12:30"
    assert alert(floor, "emergency_waiting") == ("scan", "tech", detail)
    hours = [{"from": "12:00", "to": "16:00"}, {"from": "07:00", "to": "12:00"}]
    floor.send("resource.hours", resource="tech", date=stamp("12:00")[:10], open=hours)
    assert floor.alerts() == []
    assert floor.why("A") == "tech works from 07:00 to 16:00 today"


def test_an_unscheduled_emergency_and_an_unscheduled_deadline_are_not_silent():
    floor = scanners("mr1", "tech", needs=[["tech"]])
    floor.send("resource.down", resource="tech")
    here(floor, "A", "07:00", priority="emergency")
    floor.book("B", "08:00", finish_by=stamp("16:00"))
    why = "has no place in the plan: scan needs tech, but tech is down until it is restored"
    assert alert(floor, "emergency_waiting") == ("scan", "tech", f"emergency A is here, and {why}")
    assert alert(floor, "deadline_missed", "B") == (
        "scan",
        "tech",
        f"B must end by 16:00, and {why}",
    )


def test_a_deadline_is_missed_only_past_its_time():
    floor = scanners("mr1")
    here(floor, "A", "08:00", finish_by=stamp("10:00"))
    floor.send("resource.down", resource="mr1", until="09:40")
    assert floor.alerts() == []
    floor.send("resource.down", resource="mr1", until="09:41")
    detail = "A must end by 10:00, and ends at 10:01: mr1 is down until 09:41"
    assert alert(floor, "deadline_missed") == ("scan", "mr1", detail)
    floor.send("step.completed", "10:01", case="A", step="scan")
    assert floor.alerts() == []


@pytest.mark.parametrize("under_way", [False, True])
def test_a_scan_that_is_put_off_overnight(under_way):
    floor = cannula_and_scan()
    here(floor, "A", "16:00")
    if under_way:
        floor.send("step.started", "16:00", case="A", step="cannula")
    floor.send("resource.down", resource="mr1", until="16:20")
    step, resource, detail = alert(floor, "next_day")
    assert (step, resource) == ("scan", "mr1")
    assert "mr1 is down until 16:20, and mr1 is closed from 17:00 until 3 Mar 08:00" in detail


@pytest.mark.parametrize(("opens", "is_night"), [("15:59", False), ("16:00", True)])
def test_a_night_is_six_hours_closed_at_any_time_of_day(opens, is_night):
    hours = [{"from": "08:00", "to": "10:00"}, {"from": opens, "to": "20:00"}]
    floor = scanners({"id": "mr1", "open": hours, "overtime_minutes": 5})
    floor.book("A", "09:50")
    assert bool(alert(floor, "next_day")) == is_night


def test_a_night_of_its_own_scanner_counts_though_another_works():
    floor = scanners({"id": "mr1", "open": DAY}, "mr2", max_delay_minutes=1440)
    floor.book("A", "16:00")
    floor.send("step.pinned", case="A", step="scan", start="3 08:00", resources=["mr1"])
    assert alert(floor, "next_day")[:2] == ("scan", "mr1")


def test_a_night_that_a_required_wait_or_a_deadline_allows_is_no_alert():
    floor = cannula_and_scan(min_minutes=480)
    floor.book("A", "10:00")
    assert floor.row("A").start.day == 3
    assert alert(floor, "next_day") is None
    floor = scanners({"id": "mr1", "open": DAY})
    floor.book("A", "16:50", finish_by=stamp("3 12:00"))
    assert (floor.row("A").start.day, floor.alerts()) == (3, [])


def test_time_alone_raises_an_overrun_and_a_new_end_ends_it():
    floor = scanners("mr1")
    floor.book("A", "08:00")
    floor.send("step.started", "08:00", case="A", step="scan")
    floor.send("clock.tick", "08:29:59")
    assert floor.alerts() == []
    floor.send("clock.tick", "08:30")
    first = alert(floor, "overrun")
    assert first[:2] == ("scan", "mr1")
    assert first[2].startswith("scan of A was expected to end at 08:20 and is still running")
    floor.send("clock.tick", "08:45")
    assert alert(floor, "overrun") == first
    floor.send("step.delayed", case="A", step="scan", expected_end="09:00")
    assert floor.alerts() == []


@pytest.mark.parametrize(("capacity", "overrun"), [(1, True), (2, False)])
def test_another_start_on_the_only_unit_is_an_overrun_at_once(capacity, overrun):
    floor = scanners({"id": "mr1", "capacity": capacity})
    floor.book("A", "08:00")
    floor.book("B", "08:20")
    floor.send("step.started", "08:00", case="A", step="scan")
    floor.send("step.started", "08:15", case="B", step="scan")
    assert floor.alerts() == [("overrun", "A")] * overrun
    floor.send("step.completed", "08:19", case="B", step="scan")
    assert floor.alerts() == [("overrun", "A")] * overrun


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"only_resources": ["mr1"]}, "may only use mr1"),
        ({"never_resources": ["mr2"]}, "may not use mr2"),
    ],
)
def test_a_start_on_a_forbidden_scanner(facts, words):
    floor = scanners("mr1", "mr2")
    floor.book("A", "08:00", **facts)
    floor.send("step.started", "08:00", case="A", step="scan", resources=["mr2"])
    detail = f"A {words}, and scan is running on mr2"
    assert alert(floor, "restriction_breached") == ("scan", "mr2", detail)
    floor.send("step.completed", "08:20", case="A", step="scan")
    assert floor.alerts() == []


def test_a_forbidden_room_is_a_breach_while_it_is_held():
    floor = rooms()
    floor.book("A", "08:00", only_resources=["G2"])
    floor.send("step.started", "08:00", case="A", step="set-up", held=["G1"])
    floor.send("step.completed", "08:10", case="A", step="set-up")
    detail = "A may only use G2, and it holds G1"
    assert alert(floor, "restriction_breached") == ("set-up", "G1", detail)


def test_a_pin_without_a_start_is_broken_only_off_its_room():
    floor = rooms()
    floor.book("A", "08:00")
    floor.send("step.pinned", case="A", step="scan", held=["G2"])
    assert (floor.alerts(), floor.why("A")) == ([], "it is pinned to G2; now on G2 instead of G1")
    floor.send("resource.down", resource="G2")
    detail = "scan cannot keep its pin on G2: G2 is down until further notice"
    assert alert(floor, "pin_broken") == ("scan", "G2", detail)


def test_a_pin_is_kept_for_five_minutes_past_its_time():
    floor = scanners("mr1")
    here(floor, "A", "08:00")
    floor.send("step.pinned", case="A", step="scan", start="08:00")
    floor.send("clock.tick", "08:05")
    assert floor.alerts() == []
    floor.send("clock.tick", "08:05:01")
    assert alert(floor, "pin_broken")[2].endswith("that time passed without a start")
