"""Plans on a floor with `learn_durations`."""

import pytest

from agent.core.planning.engine import Engine
from agent.examples import Example
from streams.files.facility import load_facility
from tests.support.planned_floor import PlannedFloor, department

BY_SCANNER = {"id": "scan", "minutes": {"mr1": 20, "mr2": 20}}
ONE_LENGTH = {"id": "scan", "minutes": 20, "needs": [["mr1", "mr2"]]}


def floor_with_afternoon(step=BY_SCANNER, *, learns=True, **facts):
    floor = PlannedFloor(department(["mr1", "mr2"], [step], learn_durations=learns), "05:00")
    for case in "AB":
        floor.book(case, "14:00", only_resources=["mr1"], **facts)
    return floor


def scan(floor, hour, minutes, on="mr1"):
    case, at = f"P{hour}{on}", f"{hour:02}:00"
    floor.book(case, at)
    floor.send("step.started", at, case=case, step="scan", resources=[on])
    floor.send("step.completed", f"{hour:02}:{minutes:02}", case=case, step="scan")


def length(floor, case):
    row = floor.row(case)
    return (row.end - row.start).total_seconds() / 60


def stored(floor, on="mr1"):
    return floor.engine.state.learned.planned["exam"]["scan"][on]


@pytest.mark.parametrize("step", [BY_SCANNER, ONE_LENGTH])
@pytest.mark.parametrize("real", [30, 12])
def test_a_new_length_repairs_the_plan_and_is_given_as_the_reason(step, real):
    floor = floor_with_afternoon(step)
    for hour in (6, 7, 8):
        scan(floor, hour, real)
    assert length(floor, "A") == length(floor, "B") == stored(floor)
    assert abs(stored(floor) - real) < abs(stored(floor) - 20)
    assert floor.row("B").start == floor.row("A").end
    assert floor.why("B").endswith(f"scan of exam on mr1 now takes {stored(floor):g} minutes")


@pytest.mark.parametrize("step", [BY_SCANNER, ONE_LENGTH])
def test_each_scanner_has_its_own_length(step):
    floor = floor_with_afternoon(step)
    for hour in range(6, 14, 2):
        scan(floor, hour, 30)
        scan(floor, hour + 1, 15, "mr2")
    floor.book("C", "14:00", only_resources=["mr2"])
    floor.search(200)
    assert length(floor, "C") == stored(floor, "mr2") < 20 < stored(floor) == length(floor, "A")


@pytest.mark.parametrize(
    ("options", "minutes"), [({"learns": False}, 20), ({"step_minutes": {"scan": 45}}, 45)]
)
def test_listed_and_own_lengths_stand(options, minutes):
    floor = floor_with_afternoon(**options)
    for hour in (6, 7, 8):
        scan(floor, hour, 30)
    assert stored(floor) > 20
    assert length(floor, "A") == minutes
    floor.send("step.started", "14:00", case="A", step="scan")
    assert length(floor, "A") == minutes


def test_a_step_keeps_the_length_that_it_started_with_until_its_end_is_reported():
    floor = floor_with_afternoon()
    for hour in (6, 7, 8):
        scan(floor, hour, 30)
    first = stored(floor)
    floor.send("step.started", "14:00", case="A", step="scan")
    for hour in range(9, 14):  # Heard of late.
        case = f"late{hour}"
        floor.book(case, f"{hour:02}:00")
        floor.send("step.started", f"{hour:02}:00", case=case, step="scan", resources=["mr1"])
        floor.send("step.completed", f"{hour:02}:45", case=case, step="scan")
    floor.send("patient.arrived", "13:50", case="A")
    assert length(floor, "A") == first < stored(floor) == length(floor, "B")
    restarted = Engine(floor.engine.state.facility, floor.engine.snapshot())
    assert restarted.state.cases["A"] == floor.engine.state.cases["A"]
    floor.send("step.delayed", "14:05", case="A", step="scan", expected_end="14:10")
    assert length(floor, "A") == 10


def test_a_new_facility_file_switches_the_learned_lengths_on_and_off():
    floor = floor_with_afternoon(learns=False)
    for hour in (6, 7, 8):
        scan(floor, hour, 30)
    for learns, minutes in [(True, stored(floor)), (False, 20)]:
        config = department(["mr1", "mr2"], [BY_SCANNER], learn_durations=learns)
        floor.send("facility.configured", config=config)
        assert length(floor, "A") == minutes


def test_a_protocol_keeps_its_time_beside_the_learned_handling():
    protocol = {"scans": [{"id": "t2", "segments": 1, "seconds": 600}]}
    floor = floor_with_afternoon({"id": "scan", "minutes": {"mr1": 10}, "protocol": protocol})
    for hour in (6, 7, 8):
        scan(floor, hour, 30)
    assert length(floor, "A") == stored(floor) + 10 > 25
    assert floor.why("B").endswith(f"now takes {length(floor, 'A'):g} minutes")
    floor.send("step.started", "14:00", case="A", step="scan")
    assert length(floor, "A") == stored(floor) + 10


@pytest.mark.parametrize("example", Example)
def test_what_init_writes_learns(example):
    assert load_facility(example.facility_file).learn_durations
