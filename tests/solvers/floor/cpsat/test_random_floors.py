"""On seeded random floors, the model agrees with the checker and with the score."""

from itertools import islice

import pytest

from solvers.floor.cpsat.fixed_part import FixedPart
from solvers.floor.cpsat.model import FloorModel
from solvers.floor.cpsat.neighbourhood import ModelContext, Neighbourhood
from solvers.floor.cpsat.search import CpSatSettings, minimise
from solvers.floor.cpsat.selection import NeighbourhoodSelector
from solvers.floor.cpsat.whole_day import solve_whole, whole_day
from solvers.stop import Stop
from tests.support.cpsat_trials import hints_are_a_solution, random_trials


def cost(model):
    return model.hinted.value(model.cost.units) * model.cost.unit


def overcharge(trial, schedule):
    """The most by which the model's chords and rounding can miss the objective."""
    return 1e-3 + 5e-4 * trial.problem.facility.objective.tracer * schedule.terms["tracer"]


@pytest.mark.parametrize("seed", range(20))
def test_every_window_is_hinted_in_full_and_gives_a_legal_plan(seed):
    for trial in random_trials(seed, events=50, every=25):
        incumbent, day = trial.repaired, ModelContext(trial.problem, trial.search_limits)
        background = FixedPart(day, incumbent.routes)
        for window in islice(NeighbourhoodSelector(day, incumbent.routes, seed).sweep(), 3):
            # Few enough cases that the others are background.
            model = FloorModel(background, Neighbourhood(window.cases[:3], window.reach), Stop())
            assert hints_are_a_solution(model)
            before = cost(model)
            minimise(model, Stop(), CpSatSettings(work=0.003))
            found = trial.solver.evaluate(model.routes())
            assert trial.violations(found, incumbent) == []
            gain = incumbent.score.objective - found.score.objective
            assert gain >= before - cost(model) - overcharge(trial, incumbent)


@pytest.mark.parametrize("seed", range(20, 50))
def test_the_whole_model_scores_the_incumbent_as_evaluate_does(seed):
    for trial in random_trials(seed, events=60, every=30):
        incumbent, day = trial.repaired, ModelContext(trial.problem, trial.search_limits)
        window = whole_day(day)
        model = FloorModel(FixedPart(day, incumbent.routes), window, Stop())
        assert hints_are_a_solution(model)
        if len(window.cases) == len(day.visits):
            counts = [model.hinted.value(count) for count in model.counts]
            assert counts.pop(4) == 0, "the incumbent's own transfers are not counted"
            assert counts == list(incumbent.score[:-1])
            objective = incumbent.score.objective
            assert cost(model) == pytest.approx(objective, abs=overcharge(trial, incumbent))


def test_the_tier_is_legal_never_worse_and_often_better():
    gains = 0
    for seed in range(50, 66):
        for trial in random_trials(seed, events=30, every=30):
            found = trial.solver.cpsat(trial.repaired, Stop(iterations=2), seed)
            assert trial.violations(found, trial.repaired) == [], seed
            assert found.score <= trial.repaired.score, seed
            gains += found.score < trial.repaired.score
    assert gains >= 4


def test_a_proof_does_not_depend_on_the_incumbent_and_no_search_beats_it():
    proofs = 0
    for seed in range(70, 90):
        for trial in random_trials(seed, events=12, every=12, tiny=True):
            stop = Stop(iterations=5)
            cold = solve_whole(trial.problem, stop)
            warm = solve_whole(trial.problem, stop, incumbent=trial.repaired)
            best = trial.solver.evaluate(cold.routes)
            assert trial.violations(best) == [], seed
            if cold.proven:
                proofs += 1
                slack = overcharge(trial, best)
                assert cold.bound == pytest.approx(best.score.objective, abs=slack), seed
                least = best.score._replace(objective=best.score.objective - slack)
                assert least <= trial.solver.evaluate(warm.routes).score, seed
                assert least <= trial.solver.tabu(trial.repaired, Stop(iterations=50)).score, seed
    assert proofs >= 12
