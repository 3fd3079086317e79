"""The words for a case that is left out name what a coordinator can change."""

import pytest

from tests.support.folded_floor import stamp
from tests.support.planned_floor import PlannedFloor, department, one_scanner, two_scanners


def detail(floor):
    (row,) = floor.plan.unscheduled
    return row.detail


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ({"arrives_at": "07:00", "expires_at": "07:30"}, "batch F1 expires at 07:30, too soon"),
        ({"arrives_at": "09:30"}, "there is none until batch F1 comes at 09:30"),
    ],
)
def test_a_full_batch_at_the_wrong_time_is_not_called_empty(times, words):
    floor = PlannedFloor(max_delay_minutes=60)
    batch = {"tracer": "fdg", "batch": "F1", "mbq": 9000, "calibrated_at": "08:00"}
    floor.send("tracer.expected", **batch, **times)
    floor.book("A", "08:00", "pet")
    assert words in detail(floor)


def test_no_free_slot_is_asked_for_when_the_patient_is_too_late_for_any():
    floor = PlannedFloor(one_scanner(max_delay_minutes=30))
    floor.book("A", "08:00")
    floor.send("patient.delayed", case="A", expected="09:00")
    assert detail(floor).startswith("the patient is delayed until 09:00, over 30 minutes")
    floor.send("patient.arrived", "08:45", case="A")
    assert detail(floor).startswith("it is already over 30 minutes after the appointment")


def test_the_outage_that_is_in_the_way_is_named_once():
    steps = [{"id": "scan", "minutes": {"bay": 10}}]
    floor = PlannedFloor(department([{"id": "bay", "capacity": 3}], steps, max_delay_minutes=30))
    floor.book("A", "08:00")
    floor.send("resource.down", resource="bay", units=1, outage="lamp")
    floor.send("resource.down", resource="bay", until="10:00")
    assert floor.why("A") == detail(floor) == "scan needs bay, but bay is down until 10:00"


def test_a_restriction_and_a_day_off_are_named():
    floor = PlannedFloor(two_scanners(max_delay_minutes=60))
    floor.book("A", "08:00", only_resources=["ct1"])
    floor.send("resource.hours", resource="ct1", date=stamp("08:00")[:10], open=[])
    words = "scan needs ct1, but ct1 is closed until 3 Mar 00:00; A may only use ct1"
    assert detail(floor) == words


def test_a_case_with_a_deadline_is_too_late_only_after_that():
    floor = PlannedFloor(one_scanner(max_delay_minutes=30))
    floor.book("A", "08:00", finish_by=stamp("12:00"))
    floor.send("patient.delayed", case="A", expected="12:30")
    assert floor.out() == {}
    floor.send("patient.delayed", case="A", expected="12:31")
    assert detail(floor).startswith(
        "the patient is delayed until 12:31, over 30 minutes after the deadline"
    )
