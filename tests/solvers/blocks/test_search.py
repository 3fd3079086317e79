"""The solver, against brute force and against the model as it is printed."""

import math
from functools import cache

import numpy as np
import pytest

from agent.studies.blocks import EXAMPLE
from agent.studies.blocks.check import block_violations, costs
from agent.studies.blocks.generator import WeekParameters, generate
from harness.blocks_printed import printed
from schemas.blocks import Week
from solvers.blocks.compiling import TooManyCandidates, compile_week
from solvers.blocks.greedy import greedy
from solvers.blocks.model import build_program
from solvers.blocks.pareto import front
from solvers.blocks.ranges import CostRange, ranges
from solvers.blocks.search import search
from solvers.stop import Stop
from streams.files.blocks import load_week
from tests.support.weeks import block, every_plan, hours, random_week, solved, week

TINY = range(24)


@cache
def all_costs(seed):
    asked = random_week(seed, most_demand=2)
    return asked, [costs(asked, plan) for plan in every_plan(asked)]


def test_the_tiny_weeks_are_of_both_kinds():
    assert 12 <= sum(bool(all_costs(seed)[1]) for seed in TINY) <= len(TINY) - 3


@pytest.mark.parametrize("seed", TINY)
def test_the_optimum_is_that_of_brute_force(seed):
    asked, everything = all_costs(seed)
    best, blocks = solved(asked)
    least = min((each.total for each in everything), default=math.inf)
    assert (best.cost, best.bound) == pytest.approx((least, least))
    if everything:
        assert block_violations(asked, blocks) == []
        assert costs(asked, blocks).total == pytest.approx(least)


@pytest.mark.parametrize("seed", range(100, 125))
def test_the_optimum_is_that_of_the_printed_model(seed):
    asked = random_week(seed, slots=6, groups=3, most_demand=5)
    problem = compile_week(asked)
    expected = printed(problem).solve(math.inf).bound
    for best in search(problem, Stop()):
        assert best.bound - 1e-4 <= expected <= best.cost + 1e-4
        if best.chosen is not None:
            assert block_violations(asked, blocks := problem.blocks(best.chosen)) == []
            assert costs(asked, blocks).total == pytest.approx(best.cost)
    assert (best.cost, best.bound) == pytest.approx((expected, expected))


@pytest.mark.parametrize("seed", TINY[:12])
def test_each_point_of_a_front_is_the_best_for_its_cost_of_open_time(seed):
    asked, everything = all_costs(seed)
    problem = compile_week(asked)
    last = dict(front(problem, 5, Stop(), 0))
    if not everything:
        assert [best.bound for best in last.values()] == [math.inf]
        return
    points = [costs(asked, problem.blocks(last[number].chosen)) for number in sorted(last)]
    assert points[0].total == pytest.approx(min(each.total for each in everything))
    assert points[1].open == pytest.approx(min(each.open for each in everything))
    assert points[2].of_groups == pytest.approx(min(each.of_groups for each in everything))
    for point in points:
        rivals = [each for each in everything if each.open <= point.open + 1e-6]
        rivals = [each for each in rivals if each.of_groups <= point.of_groups + 1e-6]
        assert min(each.total for each in rivals) == pytest.approx(point.total)
    for third, point in enumerate(points[3:], 1):
        limit = points[1].open + (points[2].open - points[1].open) * third / 3
        within = [each.of_groups for each in everything if each.open <= limit + 1e-6]
        assert point.of_groups == pytest.approx(min(within))


def test_time_that_is_left_goes_to_the_points_that_are_not_proven():
    shares = []

    class FirstIsCutShort(Stop):
        def share(self, fraction):
            shares.append(fraction)
            return Stop.after(0) if len(shares) == 1 else self

    last = dict(front(compile_week(random_week(100, slots=6)), 3, FirstIsCutShort(), 0))
    assert shares == [1 / 3, 1 / 2, 1, 1]
    assert [best.is_within(0) for best in last.values()] == [True] * 3


@pytest.mark.parametrize("seed", TINY)
def test_a_groups_range_is_what_it_could_get_alone(seed):
    asked, everything = all_costs(seed)
    found = ranges(compile_week(asked))
    for group in asked.groups:
        anything = type(asked.open_time)()
        alone = asked.model_copy(update={"groups": (group,), "open_time": anything})
        if spent := [costs(alone, plan).of_groups for plan in every_plan(alone)]:
            assert found.groups[group.id] == pytest.approx((min(spent), max(spent)))
    assert all(
        found.open.best - 1e-6 <= each.open <= found.open.worst + 1e-6 for each in everything
    )


