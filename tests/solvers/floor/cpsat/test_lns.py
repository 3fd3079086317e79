"""The search over neighbourhoods: what it mends, what it leaves alone, and when it ends."""

import threading
from dataclasses import replace

import pytest
from ortools.sat.python import cp_model

from solvers.floor.cpsat import lns
from solvers.floor.cpsat.fixed_part import FixedPart
from solvers.floor.cpsat.model import FloorModel
from solvers.floor.cpsat.neighbourhood import ModelContext, Neighbourhood
from solvers.floor.cpsat.selection import NeighbourhoodSelector
from solvers.floor.cpsat.whole_day import solve_whole
from solvers.floor.problem import Route
from solvers.stop import Stop
from tests.solvers.floor.cpsat.days import SmallDay, at, busy_day, scan, starts

LONG_AND_SHORT = {"long": [scan(30)], "short": [scan(10)]}


@pytest.fixture
def solved(monkeypatch):
    """The neighbourhoods for which a model is built."""
    seen = []

    def record(fixed_part, neighbourhood, stop):
        seen.append(neighbourhood)
        return FloorModel(fixed_part, neighbourhood, stop)

    monkeypatch.setattr(lns, "FloorModel", record)
    return seen


@pytest.fixture(scope="module")
def busy():
    return busy_day(30).trial()


def with_a_quiet_afternoon(day):
    """Too many steps for one neighbourhood, and nothing to gain among them."""
    for n in range(45):
        day.book(f"later{n}", "short", 300 + 15 * n)
    return day


def test_a_case_that_the_repair_left_out_is_fitted_first(solved):
    day = SmallDay(["ct"], LONG_AND_SHORT, max_delay_minutes=20, freeze_minutes=0)
    with_a_quiet_afternoon(day).book("long")
    day.publish()
    day.book("short", minutes=1)
    repaired, improved = day.improved()
    assert "short" not in repaired.routes
    assert (starts(improved)["short"], starts(improved)["long"]) == (1, 11)
    assert solved[0].cases[:2] == ("short", "long")


def test_only_the_cases_that_gain_are_moved():
    day = SmallDay(["ct"], LONG_AND_SHORT, freeze_minutes=0)
    with_a_quiet_afternoon(day).book("long")
    day.publish()
    day.book("short", minutes=1)
    repaired, improved = day.improved()
    moved = {case for case, route in improved.routes.items() if route != repaired.routes[case]}
    assert moved == {"long", "short"}


def test_neighbourhoods_go_to_violations_then_those_left_out_then_what_moved():
    day = with_a_quiet_afternoon(SmallDay(["ct", "mr"], LONG_AND_SHORT | {"mr": [scan(5, "mr")]}))
    day.publish()
    day.book("new", "short", 100)
    day.book("out", "mr")
    day.tell("resource.down", resource="mr")
    day.tell("step.pinned", case="later40", step="scan", start=at(5))
    trial = day.trial()
    sweeps = NeighbourhoodSelector(
        ModelContext(trial.problem, trial.search_limits), trial.repaired.routes, 0
    )
    assert [neighbourhood.cases[0] for neighbourhood in sweeps.sweep()][:3] == [
        "later40",
        "out",
        "new",
    ]


@pytest.mark.parametrize(("freeze", "long_start"), [(10, 0), (0, 11)])
def test_a_frozen_step_stays(freeze, long_start):
    day = SmallDay(["ct"], LONG_AND_SHORT, freeze_minutes=freeze)
    day.book("long")
    day.publish()
    day.book("short", minutes=1)
    assert starts(day.improved()[1])["long"] == long_start


def test_nobody_who_is_here_goes_behind_an_overdue_patient():
    day = SmallDay(["ct"], LONG_AND_SHORT, freeze_minutes=0)
    day.book("short")
    day.book("long")
    day.now = 2
    day.tell("patient.arrived", case="long")
    assert starts(day.improved()[1]) == {"long": 2, "short": 32}
    assert starts(day.best()) == {"short": 2, "long": 12}


def test_nobody_is_moved_for_nothing_when_moving_is_free():
    steps = [{"id": "scan", "minutes": 10, "needs": [["mr1", "mr2"]]}]
    procedures = LONG_AND_SHORT | {"mr": steps, "tail": [scan(1), {"id": "rest", "minutes": 200}]}
    day = SmallDay(["ct", "mr1", "mr2"], procedures, objective={"makespan": 1}, freeze_minutes=0)
    day.book("long")
    for n in range(4):
        day.book(f"mr{n}", "mr")
    day.publish()
    day.book("tail", minutes=1)
    _, improved = day.improved()
    assert starts(improved)["tail"] == 1
    assert (improved.terms["shift"], improved.terms["reassign"]) == (2, 0)


