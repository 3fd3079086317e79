"""Forecasts from hand-made futures, so that each rule is seen alone."""

import json
from datetime import datetime

import numpy as np
import pytest

from agent.core.planning.forecast_scores import ForecastScore, keep_score, starts_of
from agent.core.planning.forecasts import forecasts_differ, with_forecasts
from agent.core.planning.foresight import Foresight
from agent.core.state.calibration import Calibration, Starts
from agent.core.state.snapshot import dump, load
from schemas.plan import Plan
from solvers.floor.outlook import Prospects
from tests.support.engine import WatchedEngine
from tests.support.folded_floor import at, stamp
from tests.support.planned_floor import PlannedFloor, department, one_scanner

STEPS = [
    {"id": "prep", "minutes": 5},
    {"id": "drink", "minutes": 5},
    {"id": "scan", "minutes": {"ct1": 10}, "wait": {"max_minutes": 600}},
    {"id": "read", "minutes": 5},
]


class Floor(PlannedFloor):
    """Its engine forecasts nothing, and the test publishes what it likes."""

    def __init__(self, steps=STEPS, appointment="09:00", here=True):
        super().__init__(now="08:50")
        foresight = Foresight(forecasting=False)
        self.engine = WatchedEngine(department(["ct1"], steps), foresight=foresight)
        self.state, self.scores = self.engine.state, []
        self.engine.witness.scored = self.scores.append
        self.book("A", appointment)
        if here:
            self.send("patient.arrived", case="A")

    def foresee(self, p10, p90, windows=None, overtime=None):
        samples = np.interp(np.arange(49), [0, 4, 44, 48], [at(p10), at(p10), at(p90), at(p90)])
        prospects = Prospects({("A", "scan"): samples}, windows or {}, overtime or {})
        return self._publish(with_forecasts(self.state, self.plan, prospects))

    def carry(self, kind, now=None, **fields):
        """A repair, which leaves `state.plan` to be carried over."""
        self.take(kind, now, **fields)
        twin = self.engine.fork()
        twin.state.arrival_forecasts.clear()
        twin.repair()
        plan = twin.plan.model_copy(update={"time": datetime.fromisoformat(stamp(self.now))})
        return self._publish(with_forecasts(self.state, plan, None))

    def _publish(self, plan):
        self.scores += keep_score(self.state, plan)
        self.state.plan, self.engine._rows = plan, None
        return plan

    def forecast(self, step="scan"):
        own = next(each for each in self.plan.forecasts if each.step == step)
        return " ".join(f"{at:%H:%M}" for at in (own.p10, own.p50, own.p90))

    def shown(self):
        return [f"{row.earliest:%H:%M}-{row.latest:%H:%M}" for row in self.plan.shown_ranges]


def test_a_plan_without_forecasts_is_written_as_before():
    floor = Floor()
    assert with_forecasts(floor.state, floor.plan, None) is floor.plan
    new = {"forecasts", "shown_ranges", "window_risks", "overtime_risks", "idling"}
    assert not new & json.loads(floor.plan.to_json()).keys()


def test_the_next_step_and_the_scan_are_forecast():
    floor = Floor()
    plan = floor.foresee("09:22", "09:42", {"A": 0.25}, {"ct1": 0.5})
    assert [each.step for each in plan.forecasts] == ["prep", "scan"]
    assert floor.forecast() == "09:22 09:32 09:42"
    assert floor.forecast("prep") == "09:00 09:00 09:00"
    assert floor.shown() == ["09:20-09:45"]
    assert [risk.chance for risk in (*plan.window_risks, *plan.overtime_risks)] == [0.25, 0.5]
    assert Plan.model_validate_json(plan.to_json()) == plan


def test_no_range_is_shown_before_the_patient_is_here():
    floor = Floor(here=False)
    floor.foresee("09:22", "09:42")
    assert floor.shown() == []


def test_rounding_never_shows_a_time_before_the_patient_can_be_called():
    floor = Floor([{"id": "scan", "minutes": {"ct1": 10}}], appointment="09:03")
    floor.foresee("09:03", "09:04")
    assert floor.shown() == ["09:03-09:15"]