def test_the_range_of_open_time_and_the_scale():
    times = [hours("08:00", "09:00") | {"penalty": 1}, hours("11:00", "12:00") | {"penalty": 9}]
    open_time = {"times": times, "short_factor": 1}
    asked = week([{"id": "g", "demand_minutes": 60}], ["a"], ["mon"], open_time=open_time)
    found = ranges(compile_week(asked))
    assert found.open == pytest.approx((1 + 5 + 5, 5 + 5 + 9))
    assert [CostRange(11, 19).score(cost) for cost in (11, 15, 19)] == [1, 5.5, 10]
    assert found.groups["g"].score(10) == 1


def test_a_better_plan_is_told_before_the_solver_is_done():
    problem = compile_week(asked := random_week(100, slots=6, groups=2))
    size = problem.candidates.size
    dearest = (
        build_program(problem.with_costs(-problem.candidates.cost)).solve(math.inf).values[:size]
    )
    *early, last = build_program(problem).answers(math.inf, {"presolve": "off"}, dearest.round())
    plans = [problem.blocks(np.flatnonzero(each.values[:size] > 0.5)) for each in early]
    assert not any(block_violations(asked, plan) for plan in plans)
    assert last.is_finished and not any(each.is_finished for each in early)
    assert costs(asked, plans[0]).total > costs(asked, plans[-1]).total == pytest.approx(last.bound)


def test_with_no_time_a_small_week_is_still_known_to_have_no_plan():
    asked = week([{"id": "g", "demand_minutes": 180, "min_days": 3}])
    assert [best.bound for best in search(compile_week(asked), Stop.after(0))] == [math.inf]


def test_a_gap_ends_the_search_before_the_proof():
    *_, best = search(compile_week(load_week(EXAMPLE)), Stop(), gap=0.05)
    assert best.bound + 1e-3 < best.cost <= 1.05 * best.bound


@pytest.mark.parametrize("name", ["m12_p48_q50_t2_s1", "m6_p16_q70_t4_s2"])
def test_a_large_week_has_a_plan_before_any_relaxation(name):
    asked = Week.model_validate(generate(WeekParameters.named(name)))
    problem = compile_week(asked)
    assert block_violations(asked, problem.blocks(greedy(problem))) == []


def test_the_first_plan_weighs_what_it_does_to_open_time():
    times = [hours("08:00", "09:00") | {"penalty": 4}]
    open_time = {"times": [hours("11:00", "12:00") | {"penalty": 9}]}
    group = {"id": "g", "demand_minutes": 60, "times": times}
    problem = compile_week(week([group], ["a"], ["mon"], open_time=open_time))
    assert problem.blocks(greedy(problem))[-1] == block("a mon 11:00 12:00 g")


def test_a_first_plan_keeps_every_rule():
    weeks = [random_week(seed, slots=6, groups=3, most_demand=5) for seed in range(60)]
    found = [(p, chosen) for p in map(compile_week, weeks) if (chosen := greedy(p)) is not None]
    assert len(found) >= 25
    assert not any(
        block_violations(problem.week, problem.blocks(chosen)) for problem, chosen in found
    )


@pytest.mark.parametrize(("lengths", "expected"), [([60, 120, 180], [180]), ([60], [60, 60, 60])])
def test_blocks_that_follow_each_other_are_joined_if_they_may_be(lengths, expected):
    group = {"id": "g", "demand_minutes": 180, "block_minutes": lengths, "short_factor": 1}
    _, blocks = solved(week([group], ["a"], ["mon"], until="11:00"))
    assert [block.minutes for block in blocks] == expected


def test_slots_need_not_begin_on_the_hour():
    lab = {"id": "a", "open": [hours("22:15", "23:45", "sun")]}
    group = {"id": "g", "demand_minutes": 45, "times": [{"from": "23:00", "penalty": 1}]}
    data = {"slot_minutes": 45, "labs": [lab], "groups": [group]}
    _, blocks = solved(Week.model_validate(data | {"open_time": {"min_block_minutes": 45}}))
    assert blocks == (("a", "sun", 1335, 1380, None), ("a", "sun", 1380, 1425, "g"))


def test_a_week_too_fine_to_hold_is_refused():
    labs = [{"id": f"mr{n}", "open": [hours("00:00", "24:00")]} for n in range(9)]
    groups = [{"id": "g", "demand_minutes": 600}]
    with pytest.raises(TooManyCandidates, match="more than 2,000,000 ways"):
        compile_week(Week.model_validate({"slot_minutes": 5, "labs": labs, "groups": groups}))
