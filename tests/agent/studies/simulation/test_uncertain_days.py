"""Unreported overruns, wrong listings, slow clicks, learning over days, and forecast figures."""

from dataclasses import replace
from statistics import fmean
from types import SimpleNamespace

import pytest

from agent.core.planning.engine import Engine
from agent.core.state.calibration import Starts
from agent.core.state.learning import samples
from agent.service.settings import ServiceSettings
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.forecast_log import ForecastLog, ForecastOutcome
from agent.studies.simulation.metrics import score
from agent.studies.simulation.policies import POLICIES, SearchEffort
from agent.studies.simulation.policies.agent import TICK_SECONDS
from agent.studies.simulation.scenarios import scenario
from agent.studies.simulation.study import ComparisonArm
from schemas.plan import Forecast, Plan, ShownRange
from schemas.timestamps import to_moment
from tests.agent.studies.simulation.ward import (
    at,
    book,
    facility,
    outage,
    played,
    run_until,
    simulator,
    start,
    timeline,
)

ONE_SCANNER = facility(["ct"], {"p": [{"id": "scan", "minutes": {"ct": 10}}]})


@pytest.fixture
def every_step(monkeypatch):
    def fix(**draws):
        drawn = SampledDay.step_outcome
        monkeypatch.setattr(SampledDay, "step_outcome", lambda *a: drawn(*a)._replace(**draws))

    return fix


@pytest.mark.parametrize("reported", [False, True])
def test_an_overrun_is_reported_only_on_request(every_step, reported):
    every_step(pace=2)
    day = simulator(ONE_SCANNER, [book("A", "p")], report_overruns=reported)
    run_until(day, 0)
    start(day, "A", "scan", "ct")
    types = [event.type for event in run_until(day, 20)]
    assert types == ["step.delayed"] * reported + ["step.completed"]


def test_listed_lengths_are_wrong_either_way_and_alike_on_every_day():
    def paces(day, study):
        wrong = scenario("ct").with_uncertainty(wrong_lengths=0.3, wrong_lengths_seed=study)
        sampled = SampledDay(wrong, day)
        return [sampled.step_outcome("A", "scan", 1, f"p{n}").pace for n in range(40)]

    assert paces(1, 1) == paces(2, 1) != paces(1, 2)
    assert all(0.1 <= abs(pace - 1) <= 0.3 for pace in paces(1, 1))
    assert min(paces(1, 1)) < 0.8 and max(paces(1, 1)) > 1.2


def test_recorded_lengths_take_the_place_of_the_lognormal():
    real = replace(scenario("ct-disrupted"), recorded_paces={("head", "scan"): [0.5, 3]})
    day = SampledDay(real, 1)
    assert {day.step_outcome("A", "scan", n, "head").pace for n in range(20)} == {0.5, 3}


def test_clicks_are_late_by_their_mean_and_leave_the_lengths_alone():
    prompt = scenario("ct-disrupted")
    slow = prompt.with_uncertainty(click_minutes=1, forgotten_finish=0.1)
    before, after = (
        [SampledDay(each, 1).step_outcome("A", "scan", n) for n in range(1000)]
        for each in (prompt, slow)
    )
    assert [each.pace for each in before] == [each.pace for each in after]
    assert fmean(each.start_click for each in after) == pytest.approx(60, rel=0.1)
    assert fmean(each.finish_click for each in after) == pytest.approx(60 + 120, rel=0.15)


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_waits_for_a_late_click_and_is_measured_by_the_real_end(every_step, policy):
    every_step(start_click=45, finish_click=180)
    day = simulator(ONE_SCANNER, [book("A", "p"), book("B", "p", 1)])
    figures = played(day, policy)
    assert timeline(day) == {"A scan": (0, "ct"), "B scan": (13, "ct")}
    assert (figures["flow"], figures["worst_wait"]) == (16, 22)


@pytest.mark.parametrize(
    ("minute", "reports"),
    [
        (1, ["step.started", "resource.down", "step.aborted"]),
        (11, ["step.started", "step.completed", "resource.down"]),
    ],
)
def test_a_failure_aborts_only_what_is_really_running(every_step, minute, reports):
    every_step(start_click=120, finish_click=180)
    day = simulator(ONE_SCANNER, [book("A", "p")], surprises=outage("ct", minute, 30))
    run_until(day, 0)
    start(day, "A", "scan", "ct")
    assert [event.type for event in run_until(day, 29)] == reports