@pytest.mark.parametrize(
    ("p10", "p90", "shown"),
    [
        ("09:15", "09:25", "09:20-09:45"),
        ("09:40", "10:05", "09:20-09:45"),
        ("10:10", "10:30", "10:10-10:30"),
        ("09:05", "09:11", "09:05-09:15"),
    ],
)
def test_a_range_stays_until_the_median_is_far_outside_even_after_a_restart(p10, p90, shown):
    floor = Floor()
    floor.foresee("09:22", "09:42")
    floor.state = floor.engine.state = load(dump(floor.state))
    floor.foresee(p10, p90)
    assert floor.shown() == [shown]


def test_a_later_appointment_takes_the_range_with_it():
    floor = Floor([{"id": "scan", "minutes": {"ct1": 10}}])
    floor.foresee("09:00", "09:20")
    floor.carry("case.booked", case="A", procedure="exam", appointment="09:15")
    floor.foresee("09:15", "09:25")
    assert floor.shown() == ["09:15-09:25"]


def test_a_repair_reuses_what_stands_and_drops_what_has_started():
    floor = Floor()
    before = floor.foresee("09:22", "09:42", {"A": 0.25}, {"ct1": 0.5})
    after = floor.carry("step.started", "09:02", case="A", step="prep")
    assert len(after.forecasts) == 1
    assert after.forecasts[0] is before.forecasts[1]
    assert (after.window_risks, after.shown_ranges) == (before.window_risks, before.shown_ranges)
    after = floor.carry("step.started", "09:30", case="A", step="scan")
    assert (after.forecasts, after.shown_ranges, after.window_risks) == ((), (), ())
    assert after.overtime_risks
    assert not floor.carry("step.completed", "09:40", case="A", step="scan").overtime_risks


def test_a_repair_shifts_a_moved_step_and_leaves_the_range_to_the_search():
    floor = Floor([{"id": "scan", "minutes": {"ct1": 10}}])
    floor.foresee("09:00", "09:20")
    floor.carry("resource.down", resource="ct1", until="10:00")
    assert (floor.forecast(), floor.shown()) == ("10:00 10:10 10:20", ["09:00-09:20"])
    floor.carry("resource.down", resource="ct1")
    assert (floor.plan.forecasts, floor.shown()) == ((), [])


def test_nothing_is_left_in_the_past():
    floor = Floor([{"id": "scan", "minutes": {"ct1": 10}}])
    floor.foresee("09:00", "09:04")
    floor.carry("clock.tick", "09:03")
    assert (floor.forecast(), floor.shown()) == ("09:03 09:03 09:04", ["09:00-09:10"])
    floor.carry("clock.tick", "09:07")
    floor.carry("clock.tick", "09:11")
    assert floor.shown() == ["09:11-09:25"]


@pytest.mark.parametrize(
    ("p90", "chance", "differs"),
    [("09:43", 0.3, False), ("09:43:01", 0.25, True), ("09:42", 0.5, True)],
)
def test_only_a_notable_change_is_worth_a_version(p90, chance, differs):
    floor = Floor()
    bare, old = floor.plan, floor.foresee("09:22", "09:42", {"A": 0.25})
    assert forecasts_differ(bare, old)
    assert forecasts_differ(old, floor.foresee("09:22", p90, {"A": chance})) == differs


def test_the_forecast_on_arrival_is_scored_once_when_the_scan_starts():
    floor = Floor()
    floor.foresee("09:22", "09:42")
    floor.foresee("10:10", "10:30")
    floor.state = floor.engine.state = load(dump(floor.state))
    floor.carry("step.started", "10:12", case="A", step="scan")
    floor.carry("step.completed", "10:22", case="A", step="scan")
    assert floor.scores == [ForecastScore(error=40 * 60, covered=False, revisions=1)]
    assert load(dump(floor.state)).calibration == floor.state.calibration != Calibration()


