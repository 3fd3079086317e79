"""A step with a protocol lasts what its scanner makes of it, wherever that scanner is listed."""

import random
from datetime import timedelta

import pytest

from agent.core.checker import check
from agent.core.state import protocols
from agent.core.state.snapshot import resume
from schemas.facility import Facility
from schemas.protocol import Segment, Timeline
from solvers.stop import Stop
from tests.support.cpsat_trials import Trial
from tests.support.engine import WatchedEngine, assert_figures_are_true
from tests.support.planned_floor import PlannedFloor, department
from tests.support.protocols import (
    EITHER,
    SCANNERS,
    SECONDS,
    STAFF,
    TWO_SCANS,
    WAYS,
    with_protocols,
)
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


def floor_for(way, **settings):
    (*before, scan), holds = WAYS[way]
    steps = [*before, scan | {"id": "scan", "protocol": TWO_SCANS}]
    return PlannedFloor(department([*SCANNERS, *STAFF], steps, holds, **settings))


def scanner(floor, case):
    """Its scanner, once its length is seen to be that scanner's."""
    row = floor.row(case)
    held = [hold.resource for hold in floor.plan.holds if hold.case == case]
    (name,) = {*row.resources, *held} & set(EITHER)
    assert (row.end - row.start).total_seconds() == SECONDS[name]
    choices = floor.engine.state.facility.procedures[0].steps[-1].choices
    assert all(taken in names for taken, names in zip(row.resources, choices, strict=True))
    return name


@pytest.mark.parametrize("way", WAYS)
def test_the_repair_takes_the_scanner_that_ends_first(way):
    floor = floor_for(way)
    floor.book("A", "08:00")
    floor.book("B", "08:00")
    assert (scanner(floor, "A"), scanner(floor, "B")) == ("fast", "slow")
    floor.send("case.cancelled", case="B")
    floor.send("resource.down", resource="fast")
    assert scanner(floor, "A") == "slow"
    floor.send("resource.restored", resource="fast")
    assert scanner(floor, "A") == "fast"


@pytest.mark.parametrize("way", WAYS)
def test_a_burst_of_bookings_is_spread_over_both_speeds_and_the_searches_keep_lengths(way):
    floor = floor_for(way)
    for n in range(6):
        floor.take("case.booked", case=f"C{n}", procedure="exam", appointment="08:00")
    floor.send("clock.tick")
    for _ in range(3):
        assert {scanner(floor, f"C{n}") for n in range(6)} == set(EITHER)
        floor.search(iterations=3)


@pytest.mark.parametrize("way", WAYS)
def test_cpsat_moves_a_case_to_the_faster_scanner(way):
    floor = floor_for(way)
    floor.send("resource.down", resource="fast")
    floor.book("A", "08:00")
    floor.take("resource.restored", resource="fast")
    trial = Trial(floor.engine.state)
    slow = trial.solver.evaluate({"A": trial.problem.visits[0].published})
    found = trial.solver.cpsat(slow, Stop(iterations=2))
    start, end, *_ = found.routes["A"].steps["scan"]
    assert (end - start, trial.violations(found)) == (SECONDS["fast"], [])


@pytest.mark.parametrize("way", WAYS)
def test_a_started_step_is_timed_on_the_scanner_that_it_really_took(way):
    floor = floor_for(way)
    floor.book("A", "08:00")
    floor.send("step.started", "08:00", case="A", step="scan", resources=["slow"])
    assert (floor.row("A").status, scanner(floor, "A")) == ("running", "slow")


def test_a_begun_hold_decides_the_length_of_a_later_step():
    floor = floor_for("earlier hold")
    floor.book("A", "08:00")
    floor.send("step.started", "08:00", case="A", step="prepare", held=["slow"])
    assert (floor.row("A").status, scanner(floor, "A")) == ("planned", "slow")


