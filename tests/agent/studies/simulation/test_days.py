"""The draws, the built-in scenarios, and whole days under every policy."""

from dataclasses import replace
from itertools import pairwise
from statistics import fmean, stdev

import pytest

from agent.studies.simulation.confidence import estimate, paired
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.policies import POLICIES, SearchEffort
from agent.studies.simulation.scenarios import BUILT_IN, scenario
from agent.studies.simulation.simulator import Simulator
from agent.studies.simulation.study import ComparisonArm
from harness.strict import StrictObserver
from tests.agent.studies.simulation.ward import at, outage, played, timeline


def with_odds(name, size=None, **odds):
    built = scenario(name, size)
    return replace(built, uncertainty=replace(built.uncertainty, **odds))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_scenario_books_its_size_the_same_way_for_a_seed(name):
    events = scenario(name, 12).opening_events(3)
    assert sum(event.type == "case.booked" for event in events) == 12
    assert events == scenario(name, 12).opening_events(3) != scenario(name, 12).opening_events(4)


@pytest.mark.parametrize("name", ["ct", "ct-2.0", "ct-2.5", "ct-3.0"])
def test_each_of_hes_days_has_24_patients_on_average(name):
    department = scenario(name)
    days = (SampledDay(department, seed).pending_events() for seed in range(200))
    came = [sum(pending.type == "patient.arrived" for pending in day) for day in days]
    assert fmean(came) == pytest.approx(24, abs=0.7)


def test_durations_have_their_mean_and_spread_whatever_order_they_are_drawn_in():
    day, again = (SampledDay(with_odds("ct", duration_cv=0.4), 1) for _ in range(2))
    paces = [day.step_outcome("A", "scan", attempt).pace for attempt in range(3000)]
    assert (fmean(paces), stdev(paces)) == pytest.approx((1, 0.4), abs=0.03)
    assert again.step_outcome("A", "scan", 77).pace == paces[77]


def test_one_kind_of_uncertainty_leaves_the_others_draws_alone():
    calm, broken = (SampledDay(with_odds("pet", breakdowns=n), 1).pending_events() for n in (0, 3))
    assert (
        calm
        == [pending for pending in broken if not pending.type.startswith("resource.")]
        != broken
    )


def test_the_agent_does_the_same_until_two_days_part():
    class Worse(SampledDay):
        def pending_events(self):
            return super().pending_events() + outage("ct2", 45, 200)

    days = [Simulator(kind(scenario("ct", 8), 1)) for kind in (SampledDay, Worse)]
    before = []
    for day in days:
        played(day, "agent")
        runs = day.floor.occupancies.items()
        before.append(
            {
                (name, occupancy.start)
                for name, occupancies in runs
                for occupancy in occupancies
                if occupancy.start < at(45)
            }
        )
    assert before[0] == before[1] != set()
    assert timeline(days[0]) != timeline(days[1])


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["ct-disrupted", "nuclear", "pet", "proton", "mri", "imaging"])
def test_a_rough_day_is_played_out_within_what_the_floor_has(name, policy, caplog):
    rough = with_odds(name, 7, breakdowns=4, late=0.4, late_tracer=0.5, sar_drift=0.5)
    day = Simulator(SampledDay(rough, 2))
    figures = played(day, policy, iterations=30)
    assert figures["served"] >= 5
    for visit in day.floor.visits.values():
        first = visit.rules.steps[0]
        out_of_tracer = first.dose and not any(day.floor.batches_for(visit, first, day.floor.now))
        assert visit.finished or (not visit.runs and out_of_tracer)
    assert not caplog.records
    for resource in rough.facility.resources:
        spans = sorted(
            (occupancy.start, occupancy.end) for occupancy in day.floor.occupancies[resource.id]
        )
        if resource.capacity == 1:
            assert all(first[1] <= second[0] for first, second in pairwise(spans))
    assert all(batch.left > -1e-3 for batch in day.floor.batches.values())


def test_an_iteration_budget_gives_the_same_day_twice():
    arm = ComparisonArm(
        scenario("ct-disrupted", 6), "agent", SearchEffort(iterations=50, observer=StrictObserver())
    )
    assert arm.play(1) == arm.play(1) != arm.play(2)


def test_intervals_are_students():
    assert estimate([1, 2, 3]) == pytest.approx((2, 4.303 / 3**0.5, 3))
    assert estimate([0, 1] * 3).margin == pytest.approx(2.571 * 0.3**0.5 / 6**0.5, rel=1e-3)
    assert estimate([0, 1] * 15).margin == pytest.approx(
        2.045 * stdev([0, 1] * 15) / 30**0.5, rel=1e-3
    )
    assert estimate([5, None]) == (5, None, 1)
    assert estimate([None]) is None
    assert paired([11, 51, None], [10, 50, 7]) == (1, 0, 2)
