"""Seeded synthetic facilities and days. The checker must pass every plan of every tier."""

import math
import random
from dataclasses import replace
from operator import is_
from unittest.mock import patch

import pytest

from agent.core.checker.rulebook import rulebook_of
from agent.core.planning.problems import build_problem
from solvers.stop import Stop
from tests.support.engine import WatchedEngine, assert_figures_are_true
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility

EVENTS = 60
NIGHT = 6 * 3600
# The default maximum delay reaches across this night, as it does across few random ones.
SHORT_NIGHT = [{"from": "08:00", "to": "09:30"}, {"from": "17:30", "to": "23:00"}]
NOT_SETTINGS = ("id", "timezone", "resources", "tracers", "procedures", "holidays")


def day(seed, **settings):
    """Gives the engine after each event, not yet repaired."""
    rng = random.Random(seed)
    facility = random_facility(rng, tiny=seed % 3 == 0) | settings
    engine = WatchedEngine(facility, tiers=["tabu"])
    for event in random_events(rng, facility, EVENTS, lambda: engine.plan):
        engine.send(event)
        yield engine
        assert not engine.witness.troubles, event


@pytest.mark.parametrize("seed", range(80))
def test_repair_and_tabu_give_legal_plans_with_true_figures(seed):
    for engine in day(seed):
        assert_figures_are_true(engine.state.copy(), engine.repair())
        search = engine.search()
        if search and search.tier == "tabu":
            assert_figures_are_true(engine.state.copy(), engine.improve(Stop(iterations=300)))


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_restart_moves_nobody(seed):
    for n, engine in enumerate(day(seed)):
        engine.repair()
        if n % 5 == 0 and engine.plan is not None:
            resumed = WatchedEngine(engine.file, engine.snapshot())
            assert resumed.repair() is None
            assert resumed.plan == engine.plan


@pytest.mark.parametrize("seed", range(200, 230))
def test_plans_that_put_off_moves_are_legal(seed):
    for engine in day(seed, defer_minutes=60):
        state, last = engine.state.copy(), engine.plan
        plan = engine.replan(Stop(iterations=100))
        assert_figures_are_true(state, None if plan is last else plan)


@pytest.mark.parametrize("seed", range(300, 312))
def test_visits_that_are_reused_are_those_that_would_be_made_anew(seed):
    reused, last = 0, []
    for engine in day(seed, learn_durations=bool(seed % 2)):
        state, routes = engine.state.copy(), engine.routes()
        for seconds in (0, 1, 300, 3600, 0):
            state.now = engine.state.now + seconds
            problem, absent = build_problem(state, routes)
            # Copies of the cases are equal to them, and nothing is known of them.
            unknown = replace(state, cases={name: replace(c) for name, c in state.cases.items()})
            with patch.dict("agent.core.planning.visits._last_made"):
                assert build_problem(unknown, routes) == (problem, absent)
            reused += sum(map(is_, problem.visits, last))
            last = problem.visits
        engine.repair()
    assert reused


def day_with_default_settings(seed):
    rng = random.Random(seed)
    facility = {key: part for key, part in random_facility(rng).items() if key in NOT_SETTINGS}
    for resource in facility["resources"]:
        if seed % 2 and resource["kind"] == "scanner":
            resource["open"] = SHORT_NIGHT
    engine = WatchedEngine(facility, tiers=["tabu"])
    for event in random_events(rng, facility, EVENTS, lambda: engine.plan):
        if event["type"] != "facility.configured":
            engine.send(event)
            engine.replan(Stop(iterations=30))
            assert not engine.witness.troubles, event
            yield engine.state


def visits_to_come(state):
    """Each case that still has a planned step with its patient, and its rows by step."""
    for case in state.cases.values():
        rows = {row.step: row for row in state.plan.steps if row.case == case.id}
        with_patient = state.facility.patient_steps[case.procedure]
        if any(rows[step].status == "planned" for step in with_patient if step in rows):
            yield case, rows


