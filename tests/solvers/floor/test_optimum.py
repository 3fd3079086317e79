"""On tiny days, the searches reach what CP-SAT proves to be the optimum."""

import pytest

from solvers.floor.cpsat.whole_day import solve_whole
from solvers.stop import Stop
from tests.support.cpsat_trials import random_trials


def proven_days(seeds):
    for seed in seeds:
        for trial in random_trials(seed, events=12, every=12, tiny=True):
            if trial.search_limits.yielding:
                continue  # Each tier may move them only later, so the tiers have no one optimum.
            whole = solve_whole(
                trial.problem,
                Stop(iterations=5),
                incumbent=trial.repaired,
                search_limits=trial.search_limits,
            )
            if whole.proven:
                yield seed, trial, trial.solver.evaluate(whole.routes).score


def matches(score, optimum):
    return score[:-1] == optimum[:-1] and score.objective <= optimum.objective * 1.0005 + 1e-3


@pytest.fixture(scope="module")
def results():
    found = []
    for seed, trial, optimum in proven_days(range(160)):
        tabu = trial.solver.tabu(trial.repaired, Stop(iterations=20_000))
        both = trial.solver.cpsat(tabu, Stop(iterations=6))
        scores = (trial.repaired.score, tabu.score, both.score)
        found.append((seed, *(matches(score, optimum) for score in scores)))
    return found


def test_the_days_are_many_and_not_all_solved_by_the_repair(results):
    assert len(results) >= 70
    assert sum(not repair for _, repair, _, _ in results) >= 10


def test_tabu_and_cpsat_together_reach_every_optimum(results):
    assert [seed for seed, _, _, both in results if not both] == []


def test_tabu_alone_reaches_nearly_every_optimum(results):
    assert len([seed for seed, _, tabu, _ in results if not tabu]) <= len(results) // 10
