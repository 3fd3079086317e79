"""Seeded synthetic facilities and days. The checker must pass every plan of every tier."""

import random

import pytest

from solvers.stop import Stop
from tests.support.engine import WatchedEngine, assert_figures_are_true
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility

EVENTS = 60


def day(seed, **settings):
    """Gives the engine after each event, not yet repaired."""
    rng = random.Random(seed)
    facility = random_facility(rng, tiny=seed % 3 == 0) | settings
    engine = WatchedEngine(facility, tiers=["tabu"])
    for event in random_events(rng, facility, EVENTS, lambda: engine.plan):
        engine.send(event)
        yield engine
        assert not engine.witness.troubles, event


@pytest.mark.parametrize("seed", range(80))
def test_repair_and_tabu_give_legal_plans_with_true_figures(seed):
    for engine in day(seed):
        assert_figures_are_true(engine.state.copy(), engine.repair())
        search = engine.search()
        if search and search.tier == "tabu":
            assert_figures_are_true(engine.state.copy(), engine.improve(Stop(iterations=300)))


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_restart_moves_nobody(seed):
    for n, engine in enumerate(day(seed)):
        engine.repair()
        if n % 5 == 0 and engine.plan is not None:
            resumed = WatchedEngine(engine.file, engine.snapshot())
            assert resumed.repair() is None
            assert resumed.plan == engine.plan


@pytest.mark.parametrize("seed", range(200, 230))
def test_plans_that_put_off_moves_are_legal(seed):
    for engine in day(seed, defer_minutes=60):
        state, last = engine.state.copy(), engine.plan
        plan = engine.replan(Stop(iterations=100))
        assert_figures_are_true(state, None if plan is last else plan)
