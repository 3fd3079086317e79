"""What the fold learns of lengths, and what it must not."""

import math
import random

import numpy as np
import pytest

from agent.core.state.learned_floor import learned_floor
from agent.core.state.learning import patients, samples
from agent.core.state.learning.lengths import GRID, WINDOW, Lengths
from agent.core.state.snapshot import dump, load
from tests.support.folded_floor import config
from tests.support.worked_floor import WorkedFloor, varied


@pytest.fixture
def floor():
    return WorkedFloor()


def test_a_new_floor_expects_the_listed_lengths_and_doubts_them(floor):
    ratio, spread, _ = floor.estimate()
    assert ratio == pytest.approx(1) and 0.25 < spread < 0.35


def test_a_floor_that_keeps_to_its_listing_soon_has_no_spread(floor):
    floor.scans([10] * 10)
    floor.scans([15] * 10, "ct2")
    assert floor.estimate()[:2] == pytest.approx((1, 0), abs=0.01)
    assert floor.state.learned.lengths.estimate("mri", "scan", "mr1").spread < 0.01
    assert floor.state.learned.planned == {}


@pytest.mark.parametrize("real", [7, 13])
def test_a_wrong_listing_is_corrected_and_tells_of_the_other_scanner(floor, real):
    floor.scans(varied(real, 30))
    assert 10 * floor.estimate().ratio == pytest.approx(real, rel=0.07)
    assert floor.estimate("ct2").ratio == pytest.approx((real / 10) ** 0.75, rel=0.07)
    assert floor.estimate("ct2").spread > floor.estimate().spread
    assert floor.state.learned.planned["ct"]["scan"]["ct1"] == pytest.approx(real, rel=0.1)


def test_each_scanner_has_its_own_length(floor):
    floor.scans([14] * 15)
    floor.scans([12] * 15, "ct2")
    assert floor.state.learned.planned["ct"]["scan"].items() >= {("ct1", 14), ("ct2", 12)}


def test_it_follows_drift_in_bounded_space(floor):
    floor.scans(varied(14, 60) + varied(9, 70, seed=2))
    assert 10 * floor.estimate().ratio == pytest.approx(9, rel=0.06)
    assert floor.runs() == WINDOW


def test_planned_lengths_seldom_change(floor):
    tables = []
    for minutes in varied(13, 120):
        floor.scans([minutes])
        tables.append(floor.state.learned.planned)
    assert len({id(table) for table in tables[20:]}) <= 6


@pytest.mark.parametrize("freedom", [3, 100])
def test_intervals_hold_with_heavy_tails_and_without(freedom):
    lengths, inside = Lengths(), []
    for run, log in enumerate(0.2 + 0.15 * np.random.default_rng(1).standard_t(freedom, 900)):
        step = f"s{run % 3}"
        ratio, spread, _ = lengths.estimate("p", step, "r")
        low, high = spread * np.interp([0.1, 0.9], GRID, lengths.shape)
        inside.append(low <= log - math.log(ratio) + spread**2 / 2 <= high)
        window = lengths.history("p", step).windows.get("r", b"")
        window = samples.added(window, samples.Sample(run, 0, log), WINDOW)
        lengths = lengths.with_window("p", step, "r", window)
    assert 0.76 < np.mean(inside) < 0.84


START, FINISH = ("started", "scan", "09:00", "A"), ("completed", "scan", "09:30", "A")


def play(floor, *reports):
    for case in "AB":
        floor.book(case, "ct")
    for verb, step, time, case, *fields in reports:
        where = {"resources": ["ct1"]} if (verb, step) == ("started", "scan") else {}
        floor.step(verb, step, time, case, **where | dict(*fields))


@pytest.mark.parametrize(
    "reports",
    [
        [FINISH],
        [START, ("started", "report", "09:30", "A")],
        [START, ("started", "report", "09:10", "A"), FINISH],
        [START, ("aborted", "scan", "09:05", "A")],
        [START, FINISH, ("aborted", "scan", "09:31", "A")],
        [START, FINISH, ("reset", "scan", "09:31", "A")],
        [START, FINISH, ("reset", "scan", "09:31", "A", {"keep_start": True})],
        [START, ("started", "scan", "09:12", "B"), FINISH],
        [START, ("started", "scan", "09:12", "B"), ("completed", "scan", "09:12:01", "B"), FINISH],
        [START, FINISH, ("started", "scan", "09:12", "B")],
        [START, ("completed", "scan", "09:00:04", "A")],
        [START, ("completed", "scan", "14:00", "A")],
    ],
)
def test_a_doubtful_run_teaches_nothing(floor, reports):
    play(floor, *reports)
    assert floor.runs() == 0