def test_a_cancelled_case_is_not_scored():
    floor = Floor()
    floor.foresee("09:22", "09:42")
    floor.carry("case.cancelled", case="A")
    assert (floor.scores, floor.state.arrival_forecasts) == ([], {})


@pytest.mark.parametrize(("bias", "spread"), [(0, 1.8), (400, 1), (0, 0.5)])
def test_calibration_brings_wrong_intervals_to_eighty_per_cent(bias, spread):
    calibration, covered = Calibration(), []
    for real in np.random.default_rng(1).normal(bias, 468 * spread, 1500).astype(int).tolist():
        forecast = calibration.applied(Starts(-600, 0, 600), now=-1800)
        covered.append(forecast.p10 <= real <= forecast.p90)
        calibration = calibration.after(forecast, real)
    assert 0.77 < np.mean(covered[400:]) < 0.83


def test_calibration_never_forecasts_a_start_before_the_appointment():
    floor = Floor([{"id": "scan", "minutes": {"ct1": 10}}])
    floor.state.calibration = Calibration((-1.0, 0.0, 1.0))
    floor.foresee("09:02", "09:10")
    assert floor.forecast() == "09:00 09:06 09:22"


def test_the_engine_forecasts_a_queue_and_scores_it():
    floor, scores = PlannedFloor(one_scanner(), now="09:00", tiers=("tabu",)), []
    floor.engine.witness.scored = scores.append
    for case in "ABC":
        floor.book(case, "09:00")
        floor.send("patient.arrived", case=case)
    floor.send("step.started", case="A", step="scan")
    before, plan = floor.plan, floor.search(20)
    assert (plan.version, plan.steps, plan.changes) == (before.version + 1, before.steps, ())
    first, second = sorted(map(starts_of, plan.forecasts))
    assert first.p10 < at("09:10") < first.p90 < second.p90
    assert len(plan.shown_ranges) == 2

    following = min(plan.forecasts, key=lambda each: each.p50).case
    floor.send("step.completed", "09:11", case="A", step="scan")
    assert floor.search(20).shown_ranges == plan.shown_ranges
    floor.send("step.started", case=following, step="scan")
    assert scores == [ForecastScore(at("09:11") - first.p50, covered=True, revisions=0)]


def test_a_range_that_runs_out_is_revised_with_no_event():
    floor = PlannedFloor(one_scanner(), now="09:00", tiers=("tabu",))
    floor.book("A", "09:00")
    floor.send("patient.arrived", case="A")
    floor.search(20)
    floor.send("resource.down", resource="ct1", until="11:00")
    assert f"{floor.plan.shown_ranges[0].latest:%H:%M}" == "09:10"
    floor.send("clock.tick", "09:11")
    assert f"{floor.plan.shown_ranges[0].earliest:%H:%M}" == "11:00"


def test_calibration_is_stable_where_most_scans_start_just_as_sampled():
    calibration, rng = Calibration(), np.random.default_rng(1)
    for real in (rng.exponential(600, 1000) * (rng.random(1000) < 0.3)).astype(int).tolist():
        calibration = calibration.after(calibration.applied(Starts(0, 0, 0), now=-1800), real)
        assert max(map(abs, calibration.offsets[:2])) < 0.2
    assert 400 < calibration.applied(Starts(0, 0, 0), now=-1800).p90 < 900


def test_a_start_that_was_filled_in_is_not_scored():
    floor = Floor()
    floor.foresee("09:22", "09:42")
    floor.carry("step.completed", "11:00", case="A", step="scan")
    assert (floor.scores, floor.state.arrival_forecasts) == ([], {})
    assert floor.state.calibration == Calibration()


def test_a_pin_that_the_plan_cannot_keep_is_not_shown_to_the_patient():
    floor = Floor()
    floor.send("step.started", "09:00", case="A", step="prep")
    floor.send("step.completed", "09:05", case="A", step="drink")
    floor.send("step.pinned", case="A", step="scan", start="23:00")
    assert floor.at("A") < "23:00"
    floor.foresee("09:22", "09:42")
    assert floor.shown() == ["09:20-09:45"]
