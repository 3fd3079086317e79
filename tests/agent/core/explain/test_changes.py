"""Each change names its cause."""

import pytest

from agent.core.explain.changes import changes
from schemas.plan import Unscheduled
from tests.support.folded_floor import FoldedFloor, config, hold, row

A_SCAN = row("A", "scan", "ct1", "09:00", "09:10")
A_REPORT = row("A", "report", "doctor", "09:10", "09:30")
B_SCAN = row("B", "scan", "ct1", "09:10", "09:20")
B_LATER = row("B", "scan", "ct1", "09:20", "09:30")
B_SOONER = row("B", "scan", "ct1", "09:00", "09:10")
INJECT = row("P", "inject", "injector nurse1", "09:00", "09:10", batch="F1")
SCAN = row("P", "scan", "pet2", "10:05", "10:26")
CHAIR = hold("P", "chairs-b", "09:00", "10:05")
PET_LATER = [
    row("P", "inject", "injector nurse1", "09:55", "10:05", batch="F1"),
    row("P", "scan", "pet2", "11:00", "11:21"),
]


@pytest.fixture(autouse=True)
def booked(floor):
    floor.book("A", "ct")
    floor.book("B", "ct")
    floor.book("P")


def told(floor, steps, receipt=None, holds=(), unscheduled=(), tier="repair"):
    found = changes(floor.state, steps, holds, unscheduled, receipt.notes if receipt else (), tier)
    return {(c.case, c.step): (c.kind, c.minutes, c.why) for c in found}


def test_equal_rows_and_facts_are_no_change(floor):
    floor.publish([A_SCAN, A_REPORT, B_SCAN])
    receipt = floor.step("started", "scan", "08:58")
    started = row("A", "scan", "ct1", "08:58", "09:08", "running")
    assert told(floor, [started, A_REPORT, B_SCAN.model_copy()], receipt) == {}


def test_an_outage_moves_a_step_and_the_one_after_it(floor):
    floor.publish([A_SCAN, A_REPORT])
    receipt = floor.send("resource.down", "08:30", resource="ct1", until="11:00")
    steps = [
        row("A", "scan", "ct2", "09:00", "09:15"),
        row("A", "report", "doctor", "09:15", "09:35"),
    ]
    down = "ct1 is down until 11:00"
    assert told(floor, steps, receipt) == {
        ("A", "scan"): ("reassigned", None, f"{down}; now on ct2 instead of ct1"),
        ("A", "report"): ("moved", 5, f"it follows scan, which now ends at 09:15: {down}"),
    }


def test_an_injection_moves_with_its_scan(floor):
    floor.publish([INJECT, SCAN])
    floor.send("resource.down", "08:30", resource="pet2", from_="10:00", until="11:00")
    down = "pet2 is down from 10:00 until 11:00"
    assert told(floor, PET_LATER) == {
        ("P", "inject"): (
            "moved",
            55,
            f"it moves with scan, to keep the wait between them: {down}",
        ),
        ("P", "scan"): ("moved", 55, down),
    }


def test_a_late_batch(floor):
    floor.publish([INJECT, SCAN])
    batch = {"tracer": "fdg", "batch": "F1", "mbq": 900, "calibrated_at": "09:00"}
    receipt = floor.send("tracer.expected", "08:30", arrives_at="09:55", **batch)
    assert (
        told(floor, PET_LATER, receipt)["P", "inject"][2] == "batch F1 of fdg is expected at 09:55"
    )


def test_an_emergency_takes_the_slot(floor):
    floor.publish([B_SCAN])
    receipt = floor.book("E", "ct", "09:10", priority="emergency")
    emergency = [
        row("E", "scan", "ct1", "09:10", "09:20"),
        row("E", "report", "", "09:20", "09:40"),
    ]
    assert told(floor, [B_LATER, *emergency], receipt) == {
        ("E", None): ("added", None, "E was booked as an emergency for 09:10"),
        ("B", "scan"): ("moved", 10, "emergency E has ct1 from 09:10 to 09:20"),
    }


