"""Versions, searches and faults."""

import json

import pytest

from schemas.facility import Facility
from solvers.floor.problem import Route
from solvers.floor.solver import FloorSolver
from solvers.stop import Stop
from tests.support.engine import WatchedEngine
from tests.support.planned_floor import PlannedFloor, one_scanner


def long_before_short(**settings):
    """The repair serves them in order of booking, where the short one first gains 35 minutes."""
    facility = one_scanner(objective={"flow": 1}, **settings)
    short = {"id": "short", "steps": [{"id": "scan", "minutes": {"ct1": 5}}]}
    facility["procedures"][0]["steps"][0]["minutes"]["ct1"] = 40
    facility["procedures"].append(short)
    floor = PlannedFloor(facility)
    floor.book("long", "08:00")
    floor.book("short", "08:00", "short")
    assert floor.at("short") == "08:40-08:45 ct1"
    return floor


def test_a_version_comes_only_when_the_content_changes():
    floor = PlannedFloor(one_scanner())
    first = floor.book("A", "08:00")
    assert floor.send("patient.arrived", "07:50", case="A") is first
    later = floor.send("clock.tick", "08:01")
    assert (later.version, later.causes, floor.at("A")) == (2, ("e1", "e2"), "08:01-08:11 ct1")


def test_a_burst_gets_one_repair():
    floor = PlannedFloor(one_scanner())
    for case in "ABC":
        floor.take("case.booked", case=case, procedure="exam", appointment="08:00")
    plan = floor.engine.repair()
    assert (plan.version, len(plan.steps), len(plan.causes)) == (1, 3, 3)


def test_a_repeat_changes_nothing():
    floor = PlannedFloor(one_scanner())
    event = floor.event("case.booked", case="A", procedure="exam")
    floor.engine.send(event)
    floor.engine.repair()
    assert floor.engine.send(event).status == "duplicate"
    assert floor.engine.repair() is None


@pytest.mark.parametrize("record", [None, b"", b"{", b"\xff", b"[1]", b'{"type": "nap"}'])
def test_bad_input_becomes_a_dead_letter_and_costs_no_other_event(record):
    floor = PlannedFloor(one_scanner())
    outcome = floor.engine.take(record, "line 1")
    (letter,) = floor.engine.drain_dead_letters()
    assert (outcome.status, letter.reason, letter.origin) == ("rejected", outcome.reason, "line 1")
    assert letter.time.year > 1970, "though the event clock has no time yet"
    assert len(floor.book("A", "08:00").steps) == 1


def test_the_search_publishes_a_better_order_and_says_why():
    floor = long_before_short()
    plan = floor.search()
    assert (plan.solver, floor.at("short")) == ("tabu", "08:00-08:05 ct1")
    assert floor.why("long").startswith("short has ct1 from 08:00 to 08:05, so that short starts")


def test_a_gain_below_the_threshold_moves_nobody():
    floor = long_before_short(min_gain=36)
    assert floor.search().solver == "repair"


def test_a_result_for_an_older_state_is_dropped():
    floor = long_before_short()
    search = floor.engine.search()
    proposal = search.run(Stop(iterations=1000))
    floor.send("case.cancelled", case="short")
    assert proposal is not None
    assert floor.engine.adopt(search, proposal) is None


def test_each_tier_runs_once_and_then_the_floor_is_quiet():
    floor, tiers = long_before_short(), []
    while search := floor.engine.search():
        tiers.append(search.tier)
        floor.engine.adopt(search, search.run(Stop(iterations=1000)))
    assert tiers == ["tabu", "cpsat"]


def test_a_solver_that_raises_costs_only_its_improvement(monkeypatch):
    floor = long_before_short()
    monkeypatch.setattr(FloorSolver, "tabu", lambda *_: 1 / 0)
    repaired = floor.plan
    foreseen = floor.engine.improve(Stop(iterations=10))
    assert (foreseen.steps, foreseen.solver) == (repaired.steps, "repair") and foreseen.forecasts
    assert floor.engine.improve(Stop(iterations=10)).solver == "cpsat"
    assert floor.engine.witness.troubles == [("tabu", "failed")]


def test_an_illegal_plan_is_refused_and_the_last_one_stands(monkeypatch):
    def all_at_once(solver, incumbent, *_):
        routes = dict(incumbent.routes)
        long, short = (routes[case].steps["scan"] for case in ("long", "short"))
        routes["short"] = Route(
            {"scan": short._replace(start=long.start, end=long.start + 300)}, {}
        )
        return solver.evaluate(routes)

    floor = long_before_short()
    standing = floor.plan
    monkeypatch.setattr(FloorSolver, "tabu", all_at_once)
    floor.engine.improve(Stop(iterations=10))
    assert (floor.plan.steps, floor.plan.changes) == (standing.steps, ())
    assert floor.engine.witness.troubles == [("tabu", "capacity")]


def test_a_restart_resumes_with_the_published_plan():
    floor = long_before_short()
    published = floor.search()
    engine = WatchedEngine(
        Facility.model_validate(floor.engine.state.facility), floor.engine.snapshot()
    )
    assert engine.repair() is None
    assert json.loads(engine.plan.to_json()) == json.loads(published.to_json())
    engine.send(floor.event("case.cancelled", case="short"))
    assert engine.repair().version == published.version + 1
