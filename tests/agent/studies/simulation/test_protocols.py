"""On the simulated floor, a step with a protocol takes what its scanner makes of it."""

import pytest

from agent.studies.simulation.policies import POLICIES
from schemas.facility import Facility
from tests.agent.studies.simulation.ward import book, played, simulator
from tests.support.planned_floor import department
from tests.support.protocols import EITHER, SCANNERS, SECONDS, STAFF, TWO_SCANS, WAYS


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("way", ["minutes", "second need", "earlier hold"])
def test_every_policy_meets_the_length_on_each_scanner(policy, way):
    (*before, scan), holds = WAYS[way]
    steps = [*before, scan | {"id": "scan", "protocol": TWO_SCANS}]
    facility = Facility.model_validate(department([*SCANNERS, *STAFF], steps, holds))
    day = simulator(facility, [book(case, "exam") for case in "AB"])
    played(day, policy)
    lengths = {}
    for visit in day.floor.visits.values():
        run = visit.runs["scan"]
        (name,) = {*run.request.resources, *(u.resource for u in visit.holds.values())} & {*EITHER}
        lengths[name] = run.end - run.start
    assert lengths == SECONDS