def test_a_step_that_runs_over_holds_up_its_case_and_its_scanner(floor):
    floor.step("started", "scan", "09:00")
    floor.send("patient.arrived", "09:00", case="B")
    floor.publish([row("A", "scan", "ct1", "09:00", "09:10", "running"), A_REPORT, B_SCAN])
    receipt = floor.step("delayed", "scan", "09:05", expected_end="09:20")
    running = row("A", "scan", "ct1", "09:00", "09:20", "running")
    assert told(
        floor, [running, row("A", "report", "doctor", "09:20", "09:40"), B_LATER], receipt
    ) == {
        ("A", "report"): ("moved", 10, "scan of A runs until 09:20"),
        ("B", "scan"): ("moved", 10, "ct1 is busy: scan of A runs until 09:20"),
    }


@pytest.mark.parametrize(
    ("kind", "time", "fields", "why"),
    [
        ("patient.delayed", "08:30", {"expected": "09:20"}, "B is delayed until 09:20"),
        ("case.booked", "09:20", {"procedure": "ct"}, "B is now booked for 09:20"),
        ("step.pinned", "08:30", {"step": "scan", "start": "09:20"}, "it is pinned to 09:20"),
        ("clock.tick", "09:20", {}, "B was due at 09:00 and has not arrived"),
        ("patient.arrived", "09:20", {}, "B arrived at 09:20"),
    ],
)
def test_the_patients_own_news_and_the_passing_of_time(floor, kind, time, fields, why):
    floor.publish([B_SCAN])
    receipt = floor.send(kind, time, case="B", **fields)
    assert told(floor, [B_LATER], receipt) == {("B", "scan"): ("moved", 10, why)}


def test_a_cancellation_frees_a_slot(floor):
    floor.publish([A_SCAN, A_REPORT, B_SCAN])
    receipt = floor.send("case.cancelled", "08:30", case="A")
    assert told(floor, [B_SOONER], receipt) == {
        ("B", "scan"): ("moved", -10, "A was cancelled, which freed ct1"),
        ("A", None): ("removed", None, "A was cancelled"),
    }


def test_the_search_swaps_two_cases(floor):
    floor.publish([A_SCAN, B_SCAN])
    found = told(floor, [row("A", "scan", "ct1", "09:10", "09:20"), B_SOONER], tier="tabu")
    assert [why for _, _, why in found.values()] == [
        "B has ct1 from 09:00 to 09:10, so that B starts 10 minutes sooner",
        "A moved, which freed ct1, so that B starts 10 minutes sooner",
    ]


def test_a_new_chair_is_a_change_of_the_step_that_takes_it(floor):
    floor.publish([INJECT, SCAN], [CHAIR])
    floor.send("resource.down", "08:30", resource="chairs-b", until="3 12:00")
    why = "chairs-b is down until 3 Mar 12:00; now on chairs-a instead of chairs-b"
    found = told(floor, [INJECT, SCAN], holds=[hold("P", "chairs-a", "09:00", "10:05")])
    assert found == {("P", "inject"): ("reassigned", None, why)}


def test_a_case_leaves_the_schedule_once_and_returns(floor):
    floor.publish([INJECT, SCAN])
    receipt = floor.send("resource.down", "08:30", resource="injector")
    out = [Unscheduled(case="P", reason="no_resource", detail="inject has no resource")]
    why = "injector is down until further notice; inject has no resource"
    assert told(floor, [], receipt, unscheduled=out) == {("P", None): ("unscheduled", None, why)}
    floor.publish(unscheduled=out)
    assert told(floor, [], unscheduled=out) == {}
    receipt = floor.send("resource.restored", "08:40", resource="injector")
    assert told(floor, [INJECT, SCAN], receipt) == {
        ("P", None): ("added", None, "injector is back in service")
    }