@pytest.mark.parametrize("way", ["second need", "need beside minutes"])
def test_a_pin_on_the_slower_scanner_is_kept(way):
    floor = floor_for(way, long_wait_minutes=60)
    floor.book("A", "08:00")
    floor.send("step.pinned", case="A", step="scan", start="09:00", resources=["slow", "ben"])
    assert (floor.row("A").resources, scanner(floor, "A")) == (("ben", "slow"), "slow")
    assert floor.alerts() == []


def test_each_scanner_keeps_its_own_sar_mode():
    """Twelve minutes at 3 W/kg need waits under a limit of 2, and none under a limit of 4."""
    scanners = [{"id": mode, "sar": {"mode": mode}} for mode in ("normal", "first_level")]
    protocol = {"scans": [{"id": "t2", "segments": 72, "seconds": 10, "w_per_kg": 3}]}
    step = {"id": "scan", "minutes": 1, "needs": [["normal", "first_level"]], "protocol": protocol}
    floor = PlannedFloor(department(scanners, [step]))
    floor.book("A", "08:00")
    floor.book("B", "08:00")
    assert floor.at("A") == "08:00-08:13 first_level"
    assert floor.at("B") == "08:00-08:17 normal"


def test_with_no_scanner_the_scans_run_in_turn_and_round_up():
    protocol = {"scans": [{"id": "t1", "segments": 3, "seconds": 0.4, "dead_seconds": 1}]}
    floor = PlannedFloor(department(["room"], [{"id": "scan", "minutes": 1, "protocol": protocol}]))
    floor.book("A", "08:00")
    assert floor.row("A").end - floor.row("A").start == timedelta(seconds=64)


@pytest.mark.parametrize("way", WAYS)
def test_the_checker_refuses_the_length_of_the_other_scanner(way):
    floor = floor_for(way)
    plan = floor.book("A", "08:00")
    *before, row = plan.steps
    wrong = row.model_copy(update={"end": row.start + timedelta(seconds=SECONDS["slow"])})
    plan = plan.model_copy(update={"steps": (*before, wrong), "version": 9})
    assert "duration" in {violation.rule for violation in check(floor.engine.state, plan)}


def test_a_timeline_that_breaks_its_protocol_is_never_used(monkeypatch):
    hasty = Timeline((Segment("t2", 0, 10),))
    monkeypatch.setattr(protocols, "timeline_on", lambda *_: hasty)
    step = {"id": "scan", "minutes": {"fast": 5}, "protocol": TWO_SCANS}
    with pytest.raises(RuntimeError, match="t2 has 1 segments, not 60"):
        protocols.timed_protocols(Facility.model_validate(department(SCANNERS, [step])))


def search_truly(engine, iterations):
    """A search plans for the time of the last repair."""
    state = engine.state.copy()
    if plan := engine.improve(Stop(iterations=iterations)):
        state.now = int(plan.time.timestamp())
        assert_figures_are_true(state, plan)


def random_day(seed, events):
    rng = random.Random(seed)
    facility = with_protocols(rng, random_facility(rng, tiny=seed % 3 == 0))
    engine = WatchedEngine(facility)
    file = engine.state.facility
    for event in random_events(rng, facility, events, lambda: engine.plan):
        engine.send(event)
        yield engine
        assert not engine.witness.troubles, event
    assert resume(file, engine.snapshot()) == engine.state


@pytest.mark.parametrize("seed", range(16))
def test_random_floors_with_protocols_get_legal_plans_from_every_tier(seed):
    for n, engine in enumerate(random_day(seed, 40), 1):
        assert_figures_are_true(engine.state.copy(), engine.repair())
        if n % 4 == 0:
            search_truly(engine, 100)
        if n % 40 == 0:
            search_truly(engine, 1)


def test_a_displaced_block_that_fits_no_other_resources_goes_back_to_its_own():
    for n, engine in enumerate(random_day(31, 60), 1):
        assert_figures_are_true(engine.state.copy(), engine.repair())
        if n % 3 == 0:
            search_truly(engine, 100)
