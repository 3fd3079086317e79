"""Who is on the call list, by real plans and without a browser."""

import json
from datetime import datetime

import pytest

from agent.web.board.calls import CallList
from tests.support.planned_floor import PlannedFloor, one_scanner


class Desk(PlannedFloor):
    def __init__(self, **settings):
        super().__init__(one_scanner(defer_minutes=0, **settings))
        self._list = CallList()

    def down(self, until):
        self.send("resource.down", resource="ct1", **({"until": until} if until else {}))

    def tell(self, case, start):
        event = self.event("case.told", case=case, start=start or "00:00")
        assert self.engine.send(event if start else event | {"start": ""}).status == "accepted"

    def calls(self, links_cases=True):
        state = self.engine.state
        pieces = self._list.pieces(state, links_cases=links_cases)

        def clock(at):
            return f"{datetime.fromtimestamp(at, state.facility.zone_info):%H:%M}" if at else "-"

        return [
            ", ".join(
                f"{c['case']} {clock(c['told'])}>{clock(c['expected'])}" for c in call["cases"]
            )
            + (" here" if call["here"] else "")
            for call in sorted(map(json.loads, pieces.values()), key=lambda call: call["act_by"])
        ]


@pytest.fixture
def desk():
    desk = Desk()
    desk.book("A", "09:00")
    return desk


def test_a_patient_is_listed_until_told_and_again_when_the_plan_moves_back(desk):
    desk.book("B", "09:30")
    desk.book("C", "11:00")
    assert desk.calls() == []
    desk.down("10:03")
    assert desk.calls() == ["A 09:00>10:00", "B 09:30>10:10"]
    desk.tell("A", "10:00")
    assert desk.calls() == ["B 09:30>10:10"]
    desk.send("resource.restored", resource="ct1")
    desk.search()
    assert desk.calls() == ["A 10:00>09:00"]


def test_a_plan_that_wavers_around_the_threshold_does_not_make_it_flicker(desk):
    listed = []
    for until in ("09:14", "09:15", "09:14", "09:10", "09:05", "09:14"):
        desk.down(until)
        desk.search()
        listed.append(bool(desk.calls()))
    assert listed == [False, True, True, True, False, False]


def test_a_new_appointment_outdates_a_call_but_an_edit_and_an_older_call_do_not(desk):
    desk.down("10:00")
    desk.tell("A", "10:00")
    desk.book("A", "09:00", priority="urgent")
    assert desk.calls() == []
    desk.book("A", "13:00", now="07:30")
    desk.now = "07:20"
    desk.tell("A", "10:00")
    assert desk.calls() == []


def test_a_patient_who_is_late_or_overdue_needs_no_call(desk):
    desk.send("clock.tick", "09:40")
    assert desk.calls() == []
    desk.send("patient.delayed", case="A", expected="11:00")
    assert desk.calls() == []


def test_one_who_is_here_is_listed_first_and_only_if_they_cannot_be_seen_today(desk):
    desk.book("B", "08:30")
    desk.send("patient.arrived", case="A")
    desk.down("10:00")
    assert [call[0] for call in desk.calls()] == ["B"]
    desk.down(None)
    assert desk.calls() == ["A 09:00>- here", "B 08:30>-"]


def test_one_who_was_told_that_there_is_no_time_is_listed_when_there_is(desk):
    desk.down(None)
    desk.tell("A", "")
    assert desk.calls() == []
    desk.send("resource.restored", resource="ct1")
    assert desk.calls() == ["A ->09:00"]


def test_one_who_was_sent_home_until_tomorrow_is_then_phoned_like_any_other():
    desk = Desk(max_delay_minutes=3000)
    desk.book("A", "09:00")
    desk.send("patient.arrived", case="A")
    desk.down("3 08:00")
    assert desk.calls() == ["A 09:00>08:00 here"]
    desk.tell("A", "3 08:00")
    desk.down("3 08:30")
    assert desk.calls() == ["A 08:00>08:30"]


def test_a_ward_hears_of_a_case_with_a_deadline_when_it_is_near_or_too_late():
    desk = Desk()
    desk.book("W", "08:00", finish_by="2026-03-02T12:00:00+01:00")
    desk.down("10:00")
    assert desk.calls() == []
    desk.send("clock.tick", "09:05")
    assert desk.calls() == ["W ->10:00"]
    desk.down("11:30")
    assert desk.calls() == []
    desk.down("12:05")
    assert desk.calls() == ["W ->12:05"]
    desk.tell("W", "12:05")
    assert desk.calls() == []


def test_a_patient_with_two_cases_gets_one_call_and_a_viewer_sees_no_link():
    desk = Desk()
    desk.book("A", "09:00", patient_key="k")
    desk.book("B", "09:10", patient_key="k")
    desk.send("step.pinned", case="B", step="scan", start="09:40")
    assert desk.calls() == []
    desk.down("09:20")
    assert desk.calls() == ["A 09:00>09:20, B 09:10>09:40"]
    assert desk.calls(links_cases=False) == ["B 09:10>09:40"]