@pytest.mark.parametrize(
    ("units", "why"),
    [({}, "injector is down until 09:55"), ({"units": 1}, "injector has 1 of 2 down until 09:55")],
)
def test_of_several_outages_the_one_that_moved_the_step_is_named(floor, units, why):
    floor.send("resource.down", "08:10", resource="injector", units=1, outage="old")
    floor.publish([INJECT, SCAN])
    receipt = floor.send("resource.down", "08:30", resource="injector", until="09:55", **units)
    assert told(floor, PET_LATER, receipt)["P", "inject"][2] == why


def test_a_step_returns_to_a_restored_scanner_and_does_not_blame_who_follows_it(floor):
    floor.send("resource.down", "08:10", resource="ct1")
    floor.publish(
        [row("A", "scan", "ct2", "09:00", "09:15"), row("B", "scan", "ct2", "09:15", "09:30")]
    )
    receipt = floor.send("resource.restored", "08:30", resource="ct1")
    found = told(floor, [A_SCAN, row("B", "scan", "ct2", "09:00", "09:15")], receipt)
    assert found["A", "scan"][2] == "ct1 is back in service; now on ct1 instead of ct2"


def test_a_step_that_waits_for_a_resource_does_not_blame_the_step_before_it(floor):
    floor.publish([A_SCAN, A_REPORT])
    steps = [
        row("A", "scan", "ct1", "09:01", "09:11"),
        row("A", "report", "doctor", "09:30", "09:50"),
        row("B", "report", "doctor", "09:10", "09:30"),
    ]
    assert told(floor, steps)["A", "report"] == ("moved", 20, "B has doctor from 09:10 to 09:30")


def test_a_scan_follows_the_patient_into_another_zone(floor):
    floor.publish([INJECT, SCAN], [CHAIR])
    receipt = floor.step("started", "inject", "09:00", "P", held=["chairs-a"])
    steps = [
        INJECT.model_copy(update={"status": "running"}),
        row("P", "scan", "pet1", "10:05", "10:31"),
    ]
    why = "P is in zone a; now on pet1 instead of pet2"
    assert told(floor, steps, receipt)["P", "scan"] == ("reassigned", None, why)


def test_a_case_that_loses_its_slot_is_told_who_has_it(floor):
    floor.publish([B_SCAN])
    receipt = floor.book("E", "ct", "09:10", priority="emergency")
    out = [Unscheduled(case="B", reason="no_slot", detail="rebook it")]
    found = told(floor, [row("E", "scan", "ct1", "09:10", "09:20")], receipt, unscheduled=out)
    assert found["B", None][2] == "emergency E has ct1 from 09:10 to 09:20; rebook it"


def test_lateness_that_the_last_plan_allowed_for_is_not_blamed_again(floor):
    floor.send("clock.tick", "09:10")
    floor.publish([B_SCAN])
    receipt = floor.book("E", "ct", "09:10", time="09:10", priority="emergency")
    found = told(floor, [B_LATER, row("E", "scan", "ct1", "09:10", "09:20")], receipt)
    assert found["B", "scan"][2] == "emergency E has ct1 from 09:10 to 09:20"


def test_steps_in_no_fixed_order_move_together_for_one_cause():
    steps = [
        {"id": "scan", "minutes": {"ct1": 10}},
        {"id": "report", "minutes": 20, "needs": [["doctor"]], "after": []},
    ]
    floor = FoldedFloor(config() | {"procedures": [{"id": "ct", "steps": steps}]})
    floor.book("A", "ct")
    floor.publish([A_SCAN, A_REPORT])
    receipt = floor.send("resource.down", "08:30", resource="ct1", until="09:05")
    later = [
        row("A", "scan", "ct1", "09:05", "09:15"),
        row("A", "report", "doctor", "09:15", "09:35"),
    ]
    why = "it moves with scan: ct1 is down until 09:05"
    assert told(floor, later, receipt)["A", "report"] == ("moved", 5, why)
