"""On seeded synthetic days, alerts are complete and steady, and each move is told once."""

import random

import pytest

from agent.core.explain.alerts import alerts
from agent.core.state.delays import delays
from solvers.stop import Stop
from tests.support.engine import WatchedEngine
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


@pytest.mark.parametrize("seed", range(10))
def test_alerts_and_changes(seed):
    rng = random.Random(seed)
    facility = random_facility(rng)
    engine = WatchedEngine(facility, tiers=["tabu"])
    for event in random_events(rng, facility, 50, lambda: engine.plan):
        engine.send(event)
        plan = engine.replan(Stop(iterations=50))
        assert not engine.witness.troubles
        if plan:
            # Afresh and at this moment, they are the same: nothing stale, and no word of now.
            fresh = alerts(engine.state, plan.steps, plan.holds, plan.unscheduled)
            assert plan.alerts == fresh
            assert_long_waits_are_told(engine.state, plan)
            assert_moves_are_told_once(plan)


def assert_long_waits_are_told(state, plan):
    waiting = {
        row.case
        for row in plan.steps
        if row.status == "planned"
        and row.step in state.facility.patient_steps[state.cases[row.case].procedure]
    }
    limit = state.facility.long_wait_minutes * 60
    late = {case for case, delay in delays(state, plan.steps).items() if delay > limit}
    assert {alert.case for alert in plan.alerts if alert.kind == "long_wait"} == late & waiting


def assert_moves_are_told_once(plan):
    entries = {(change.case, change.step): change for change in plan.changes}
    assert len(entries) == len(plan.changes)
    for change in plan.changes:
        assert change.follows is None or entries[change.case, change.follows].follows is None
