"""A patient with a scan to come stays on the waiting room's screen, between versions too."""

import json

import pytest

from agent.web.board.tickets import TicketCodes
from agent.web.board.waiting_room import WaitingRoomView
from tests.support.folded_floor import at
from tests.support.planned_floor import PlannedFloor, department

SCANNERS = [{"id": name, "ae_title": name.upper()} for name in ("ct1", "ct2")]
STEPS = [
    {"id": "prep", "minutes": 5},
    {"id": "early", "minutes": {"ct1": 10}},
    {"id": "late", "minutes": {"ct2": 10}, "wait": {"min_minutes": 60}},
]


@pytest.fixture
def floor():
    floor = PlannedFloor(department(SCANNERS, STEPS), now="09:00", tiers=("tabu",))
    floor.book("A", "09:00")
    floor.search(20)
    floor.send("step.started", case="A", step="prep")
    return floor


def tickets(floor):
    return json.loads(WaitingRoomView(TicketCodes("north"))(floor.engine.state)["tickets"])


def test_one_who_begins_without_an_arrival_is_listed_before_the_search_brings_a_range(floor):
    assert [ticket["expected"] for ticket in tickets(floor)] == [at("09:05")]


def test_the_range_of_the_next_scan_follows_at_once(floor):
    floor.search(20)
    floor.send("step.started", "09:05", case="A", step="early")
    [ticket] = tickets(floor)
    assert ticket["expected"] <= at("10:15") <= ticket["latest"]
    floor.search(20)
    assert tickets(floor) == [ticket]
    floor.send("step.started", "10:15", case="A", step="late")
    assert tickets(floor) == []


def test_one_who_has_begun_and_lost_their_scanner_is_asked_to_the_desk(floor):
    floor.search(20)
    floor.send("resource.down", resource="ct1")
    assert [ticket["expected"] for ticket in tickets(floor)] == [None]
