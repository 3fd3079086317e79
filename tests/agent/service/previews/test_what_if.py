import pytest

from agent.service.previews.errors import InvalidPreview
from agent.service.previews.what_if import what_if
from tests.support.folded_floor import stamp
from tests.support.planned_floor import PlannedFloor, two_scanners

DOWN = {"type": "resource.down", "resource": "ct1", "until": stamp("12:00")}


@pytest.fixture
def floor():
    floor = PlannedFloor(two_scanners())
    for case, time in (("A", "08:00"), ("B", "08:15")):
        floor.book(case, time)
    return floor


def ask(floor, *events):
    return what_if(floor.engine, events, None, "token")


def test_it_gives_the_plan_that_the_events_then_give_and_changes_nothing(floor):
    before = floor.engine.snapshot()
    preview = ask(floor, DOWN)
    assert floor.engine.snapshot() == before
    assert preview.based_on == floor.plan.version

    plan = floor.send("resource.down", resource="ct1", until="12:00")
    assert (preview.steps, preview.changes) == (plan.steps, plan.changes)
    assert {change.case for change in preview.changes} == {"A", "B"}


def test_events_that_change_nothing_move_nobody(floor):
    assert floor.plan.changes
    preview = ask(floor, {"type": "clock.tick"})
    assert (preview.steps, preview.changes) == (floor.plan.steps, ())


def test_an_event_may_come_before_the_booking_that_it_needs(floor):
    delayed = {"type": "patient.delayed", "case": "C", "expected": stamp("10:00")}
    booked = floor.event("case.booked", case="C", procedure="exam", appointment="09:00")
    preview = ask(floor, delayed | {"time": stamp("07:01")}, booked)
    assert [f"{row.start:%H:%M}" for row in preview.steps if row.case == "C"] == ["10:00"]


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({"type": "resource.down", "resource": "ct9"}, "unknown_resource"),
        ({"type": "patient.arrived", "case": "Z"}, "unknown_case"),
        ({"type": "clock.tick", "facility": "south"}, "unknown_facility"),
        ({"type": "case.bokked"}, "unknown_type"),
        (17, "invalid_event"),
    ],
)
def test_one_bad_event_refuses_the_whole_question(floor, event, reason):
    with pytest.raises(InvalidPreview, match="event 2: ") as refusal:
        ask(floor, DOWN, event)
    assert refusal.value.reason == reason
    assert [result["status"] for result in refusal.value.results] == ["accepted", "rejected"]
    assert floor.engine.drain_dead_letters() == []
