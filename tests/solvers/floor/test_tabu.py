"""The tabu search on days whose best plan is known."""

import random
import threading

import pytest

from solvers.floor.cpsat.whole_day import solve_whole
from solvers.floor.solver import FloorSolver
from solvers.stop import Stop
from tests.support.cpsat_trials import Trial
from tests.support.planned_floor import PlannedFloor, department


def day(resources, procedures, booked, **settings):
    """Everyone is due at 08:00, and no plan has been published."""
    facility = department(resources, [], **settings)
    facility["procedures"] = [{"id": name, **parts} for name, parts in procedures.items()]
    floor = PlannedFloor(facility)
    for n, name in enumerate(booked):
        floor.take("case.booked", case=f"c{n}", procedure=name, appointment="08:00")
    return Trial(floor.engine.state)


def job_shop(seed, jobs=6, steps=4, objective="makespan"):
    rng, machines = random.Random(seed), ["m1", "m2", "m3", "m4"]

    def step(n):
        minutes = {m: rng.randint(2, 12) for m in rng.sample(machines, 2)}
        return {"id": f"s{n}", "minutes": minutes} | ({"wait": {"min_minutes": 1}} if n else {})

    procedures = {f"j{j}": {"steps": [*map(step, range(steps))]} for j in range(jobs)}
    return day(machines, procedures, procedures, objective={objective: 1})


def searched(trial, iterations, seed=0):
    found = trial.solver.tabu(trial.repaired, Stop(iterations=iterations), seed)
    assert trial.violations(found) == []
    return found


@pytest.mark.parametrize(("objective", "jobs"), [("makespan", 6), ("flow", 4)])
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_proven_optimum_of_a_small_job_shop(seed, objective, jobs):
    trial = job_shop(seed, jobs, objective=objective)
    proof = solve_whole(trial.problem, Stop(), incumbent=trial.repaired)
    assert proof.proven
    assert searched(trial, 20_000).score == trial.solver.evaluate(proof.routes).score


def test_it_gives_up_one_long_case_to_fit_two_short_ones():
    scanner = {"id": "ct1", "open": [{"from": "08:00", "to": "09:00"}]}
    procedures = {
        name: {"steps": [{"id": "scan", "minutes": {"ct1": minutes}}]}
        for name, minutes in (("long", 50), ("short", 30))
    }
    trial = day([scanner], procedures, ["long", "short", "short"])
    assert set(trial.repaired.routes) == {"c0"}
    assert set(searched(trial, 200).routes) == {"c1", "c2"}


def test_it_starts_a_case_later_when_waiting_costs_more_than_lateness():
    steps = [
        {"id": "dress", "minutes": 5},
        {"id": "scan", "minutes": {"ct1": 20}, "wait": {"max_minutes": 30}},
    ]
    costs = {"lateness": 1, "waiting": 2}
    trial = day(["ct1"], {"exam": {"steps": steps}}, ["exam"] * 2, objective=costs)
    assert (trial.repaired.terms["waiting"], searched(trial, 200).terms["waiting"]) == (20, 0)


def test_a_seed_and_a_count_of_iterations_give_one_result():
    trial = job_shop(0, jobs=12, objective="flow")
    assert searched(trial, 500, seed=1) == searched(trial, 500, seed=1)
    assert searched(trial, 500, seed=1) != searched(trial, 500, seed=2)


@pytest.mark.parametrize("objective", ["makespan", "flow"])
def test_a_cancelled_search_returns_its_start(objective):
    trial, cancelled = job_shop(0, objective=objective), threading.Event()
    cancelled.set()
    assert (
        FloorSolver(trial.problem).tabu(trial.repaired, Stop(cancelled=cancelled)) == trial.repaired
    )


@pytest.mark.parametrize("objective", ["makespan", "flow"])
def test_with_no_limit_it_ends_by_itself(objective):
    trial = job_shop(0, jobs=3, objective=objective)
    assert searched(trial, None).score < trial.repaired.score


@pytest.mark.parametrize("seed", range(6))
def test_the_critical_path_search_plans_around_a_day_under_way(seed):
    rng = random.Random(seed)
    floor = PlannedFloor(job_shop(seed).problem.facility.model_dump(exclude_none=True))
    for n in range(6):
        floor.book(f"c{n}", "08:00", f"j{n}")
        floor.send("patient.arrived", case=f"c{n}")
    for minute in range(0, 30, 3):
        step = rng.choice([row for row in floor.plan.steps if row.status != "done"])
        kind = "step.completed" if step.status == "running" else "step.started"
        floor.send(kind, f"08:{minute:02}", case=step.case, step=step.step)
        floor.send("resource.down", resource=f"m{rng.randint(1, 4)}", until=f"08:{minute + 4:02}")
        floor.search(300)
    assert "tabu" in floor.engine.witness.wins


def test_an_injection_that_is_due_follows_its_scan_rather_than_run_to_the_edge_of_its_window():
    floor = PlannedFloor(objective={"flow": 1, "risk": 2})
    floor.deliver(5000)
    floor.send("resource.down", resource="pet1")
    floor.book("A", "08:00", "pet")
    floor.send("resource.down", "07:55", resource="pet2", until="09:24")
    assert (floor.at("A", "inject")[:5], floor.at("A")[:5]) == ("08:00", "09:24")
    floor.search()
    assert (floor.at("A", "inject"), floor.at("A")[:5]) == ("08:19-08:29 injector nurse1", "09:24")


@pytest.mark.parametrize("seed", range(8))
def test_cases_with_two_doses_never_overdraw_a_batch(seed):
    rng = random.Random(seed)
    steps = [
        {"id": "rest", "minutes": {"ct1": 20}, "dose": {"tracer": "fdg", "mbq": 40}},
        {"id": "stress", "minutes": {"ct2": 25}, "dose": {"tracer": "fdg", "mbq": 400}},
    ]
    steps[1]["wait"] = {"max_minutes": 60}
    tracers = [{"id": "fdg", "nuclide": "F-18"}]
    floor = PlannedFloor(department(["ct1", "ct2"], steps, tracers=tracers, objective={"flow": 1}))
    floor.deliver(rng.uniform(3000, 5000))
    for n in range(8):
        fields = {"appointment": f"08:{rng.randrange(50):02}", "procedure": "exam"}
        floor.take(
            "case.booked", case=f"c{n}", priority=rng.choice(["routine", "urgent"]), **fields
        )
    assert searched(Trial(floor.engine.state), 3000).score.routine_left_out > 0