def test_the_worst_wait_runs_from_a_late_arrival():
    day = simulator(ONE_SCANNER, [book("A", "p")], late=1)
    figures = played(day, "fifo")
    assert figures["worst_wait"] == 10 < figures["flow"]


def test_the_agent_sees_time_pass_on_the_beat_of_the_service(every_step, monkeypatch):
    ticks, take = [], Engine.take

    def watched(engine, event, origin):
        if event.type == "clock.tick":
            ticks.append((event.time.timestamp(), engine.state.valid_until))
        return take(engine, event, origin)

    monkeypatch.setattr(Engine, "take", watched)
    every_step(pace=3)
    played(simulator(ONE_SCANNER, [book("A", "p")]), "agent")
    assert ServiceSettings().tick_seconds == TICK_SECONDS
    assert ticks[0][0] == at(10) + TICK_SECONDS
    assert all(0 <= time - expired < TICK_SECONDS for time, expired in ticks)


@pytest.mark.parametrize(("learning_days", "arrivals"), [(1, [3, 3, 3]), (2, [3, 6, 3])])
def test_what_is_learned_is_carried_over_and_not_overwritten(monkeypatch, learning_days, arrivals):
    engines, create = [], Engine.__init__

    def kept(engine, *arguments, **options):
        engines.append(engine)
        create(engine, *arguments, **options)

    monkeypatch.setattr(Engine, "__init__", kept)
    calm = scenario("ct", 3).with_uncertainty(emergencies=0, no_shows=0)
    ComparisonArm(calm, "agent", SearchEffort(iterations=0), learning_days).play_days([1, 1, 1])
    learned = [engine.state.learned for engine in engines]
    assert [samples.count(each.punctuality.window) for each in learned] == arrivals
    runs = [
        sum(step.runs for steps in each.lengths.steps.values() for step in steps.values())
        for each in learned
    ]
    assert runs == [3 * each for each in arrivals]


def test_forecasts_are_held_against_the_real_starts_and_the_recent_waits():
    day = simulator(ONE_SCANNER, [book(case, "p") for case in "ABC"])
    log = ForecastLog(day.floor)

    def publish(**quantiles):
        forecasts, ranges = [], []
        for case, minutes in quantiles.items():
            p10, p50, p90 = (to_moment(at(m), ONE_SCANNER.zone_info) for m in minutes)
            forecasts.append(Forecast(case=case, step="scan", p10=p10, p50=p50, p90=p90))
            ranges.append(ShownRange(case=case, step="scan", earliest=p10, latest=p90))
        header = {"facility": "ward", "version": 1, "time": p10, "solver": "repair"}
        log.read(Plan(**header, forecasts=forecasts, shown_ranges=ranges))

    def scan(case, minute):
        run_until(day, minute)
        assert start(day, case, "scan", "ct")
        log.started(case)

    run_until(day, 0)
    publish(A=(0, 0, 0), B=(8, 11, 14))
    scan("A", 0)
    scan("B", 10)
    publish(C=(15, 17, 19))
    publish(C=(15, 17, 19))
    publish(C=(20, 22, 25))
    scan("C", 20)
    figures = score(day.floor, day.booked_day, None, log).figures
    # A did not wait. Only C had waits to go by: their mean of 5 minutes was already over at 10.
    assert (figures["forecast_error"], figures["recent_waits_error"]) == (3, 10)
    assert (figures["forecast_coverage"], figures["after_forecast"]) == (50, 50)
    assert figures["revisions"] == 0.5


def test_coverage_is_also_given_without_those_who_were_scanned_when_due():
    day = simulator(ONE_SCANNER, [book("A", "p")])
    starts = Starts(0, 0, 60)
    on_time, late = (ForecastOutcome(starts, None, at, at > 0, 0) for at in (0, 90))
    log = SimpleNamespace(outcomes=lambda: [on_time] * 3 + [late])
    figures = score(day.floor, day.booked_day, None, log).figures
    assert (figures["forecast_coverage"], figures["waited_coverage"]) == (75, 0)
