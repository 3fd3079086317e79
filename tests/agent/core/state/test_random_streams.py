"""What must hold after any event, on seeded random floors."""

import random

import pytest

from agent.core.state.cases.status import in_use
from agent.core.state.fold import fold
from agent.core.state.snapshot import dump, resume
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.rejection import Rejection
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


def assert_sound(state):
    facility = state.facility
    for case in state.cases.values():
        procedure = facility.procedures_by_id[case.procedure]
        for step, run in case.runs.items():
            assert run.start <= min(run.end, state.now)
            assert not run.done or run.end <= state.now
            assert all(case.runs[before].done for before in procedure.earlier[step])
            assert set(run.resources) <= facility.resources_by_id.keys()
            assert len(set(run.resources)) == len(run.resources)
        begun = {index for index, hold in enumerate(procedure.holds) if hold.from_ in case.runs}
        assert case.held.keys() == begun
        assert case.pins.keys() <= procedure.steps_by_id.keys()
    using = {(name, case.id) for case in state.cases.values() for name in in_use(facility, case)}
    assert {(name, case) for name, cases in state.users.items() for case in cases} == using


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
