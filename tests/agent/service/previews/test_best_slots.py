import random

import pytest

from agent.service.previews.best_slots import best_slots
from agent.service.previews.errors import InvalidPreview
from schemas.previews import AddOn
from tests.support.engine import WatchedEngine
from tests.support.folded_floor import stamp
from tests.support.planned_floor import PlannedFloor, department, one_scanner
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


def full_hour(facility=None):
    """Six patients, back to back from 08:00."""
    floor = PlannedFloor(facility or one_scanner(), now="07:30")
    for n in range(6):
        floor.book(f"P{n}", f"08:{n}0")
    return floor


def ask(floor, **fields):
    usual = {"procedure": "exam", "case": "X", "not_before": stamp("08:00")}
    return best_slots(floor.engine, AddOn(**usual | fields), "token")


def offers(answer):
    return [
        (f"{slot.start:%H:%M}", slot.cost.patients_moved, slot.cost.minutes_delayed)
        for slot in answer.options
    ]


def take(engine, slot):
    engine = engine.fork()
    assert {engine.send(event).status for event in slot.events} == {"accepted"}
    return engine.replan()


def test_the_soonest_the_kindest_and_one_between():
    floor = full_hour()
    before = floor.engine.snapshot()
    answer = ask(floor)
    assert offers(answer) == [("08:00", 6, 60), ("08:40", 2, 20), ("09:00", 0, 0)]
    assert (answer.based_on, answer.detail) == (floor.plan.version, None)
    assert {change.case for change in answer.options[1].changes} == {"P4", "P5"}
    assert floor.engine.snapshot() == before


def test_a_free_floor_gives_three_times_that_cost_nothing():
    floor = PlannedFloor(one_scanner())
    floor.send("clock.tick", now="08:03:20")
    assert offers(ask(floor, not_before=None)) == [
        ("08:04", 0, 0),
        ("08:19", 0, 0),
        ("08:34", 0, 0),
    ]


def test_a_slot_says_whom_it_pushes_out_and_the_overtime_that_it_makes():
    hours = {"id": "ct1", "open": [{"days": ["mon"], "from": "08:00", "to": "09:00"}]}
    steps = [{"id": "scan", "minutes": {"ct1": 10}}]
    tight = ask(full_hour(department([hours], steps)))
    assert tight.options and all(len(slot.cost.unscheduled) == 1 for slot in tight.options)
    late = ask(full_hour(department([hours | {"overtime_minutes": 30}], steps)))
    assert {(s.cost.unscheduled, s.cost.overtime_minutes) for s in late.options} == {((), 10)}


def test_with_no_slot_it_says_what_is_in_the_way():
    floor = full_hour()
    floor.send("resource.down", resource="ct1")
    answer = ask(floor)
    assert answer.options == () and "ct1 is down" in answer.detail
    assert "horizon_hours" in ask(full_hour(), not_before=stamp("9 08:00")).detail


@pytest.mark.parametrize(
    ("fields", "reason"),
    [({"case": "P1"}, "already_booked"), ({"procedure": "x-ray"}, "unknown_procedure")],
)
def test_an_add_on_that_cannot_be_booked_is_refused(fields, reason):
    with pytest.raises(InvalidPreview) as refusal:
        ask(full_hour(), **fields)
    assert refusal.value.reason == reason


def test_on_random_floors_taking_a_slot_gives_what_was_offered():
    offered = 0
    for seed in range(30):
        rng = random.Random(seed)
        facility = random_facility(rng)
        engine = WatchedEngine(facility)
        for event in random_events(rng, facility, 30, lambda engine=engine: engine.plan):
            engine.send(event)
            engine.repair()
        priority = rng.choice(["routine", "routine", "emergency"])
        answer = best_slots(engine, AddOn(procedure="p0", case="X", priority=priority), "token")
        assert len({slot.start for slot in answer.options}) == len(answer.options)
        assert len(answer.options) == 3 or answer.detail
        for slot in answer.options:
            plan = take(engine, slot)
            assert tuple(row for row in plan.steps if row.case == "X") == slot.steps
            assert set(slot.changes) <= set(plan.changes)
            offered += 1
        assert not engine.witness.troubles
    assert offered > 40
