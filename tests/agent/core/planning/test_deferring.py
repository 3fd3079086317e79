"""Small moves of far steps wait until they are near. Patients' own news does not."""

from schemas.facility import Facility
from tests.support.planned_floor import PlannedFloor, one_scanner


def queue(**settings):
    """Six patients who are all here, ten minutes apart, and the first one on the scanner."""
    floor = PlannedFloor(one_scanner(**settings))
    for case in "ABCDEF":
        floor.book(case, "08:00")
        floor.send("patient.arrived", case=case)
    floor.send("step.started", "08:00", case="A", step="scan")
    return floor


def starts(floor, cases):
    return [floor.at(case)[:5] for case in cases]


def test_an_early_end_moves_up_only_those_who_are_near():
    floor = queue()
    floor.send("step.completed", "08:06", case="A", step="scan")
    assert starts(floor, "BCDEF") == ["08:06", "08:16", "08:30", "08:40", "08:50"]


def test_the_gap_takes_up_the_next_overrun():
    floor = queue()
    floor.send("step.completed", "08:06", case="A", step="scan")
    floor.send("step.started", case="B", step="scan")
    floor.send("step.delayed", "08:07", case="B", step="scan", expected_end="08:20")
    assert [change.case for change in floor.plan.changes] == ["C"]


def test_a_move_that_was_put_off_comes_with_time_alone():
    floor = queue()
    floor.send("step.completed", "08:06", case="A", step="scan")
    floor.send("step.started", case="B", step="scan")
    floor.send("clock.tick", "08:11")
    assert starts(floor, "DE") == ["08:26", "08:40"]


def test_a_cancellation_moves_everyone_up_at_once():
    floor = queue()
    floor.send("case.cancelled", "08:01", case="D")
    assert starts(floor, "EF") == ["08:30", "08:40"]


def test_a_facility_that_states_its_objective_gets_its_minimum_at_once():
    floor = queue(objective={"flow": 1, "shift": 0.2})
    floor.send("step.completed", "08:06", case="A", step="scan")
    assert starts(floor, "DEF") == ["08:26", "08:36", "08:46"]


def test_the_default_survives_being_stored():
    facility = Facility.model_validate(one_scanner())
    assert Facility.model_validate_json(facility.model_dump_json()).defer_minutes == 60