def test_a_batch_that_is_drawn_to_the_last_drop_keeps_its_doses():
    dosed = [scan(10, "pet", dose={"tracer": "fdg", "mbq": 100.0004})]
    day = SmallDay(
        ["ct", {"id": "pet", "capacity": 2}],
        LONG_AND_SHORT | {"pet": dosed},
        tracers=[{"id": "fdg", "nuclide": "F-18"}],
    )
    day.tell("tracer.delivered", tracer="fdg", batch="b", mbq=200.0009, calibrated_at=at(0))
    for case, procedure, minutes in ("a", "pet", 0), ("b", "pet", 0), ("c", "long", 0):
        day.book(case, procedure, minutes)
    day.book("d", "short", 1)
    assert starts(day.improved()[1]) == {"a": 0, "b": 0, "d": 1, "c": 11}


def test_a_proof_for_the_whole_problem_ends_the_search(solved):
    day = SmallDay(["ct"], LONG_AND_SHORT)
    day.book("long")
    day.book("short", minutes=1)
    repaired, improved = day.improved()
    assert improved.score < repaired.score
    assert len(solved) == 1


def test_a_sweep_that_brings_nothing_ends_the_search(solved):
    repaired, improved = with_a_quiet_afternoon(SmallDay(["ct"], LONG_AND_SHORT)).improved()
    assert improved is repaired
    assert {case for neighbourhood in solved for case in neighbourhood.cases} == set(
        repaired.routes
    )


def test_iterations_count_neighbourhoods_and_give_the_same_result_again(busy, solved):
    first, again = (busy.solver.cpsat(busy.repaired, Stop(iterations=3), seed=7) for _ in "12")
    assert len(solved) == 6
    assert first == again
    assert first.score < busy.repaired.score
    assert busy.violations(first, busy.repaired) == []


def test_a_result_that_evaluates_worse_is_not_kept(busy):
    def evaluate(routes):
        return busy.solver.evaluate({})

    arguments = busy.problem, busy.repaired, busy.search_limits, evaluate, Stop(iterations=3), 7
    assert lns.improve(*arguments) is busy.repaired


def test_a_deadline_that_has_passed_builds_no_model(busy, solved):
    assert busy.solver.cpsat(busy.repaired, Stop.after(0)) is busy.repaired
    assert solved == []


@pytest.mark.parametrize("moment", ["before the solver starts", "at the first solution"])
def test_cancelling_ends_a_search_that_would_never_end(busy, monkeypatch, moment):
    stop, solve, asked = Stop(), cp_model.CpSolver.solve, threading.Event()

    class CancelAtOnce(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            stop.cancelled.set()

    def solve_and_cancel(solver, model):
        if moment == "at the first solution":
            return solve(solver, model, CancelAtOnce())
        stop_search = solver.stop_search
        solver.stop_search = lambda: (stop_search(), asked.set())
        stop.cancelled.set()
        assert asked.wait(30)
        return solve(solver, model)

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve_and_cancel)
    solution = solve_whole(busy.problem, stop, incumbent=busy.repaired)
    assert not solution.proven
    assert busy.solver.evaluate(solution.routes).score <= busy.repaired.score
    assert not any(thread.name == "cpsat-stop" for thread in threading.enumerate())


def test_only_the_fixed_part_near_a_neighbourhood_is_in_its_model():
    def constraints(later_cases):
        day = SmallDay([{"id": "ct", "changeover": {"minutes": 2}}], LONG_AND_SHORT)
        for n in range(2 + later_cases):
            day.book(f"c{n}", ["long", "short"][n % 2], 35 * n)
        trial = day.trial()
        fixed_part = FixedPart(
            ModelContext(trial.problem, trial.search_limits), trial.repaired.routes
        )
        model = FloorModel(fixed_part, Neighbourhood(("c0", "c1"), reach=3600), Stop())
        return len(model.hinted.cp.proto.constraints)

    assert constraints(later_cases=5) == constraints(later_cases=35)


def test_a_case_whose_facts_skip_a_step_is_not_touched_and_nothing_is_proven():
    odd = [{"id": "consent", "minutes": 5}, scan(20, "mr")]
    day = SmallDay(["ct", "mr"], LONG_AND_SHORT | {"odd": odd})
    day.book("odd")
    day.start("odd", "scan", resources=["mr"])
    day.book("long")
    day.book("short", minutes=1)
    problem = day.trial().problem
    visit, *others = problem.visits
    skipped = visit._replace(started=Route({"scan": visit.started.steps["scan"]}, {}))
    solution = solve_whole(replace(problem, visits=[skipped, *others]), Stop())
    assert starts(solution) == {"short": 1, "long": 11}
    assert not solution.proven