def due_at(case):
    return max(case.appointment, case.expected_at or 0, case.facts.finish_by or 0)


def is_overdue(case, now):
    grace = 300 if case.priority == "emergency" else 0
    return case.arrived_at is None and not case.runs and now > due_at(case) + grace


def idle_seconds(state, case, rows):
    """The time up to the last step with the patient that no step or required wait accounts for."""
    procedure = state.facility.procedures_by_id[case.procedure]
    last = max(rows[step].start for step in state.facility.patient_steps[case.procedure])
    busy = [(last.timestamp(), last.timestamp())]
    for step in procedure.steps:
        busy.append((rows[step.id].start.timestamp(), rows[step.id].end.timestamp()))
        if step.after:
            ready = max(rows[before].end for before in step.after).timestamp()
            busy.append((ready, ready + math.ceil(60 * step.wait.min_minutes)))
    idle, free_from = 0, max(due_at(case), case.arrived_at or 0)
    for start, end in sorted(span for span in busy if span[0] <= last.timestamp()):
        idle, free_from = idle + max(0, start - free_from), max(free_from, end)
    return idle


def is_a_night_later(state, case, rows):
    """Whether a planned step waits through a night in which all of one of its lists is closed."""
    procedure = state.facility.procedures_by_id[case.procedure]
    required = sum(math.ceil(60 * step.wait.min_minutes) for step in procedure.steps)
    since = max(due_at(case), case.arrived_at or 0) + required
    resources = rulebook_of(state.facility, state.exams).resources

    def is_closed(name, dusk):
        hours, overtime = resources[name].hours, resources[name].overtime
        return hours is not None and hours.closing(dusk + NIGHT - 1) + overtime <= dusk

    return any(
        all(is_closed(name, dusk) for name in names)
        for step in state.facility.patient_steps[case.procedure]
        if rows[step].status == "planned"
        for names in procedure.steps_by_id[step].choices
        for dusk in range(since, int(rows[step].start.timestamp()) - NIGHT + 1, 900)
    )


def test_nobody_is_planned_late_or_a_night_later_without_an_alert():
    met = set()
    for seed in range(300, 310):
        for state in day_with_default_settings(seed):
            for case, rows in visits_to_come(state) if state.plan else ():
                kinds = {alert.kind for alert in state.plan.alerts if alert.case == case.id}
                if not is_overdue(case, state.now) and idle_seconds(state, case, rows) > 30 * 60:
                    met.add("long_wait")
                    assert "long_wait" in kinds, (seed, case.id)
                if is_a_night_later(state, case, rows):
                    met.add("next_day")
                    assert "next_day" in kinds, (seed, case.id)
    assert met == {"long_wait", "next_day"}


def some_past_runs(rng, facility):
    for procedure in facility.procedures:
        for step in rng.sample(procedure.steps, 1 + len(procedure.steps) // 2):
            resource = rng.choice(step.choices[0]) if step.choices else None
            run = {"procedure": procedure.id, "step": step.id, "resource": resource}
            usual = rng.uniform(3, 30)
            yield from (run | {"minutes": usual * rng.uniform(0.9, 1.1)} for _ in range(5))


@pytest.mark.parametrize("seed", range(400, 412))
def test_plans_stay_legal_while_their_lengths_are_learned(seed):
    rng, tables = random.Random(seed), []
    for n, engine in enumerate(day(seed, learn_durations=True)):
        if n % 10 == 5:
            runs = list(some_past_runs(rng, engine.state.facility))
            head = {"id": f"past-{n}", "facility": "random", "time": "2026-01-01T00:00:00"}
            engine.send(head | {"type": "lengths.recorded", "runs": runs})
            tables.append(engine.state.learned.planned)
        assert_figures_are_true(engine.state.copy(), engine.repair())
        if n % 10 == 5:
            engine.improve(Stop(iterations=100))
    assert any(tables)