@pytest.mark.parametrize(
    "reports",
    [
        [FINISH, START],
        [START, START, FINISH, FINISH, ("completed", "scan", "09:40", "A")],
        [("started", "scan", "09:05", "A"), FINISH, START],
        [START, FINISH, ("started", "scan", "09:30", "B")],
        [START, ("started", "scan", "09:12", "B", {"resources": ["ct2"]}), FINISH],
        [
            START,
            ("completed", "scan", "09:03", "A"),
            ("reset", "scan", "09:04", "A", {"keep_start": True}),
            FINISH,
        ],
    ],
)
def test_a_run_counts_once_however_it_is_reported(floor, reports):
    plain = WorkedFloor()
    play(plain, START, FINISH)
    play(floor, *reports)
    assert floor.runs() == 1 and floor.state.learned.lengths == plain.state.learned.lengths


def test_cases_that_prove_to_be_one_count_once(floor):
    play(floor, START, FINISH, (*START[:3], "B"), (*FINISH[:3], "B"))
    floor.book("A", "ct", aliases=["B"])
    assert floor.runs() == 1


def test_a_breakdown_or_a_length_of_the_patients_own_teaches_nothing(floor):
    play(floor, START)
    floor.send("resource.down", "09:05", resource="ct1", until="09:20")
    floor.step(*FINISH)
    floor.scans([25], step_minutes={"scan": 25})
    assert floor.runs() == 0


def test_stretch_is_no_part_of_a_length(floor):
    floor.book()
    floor.step("completed", "inject", "09:10")
    floor.step("started", "scan", "10:10", resources=["pet1"])
    floor.step("completed", "scan", "10:36")
    window = floor.state.learned.lengths.history("pet", "scan").windows["pet1"]
    assert samples.values(window).tolist() == [0]


def test_a_sar_pause_is_no_part_of_a_length(floor):
    floor.book("A", "mri")
    floor.step("started", "scan", "09:00", resources=["mr1"])
    floor.send("sar.reading", "09:06", resource="mr1", w_per_kg=3, seconds=360)
    end = floor.span("scan")[1]
    floor.step("completed", "scan", end)
    window = floor.state.learned.lengths.history("mri", "scan").windows["mr1"]
    assert end > "09:30" and samples.values(window).tolist() == [0]


def test_one_long_run_moves_the_mean_little(floor):
    floor.scans([10] * 15 + [45])
    assert floor.estimate().ratio < 1.08 and floor.state.learned.planned == {}


def test_it_outlives_its_cases_and_a_snapshot(floor):
    floor.scans(varied(13, 12), patient_key="k-7f3a")
    for case in list(floor.state.cases):
        floor.step("completed", "report", "20:00", case)
    learned, copy = floor.state.learned, floor.state.copy()
    floor.send("clock.tick", "5 08:00")
    assert not floor.state.cases and floor.state.learned is learned
    floor.state = load(dump(floor.state))
    assert floor.state.learned == learned
    assert learned_floor(floor.state) == learned_floor(copy)
    assert "k-7f3a" not in repr((learned, learned.patients))
    floor.scans([13])
    assert (floor.runs(), copy.learned.lengths.history("ct", "scan").runs) == (13, 12)


@pytest.mark.parametrize(
    ("listed", "runs", "mean"),
    [
        ({"ct1": 10, "ct3": 9}, 20, 14),
        ({"ct1": 13, "ct2": 15}, 20, 14),
        ({"ct1": 15, "ct2": 15}, 20, 14),
        ({"ct1": 30, "ct2": 15}, 0, 30),
        ({"ct3": 12}, 0, 12),
    ],
)
def test_a_new_listing_keeps_the_runs_unless_it_moves_away_from_them(floor, listed, runs, mean):
    floor.scans([14] * 20)
    changed = config()
    changed["procedures"][1]["steps"][0]["minutes"] = listed
    floor.send("facility.configured", "3 06:00", config=changed)
    row = next(row for row in learned_floor(floor.state).lengths if row.procedure == "ct")
    assert (row.runs, row.mean, row.planned) == (runs, mean, mean)


