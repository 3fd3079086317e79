"""An impossible protocol is refused by name, wherever a facility comes in."""

import json

import pytest

from schemas.facility import Facility
from tests.support.planned_floor import PlannedFloor, department

SCANNERS = [
    {"id": "mr1", "sar": {"mode": "normal"}},
    {"id": "mr2", "sar": {"mode": "first_level"}},
]
HOT = {"scans": [{"id": "tse", "segments": 2, "seconds": 10, "w_per_kg": 5}]}
REFUSAL = (
    "procedures[0].steps[0].protocol.scans[0].w_per_kg: step 'scan' of 'exam' cannot run on mr1: "
    "one segment of scan 'tse' alone breaks the 10-second limit"
)


def facility(holds=(), **step):
    return department(SCANNERS, [{"id": "scan", "minutes": 5, "protocol": HOT} | step], holds)


@pytest.mark.parametrize(
    "where",
    [
        {"minutes": {"mr1": 5, "mr2": 5}},
        {"needs": [["mr2", "mr1"]]},
        {"holds": [{"any_of": ["mr1"], "from": "scan", "through": "scan"}]},
    ],
)
def test_check_names_the_scan_and_the_scanner(slotwise, tmp_path, where):
    (tmp_path / "hot.json").write_text(json.dumps(facility(**where)))
    done = slotwise("check", "hot.json")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert REFUSAL in done.stderr


def test_the_service_does_not_start_with_it(slotwise, tmp_path):
    (tmp_path / "hot.json").write_text(json.dumps(facility(needs=[["mr1"]])))
    done = slotwise("run", "hot.json", "--port", "0")
    assert (done.returncode, REFUSAL in done.stderr) == (1, True)


def test_a_running_facility_keeps_its_old_file():
    floor = PlannedFloor(facility(needs=[["mr2"]]))
    event = floor.event("facility.configured", config=facility(needs=[["mr1"]]))
    outcome = floor.engine.send(event)
    assert (outcome.status, REFUSAL in outcome.detail) == ("rejected", True)
    assert floor.engine.state.facility.procedures[0].steps[0].needs == (("mr2",),)


def test_a_facility_without_protocols_is_stored_without_their_keys():
    plain = Facility.model_validate(facility(protocol=None))
    stored = plain.model_dump_json(exclude_none=True)
    assert "protocol" not in stored
    assert "interleaves" not in stored
