"""Holidays, dated hours and pools with shifts. Monday is 2 March."""

import pytest
from pydantic import ValidationError

from schemas.facility import Facility
from tests.support.engine import WatchedEngine
from tests.support.planned_floor import PlannedFloor, department


def hours(start, end, **more):
    return {"from": start, "to": end, **more}


def staffed(staff, minutes=45, **settings):
    steps = [{"id": "scan", "minutes": minutes, "needs": [["staff"]]}]
    return department([{"id": "staff", **staff}], steps, max_delay_minutes=4000, **settings)


def starts(floor, count, at):
    for n in range(count):
        floor.book(f"C{n}", at)
    return sorted(f"{row.start:%-d %H:%M}" for row in floor.plan.steps)


DAY = {"open": [hours("08:00", "17:00")]}
POOL = {"shifts": [hours("07:00", "12:00", units=2), hours("12:00", "19:00")]}


def test_openings_that_touch_are_one():
    floor = PlannedFloor(staffed({"open": [hours("08:00", "12:00"), hours("12:00", "17:00")]}))
    assert starts(floor, 1, "11:45") == ["2 11:45"]


def test_a_step_spans_a_handover_only_as_far_as_the_next_shift_has_staff():
    assert starts(PlannedFloor(staffed(POOL)), 2, "11:20") == ["2 11:20", "2 12:05"]
    assert starts(PlannedFloor(staffed(POOL)), 2, "11:15") == ["2 11:15", "2 11:15"]


def test_units_that_are_down_come_out_of_the_shift_in_force():
    floor = PlannedFloor(staffed(POOL))
    floor.send("resource.down", resource="staff", units=1, until="14:00")
    assert starts(floor, 1, "12:00") == ["2 14:00"]


def test_a_holiday_closes_a_resource_unless_it_has_hours_for_that_date():
    assert starts(PlannedFloor(staffed(DAY, holidays=["2026-03-02"])), 1, "09:00") == ["3 08:00"]
    assert starts(PlannedFloor(staffed({}, holidays=["2026-03-02"])), 1, "09:00") == ["2 09:00"]
    on_call = DAY | {"dates": [{"date": "2026-03-02", "open": [hours("10:00", "12:00")]}]}
    assert starts(PlannedFloor(staffed(on_call, holidays=["2026-03-02"])), 1, "09:00") == [
        "2 10:00"
    ]


def test_a_night_shift_ends_where_a_holiday_begins():
    floor = PlannedFloor(staffed({"open": [hours("20:00", "06:00")]}, holidays=["2026-03-03"]))
    assert starts(floor, 1, "23:30") == ["4 20:00"]


def test_hours_given_by_an_event_outlast_a_restart_a_new_file_and_an_older_event():
    floor = PlannedFloor(staffed(DAY), now="07:00")
    assert starts(floor, 1, "16:30") == ["3 08:00"]
    day = {"resource": "staff", "date": "2026-03-02"}
    floor.send("resource.hours", now="16:00", **day, open=[hours("08:00", "18:00")])
    assert floor.at("C0") == "16:30-17:15 staff"
    floor.send("resource.hours", now="15:00", **day, open=[])
    floor.send("facility.configured", now="16:01", config=staffed(DAY, minutes=50))
    floor.engine = WatchedEngine(staffed(DAY, minutes=55), floor.engine.snapshot())
    floor.send("clock.tick")
    assert floor.at("C0") == "16:30-17:25 staff"


def test_cover_can_raise_a_pool_above_its_usual_peak():
    floor = PlannedFloor(staffed(POOL))
    cover = [hours("07:00", "19:00"), hours("09:00", "10:00", units=1)]
    floor.send("resource.hours", resource="staff", date="2026-03-02", open=cover)
    assert starts(floor, 4, "09:00") == ["2 09:00", "2 09:00", "2 09:00", "2 09:45"]


def test_a_resource_that_is_always_open_can_be_off_for_a_date():
    floor = PlannedFloor(staffed({}))
    floor.send("resource.hours", resource="staff", date="2026-03-02", open=[])
    assert starts(floor, 1, "09:00") == ["3 00:00"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"resource": "nobody"}, "no resource 'nobody'"),
        ({"date": "2026-02-20"}, "2026-02-20 is over"),
        ({"date": "2026-02-30"}, "date: must be a date"),
        ({"open": [hours("09:00", "09:00")]}, "the hours of staff: 09:00 to 09:00 is no time"),
        ({"open": [hours("09:00", "12:00", units=2)]}, "staff has no shifts"),
        ({"open": None}, "open: is required"),
    ],
)
def test_hours_that_cannot_be_meant_are_refused_and_change_nothing(fields, cause):
    floor = PlannedFloor(staffed(DAY))
    floor.book("A", "09:00")
    before = floor.engine.snapshot()
    good = {"resource": "staff", "date": "2026-03-02", "open": []}
    assert cause in floor.engine.send(floor.event("resource.hours", **good | fields)).detail
    assert floor.engine.snapshot() == before


@pytest.mark.parametrize(
    ("staff", "cause"),
    [
        (POOL | DAY, "give only one of open and shifts"),
        (POOL | {"capacity": 5}, "its shifts give 2 at a time, not 5"),
        (POOL | {"changeover": {"minutes": 1}}, "a changeover needs capacity 1"),
        ({"dates": [{"date": "2026-03-02", "open": []}] * 2}, "2026-03-02 is already given"),
    ],
)
def test_a_roster_that_cannot_be_meant_is_refused(staff, cause):
    with pytest.raises(ValidationError, match=cause):
        Facility.model_validate(staffed(staff))
