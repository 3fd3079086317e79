"""Random floors, and the service's way with events, for previews to be compared with."""

import random
from datetime import UTC, datetime

from solvers.stop import Stop
from tests.support.engine import WatchedEngine
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


def random_floor(seed):
    rng = random.Random(seed)
    facility = random_facility(rng)
    engine = WatchedEngine(facility, tiers=("tabu",))
    for event in random_events(rng, facility, 30, lambda: engine.plan):
        engine.send(event)
        engine.repair()
    return rng, engine


def short_search(_tier):
    return Stop(iterations=200)


def as_the_service(engine, events):
    """The last plan that is published after one burst of events."""
    engine = engine.fork()
    assert {engine.send(event).status for event in events} == {"accepted"}
    engine.repair()
    while search := engine.search():
        engine.improve(short_search(search.tier))
    return engine.plan


def header(engine, name):
    time = datetime.fromtimestamp(engine.state.now, UTC).isoformat()
    return {"id": name, "facility": engine.state.facility.id, "time": time}
