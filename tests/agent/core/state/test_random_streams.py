"""What must hold after any event, on seeded random floors."""

import random

import pytest

from agent.core.state.fold import fold
from agent.core.state.snapshot import dump, resume
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.rejection import Rejection
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility
from tests.support.soundness import assert_sound


def check_stream(seed):
    rng = random.Random(seed)
    data = random_facility(rng)
    facility = Facility.model_validate(data)
    state = resume(facility, None)
    events = list(random_events(rng, data, 120, lambda: None))
    events.sort(key=lambda event: int(event["id"][1:]) + rng.uniform(0, 10))
    for event in events:
        before = state.copy()
        try:
            fold(state, to_event(event), "test", None)
        except Rejection:
            assert state == before
        assert_sound(state)
    assert state.cases
    assert resume(facility, dump(state)) == state


@pytest.mark.parametrize("seed", range(25))
def test_the_state_stays_sound(seed):
    check_stream(seed)
