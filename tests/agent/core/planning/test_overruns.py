"""The end that a plan gives to a step that runs over, or whose end was never reported."""

from itertools import pairwise

import pytest

from agent.core.state.overruns import Overruns
from tests.support.planned_floor import PlannedFloor, department


def scanning(*needs, resources=(), holds=(), **settings):
    steps = [{"id": "scan", "minutes": {"mr1": 30, "mr2": 30}, "needs": needs}]
    floor = PlannedFloor(department(["mr1", "mr2", *resources], steps, holds, **settings))
    for case, at in {"A": "09:00", "B": "09:30", "C": "10:00"}.items():
        floor.book(case, at, only_resources=["mr1"])
    floor.send("step.started", "09:00", case="A", step="scan")
    return floor


def test_a_step_keeps_its_listed_end_up_to_that_very_second():
    floor = scanning()
    version = floor.plan.version
    floor.send("clock.tick", "09:30")
    assert (floor.plan.version, floor.at("A")) == (version, "09:00-09:30 mr1")


def test_an_overrun_moves_the_next_patient_once_for_each_extension():
    floor = scanning()
    floor.send("patient.arrived", "09:20", case="B")
    floor.send("clock.tick", "09:31")
    assert (floor.at("A"), floor.at("B")) == ("09:00-09:36 mr1", "09:36-10:06 mr1")
    assert (
        floor.why("B") == "mr1 is busy: scan of A is running over, and is expected to end at 09:36"
    )
    version = floor.plan.version
    for minute in range(32, 37):
        assert floor.send("clock.tick", f"09:{minute}").version == version
    floor.send("clock.tick", "09:37")
    assert floor.at("A") == "09:00-09:42 mr1"


def test_a_reported_end_replaces_an_extension():
    floor = scanning()
    floor.send("clock.tick", "09:31")
    floor.send("step.delayed", "09:32", case="A", step="scan", expected_end="09:33")
    assert floor.at("A") == "09:00-09:33 mr1"


def test_extensions_stay_between_one_and_twenty_minutes_for_a_day():
    state = scanning().engine.state
    case, ends = state.cases["A"], []
    for _ in range(100):
        ends.append(Overruns(state).end(case, "scan"))
        state.now = ends[-1]
        assert Overruns(state).end(case, "scan") == ends[-1]
        state.now += 1
    gaps = [later - sooner for sooner, later in pairwise(ends)]
    assert ends[-1] - ends[0] > 24 * 3600
    assert 60 <= min(gaps) <= max(gaps) == 1200


def test_a_forgotten_finish_holds_up_nobody_and_is_not_blamed():
    floor = scanning()
    floor.send("patient.arrived", "09:30", case="C")
    floor.send("step.started", "09:32", case="B", step="scan")
    assert (floor.at("A"), floor.row("A").status) == ("09:00-09:32 mr1", "running")
    assert floor.why("C") == "mr1 is busy: scan of B runs until 10:02"
    version = floor.plan.version
    assert floor.send("clock.tick", "10:00").version == version
    floor.send("step.completed", "10:01", case="B", step="scan")
    floor.send("step.started", "10:01", case="C", step="scan")
    assert floor.at("A") == "09:00-09:32 mr1"
    assert floor.alerts() == [("overrun", "A")]


def test_a_start_that_is_taken_back_supersedes_nothing():
    floor = scanning()
    floor.send("step.started", "09:32", case="B", step="scan")
    floor.send("step.reset", "09:33", case="B", step="scan")
    assert floor.at("A") == "09:00-09:36 mr1"


@pytest.mark.parametrize(("shared", "end"), [("tech", "09:36"), ("room", "09:32")])
def test_a_start_elsewhere_ends_a_step_if_it_takes_its_room_but_not_its_staff(shared, end):
    holds = [{"any_of": ["room"], "from": "scan", "through": "scan"}]
    if shared == "tech":
        floor = scanning(["tech"], resources=["tech"])
        took = {"resources": ["mr2", "tech"]}
    else:
        floor = scanning(resources=["room"], holds=holds)
        took = {"resources": ["mr2"], "held": ["room"]}
    floor.send("step.started", "09:32", case="B", step="scan", **took)
    assert f"{floor.row('A').end:%H:%M}" == end


def scanned_on_mr2(floor, minutes):
    for hour in range(1, 9):
        case = f"P{hour}"
        floor.book(case, f"{hour:02}:00")
        floor.send("step.started", f"{hour:02}:00", case=case, step="scan", resources=["mr2"])
        floor.send("step.completed", f"{hour:02}:{minutes}", case=case, step="scan")


def test_an_extension_follows_what_the_floor_has_learned():
    floor = scanning()
    scanned_on_mr2(floor, 55)
    floor.send("clock.tick", "09:31")
    assert "09:42" < f"{floor.row('A').end:%H:%M}" <= "09:50"


def test_an_extension_stands_until_it_passes_whatever_is_learned():
    floor = scanning()
    floor.send("clock.tick", "09:31")
    scanned_on_mr2(floor, 55)
    assert floor.at("A") == "09:00-09:36 mr1"