def test_the_patient_seen_longest_ago_is_forgotten_first(monkeypatch):
    monkeypatch.setattr(patients, "MAX_PATIENTS", 2)
    known = {}
    for start, key in enumerate("abac"):
        known = patients.with_run(known, key, "scan", start, 0.5)
    scales = [patients.own_scale(known, key, "scan") for key in "abc"]
    assert scales == pytest.approx([math.exp(0.27 / 1.27), 1, math.exp(0.135)])


def seed(floor, minutes, time="06:00", **fields):
    runs = [{"procedure": "ct", "step": "scan", "resource": "ct1", "minutes": m} for m in minutes]
    return floor.send("lengths.recorded", time, runs=[run | fields for run in runs])


def test_past_runs_count_once_and_move_no_clock(floor):
    minutes = [14] * 20 + [random.Random(n).randint(12, 16) for n in range(100)]
    seed(floor, minutes, "2031-01-01T00:00:00")
    learned = floor.state.learned
    assert (floor.state.now, floor.runs(), learned.planned["ct"]["scan"]["ct1"]) == (0, WINDOW, 14)
    seed(floor, minutes)
    assert floor.state.learned == learned


def test_a_past_run_that_the_floor_saw_is_not_counted_again(floor):
    play(floor, START, FINISH)
    seed(floor, [30], start="2026-03-02T09:00:30")
    assert floor.runs() == 1
    seed(floor, [30], start="2026-03-01T09:00:30")
    assert floor.runs() == 2


@pytest.mark.parametrize("field", ["procedure", "step", "resource"])
def test_past_runs_that_name_something_unknown_are_refused_whole(floor, field):
    run = {"procedure": "ct", "step": "scan", "minutes": 12}
    floor.refuses(f"unknown_{field}", "lengths.recorded", "06:00", runs=[run, run | {field: "x"}])


def run_of(case, start, end):
    return [("started", "scan", start, case), ("completed", "scan", end, case)]


BETWEEN, BEFORE, AFTER = (
    run_of("B", "09:12", "09:22"),
    run_of("C", "08:50", "09:30"),
    run_of("C", "09:40", "09:50"),
)


@pytest.mark.parametrize(
    ("reports", "runs"),
    [
        ([BEFORE[0], START, *BETWEEN, BEFORE[1], FINISH], 1),
        ([*BETWEEN, *AFTER, START, FINISH], 2),
        ([START, FINISH, *AFTER, *BETWEEN], 2),
        ([START, *BETWEEN, FINISH, *AFTER, ("started", "scan", "09:01", "A")], 2),
        ([START, FINISH, (*BETWEEN[0], {"resources": ["ct2"]}), BETWEEN[0]], 0),
    ],
    ids=["tidied up together", "a backlog", "a late start", "corrected", "on another scanner"],
)
def test_a_forgotten_finish_teaches_nothing_in_whatever_order_it_shows(floor, reports, runs):
    floor.book("C", "ct")
    play(floor, *reports)
    assert floor.runs() == runs and floor.estimate().ratio < 1.1


def test_losing_the_only_unit_is_a_breakdown(floor):
    play(floor, START)
    floor.send("resource.down", "09:05", resource="ct1", units=1, until="09:20")
    floor.step(*FINISH)
    assert floor.runs() == 0


def test_a_run_follows_a_corrected_patient_key(floor):
    floor.book("A", "ct", patient_key="wrong")
    play(floor, START, FINISH)
    floor.book("A", "ct", time="09:40", patient_key="right")
    known = floor.state.learned.patients
    assert (
        patients.own_scale(known, "wrong", "scan") == 1 < patients.own_scale(known, "right", "scan")
    )
    assert floor.runs() == 1


def test_runs_with_no_scanner_outlive_a_new_scanner(floor):
    seed(floor, [14] * 30, resource=None)
    before, changed = floor.estimate(), config()
    changed["procedures"][1]["steps"][0]["minutes"]["ct3"] = 6
    floor.send("facility.configured", "07:00", config=changed)
    assert (floor.runs(), floor.estimate()) == (30, before)


def test_of_runs_with_no_date_the_last_weigh_most(floor):
    seed(floor, varied(14, 40, spread=0.05) + varied(9, 40, spread=0.05))
    assert 10 * floor.estimate().ratio < 10.2
