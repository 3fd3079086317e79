"""Recorded days, played again. Times are in minutes from 08:00."""

from datetime import UTC, date, datetime

import pytest

from agent.core.days.floor import recorded_floor
from agent.studies.simulation.metrics import score
from agent.studies.simulation.policies import SearchEffort
from agent.studies.simulation.replay.cases import Misfit
from agent.studies.simulation.replay.day import RecordedDay
from agent.studies.simulation.replay.remarks import Remarks
from agent.studies.simulation.replay.study import replay
from agent.studies.simulation.scenarios import scenario
from agent.studies.simulation.simulator import Simulator
from schemas.days import DayRecord, RecordedBatch, RecordedCase, RecordedOutage, RecordedStep
from tests.agent.studies.simulation.ward import at, facility, pet, played, run_until, timeline
from tests.support.days import days_in, recorded_day

MONDAY, REPAIR = date(2026, 3, 2), SearchEffort(iterations=0)
ONE = facility(["a"], {"scan": [{"id": "scan", "minutes": {"a": 20}}]})
TWO = facility(["a", "b"], {"scan": [{"id": "scan", "minutes": {"a": 20, "b": 10}}]})
BOTH = pytest.mark.parametrize("policy", ["fifo", "agent"])


def t(minute):
    return None if minute is None else datetime.fromtimestamp(at(minute), UTC)


def run(start, end, *resources, step="scan", **more):
    return RecordedStep(
        step=step, resources=resources or ("a",), start=t(start), end=t(end), **more
    )


def case(name, due, *steps, arrived=-5, outcome="done", procedure="scan", booked=-600, **more):
    times = {"appointment": t(due), "arrived": t(arrived), "booked": t(booked)}
    fields = {"procedure": procedure, "outcome": outcome, "delay_minutes": None, "steps": steps}
    return RecordedCase(case=name, **times, **fields, **more)


def down(start, end, resource="a", units=None, reported=None, promised=None):
    times = {"start": t(start), "end": t(end), "reported": t(reported), "promised": t(promised)}
    return RecordedOutage(resource=resource, units=units, **times)


def day(*cases, on=MONDAY, **more):
    return DayRecord(facility="ward", date=on, cases=cases, **more)


def simulator(record, unchanged=ONE, changed=None):
    return Simulator(RecordedDay(record, unchanged, changed or unchanged, Remarks()))


def starts(record, policy="fifo", unchanged=ONE, changed=None):
    played(floor := simulator(record, unchanged, changed), policy, iterations=0)
    return {name.removesuffix(" scan"): start for name, (start, *_) in timeline(floor).items()}


def results(record, unchanged=ONE, **changed):
    """The figures by arm, and the remarks."""
    found = replay([record], unchanged, changed, ["fifo"], REPAIR)
    figures = {arm: days[0].figures for arm, days in found.study.scores.items()}
    return figures, found.as_json()["remarks"]


def nurses(*shifts, **more):
    shifts = [{"from": start, "to": end, "units": units} for start, end, units in shifts]
    steps = [{"id": "scan", "minutes": 20, "needs": [["nurses"]]}]
    return facility([{"id": "nurses", "shifts": shifts, **more}], {"scan": steps})


@pytest.mark.parametrize(
    ("name", "size", "seed"), [("ct-disrupted", 12, 2), ("mri", 8, 4), ("pet", 8, 3)]
)
def test_a_day_under_fifo_is_replayed_under_fifo_with_the_same_figures(name, size, seed):
    department = scenario(name, size).with_uncertainty(breakdowns=2, emergencies=0.5)
    floor, entries = recorded_day(department, seed)
    [record] = days_in(entries, department.facility.id)
    first = score(floor, department.booked_day(seed), None).figures
    figures, _ = results(record, department.facility)
    assert record.outages and first["waiting"]
    assert figures["fifo"] == pytest.approx(figures["real"])
    # The scenario's closing time is not in its facility file, and weights are not recorded.
    for metric in first.keys() - {"overtime", "he_objective"}:
        margin = 0.05 if metric == "tracer" and record.batches else None
        assert figures["real"][metric] == pytest.approx(first[metric], margin), metric


def test_nothing_is_known_before_it_was_said():
    late = [{"time": t(20), "at": t(70)}]
    batch = {"batch": "B", "tracer": "fdg", "status": "delivered", "mbq": 500}
    times = {"calibrated_at": t(0), "arrives_at": t(90), "reported": t(-90), "promised": t(10)}
    body = {"procedure": "body", "outcome": "open"}
    record = day(
        case("A", 0, arrived=None, **body | {"outcome": "no_show"}, called_off=t(15)),
        case("B", 30, arrived=75, expected=late, **body),
        case("C", 60, arrived=50, booked=40, **body),
        case("D", 70, arrived=65, rebooked=t(55), **body),
        outages=[down(25, 50, "nurse", reported=25, promised=35)],
        batches=[RecordedBatch(**batch, **times)],
    )

    def said(event):
        named = (getattr(event, f, None) for f in ("until", "expected", "arrives_at"))
        minutes = [(m.timestamp() - at(0)) / 60 for m in (event.time, *named) if m]
        return event.type, getattr(event, "case", None), *minutes

    assert list(map(said, run_until(simulator(record, pet()), 60))) == [
        ("case.booked", "A", -45),
        ("case.booked", "B", -45),
        ("tracer.expected", None, -45, 10),
        ("case.no_show", "A", 15),
        ("patient.delayed", "B", 20, 70),
        ("resource.down", None, 25, 35),
        ("resource.down", None, 35, 50),
        ("case.booked", "C", 40),
        ("patient.arrived", "C", 50),
        ("resource.restored", None, 50),
        ("case.booked", "D", 55),
    ]


def test_a_step_keeps_its_pace_on_another_scanner():
    figures, remarks = results(day(case("A", 0, run(0, 30))), ONE, faster=TWO)
    assert [each["flow"] for each in figures.values()] == [30, 30, 15] and not remarks


def test_a_step_on_a_scanner_that_is_gone_keeps_the_pace_that_it_had_there():
    figures, remarks = results(day(case("A", 0, run(0, 44, "old", listed_minutes=40))))
    assert (figures["real"]["flow"], figures["fifo"]["flow"]) == (44, 22)
    assert remarks == {"unknown": ["old"]}


@pytest.mark.parametrize(("end", "real", "replayed"), [(300, 20, 20), (None, 20, 20), (1, 1, 20)])
def test_a_length_that_says_nothing_is_the_listed_one(end, real, replayed):
    figures, remarks = results(day(case("A", 0, run(0, end, measured=False))))
    assert (figures["real"]["flow"], figures["fifo"]["flow"]) == (real, replayed)
    assert remarks == {"unmeasured": ["A scan on 2026-03-02"]}


@BOTH
def test_a_try_that_failed_by_itself_fails_again(policy):
    assert starts(day(case("A", 0, run(30, 50), aborted=[run(5, 12)])), policy) == {"A": 7}


def test_a_try_that_a_failure_cut_short_goes_well_elsewhere():
    record = day(case("A", 0, run(60, 80), aborted=[run(0, 15)]), outages=[down(15, 60)])
    assert starts(record) == {"A": 60} and starts(record, changed=TWO) == {"A": 0}


@BOTH
def test_a_cancellation_frees_the_scanner_in_mid_step(policy):
    gone = case("A", 0, outcome="cancelled", called_off=t(8))
    assert starts(day(gone, case("B", 5, run(9, 29), arrived=5)), policy) == {"B": 8}


@BOTH
def test_announced_maintenance_is_worked_around_and_one_unit_leaves_the_other(policy):
    service = down(10, 40, reported=-600, promised=40)
    assert starts(day(case("A", 0, run(45, 65)), outages=[service]), policy) == {"A": 40}
    cases = [case(name, 0, run(0, 20, "nurses")) for name in "AB"]
    away = day(*cases, outages=[down(-10, 100, "nurses", units=1)])
    assert sorted(starts(away, policy, nurses(("08:00", "17:00", 2))).values()) == [0, 20]


def test_an_outage_that_a_step_really_ran_through_aborts_nothing():
    assert starts(day(case("A", 0, run(0, 20)), outages=[down(10, 60)])) == {"A": 0}


def test_who_was_sick_is_sick_in_the_changed_facility_too():
    two, three = (nurses(("08:00", "17:00", n)) for n in (2, 3))
    cases = [case(name, 0, run(20 * n, 20 * n + 20, "nurses")) for n, name in enumerate("ABC")]
    record = day(*cases, floor=recorded_floor(nurses(("08:00", "17:00", 1)), MONDAY))
    figures, remarks = results(record, two, more=three)
    assert [each["waiting"] for each in figures.values()] == pytest.approx([20, 20, 20 / 3])
    assert remarks == {"hours": ["nurses on 2026-03-02"]}


def test_policies_keep_the_rules_that_the_real_day_broke_until_a_changed_file_lifts_them():
    short, longer = nurses(("07:00", "08:30", 1)), nurses(("07:00", "09:00", 1))
    cases = case("A", 0, run(-5, 15, "nurses")), case("B", 15, run(15, 35, "nurses"))
    figures, remarks = results(day(*cases, floor=recorded_floor(short, MONDAY)), short, late=longer)
    assert [(each["unserved"], each["overtime"]) for each in figures.values()] == [
        (0, 5),
        (1, 0),
        (0, 0),
    ]
    assert remarks == {"early": ["A on 2026-03-02"], "closed": ["B scan on 2026-03-02"]}


def test_a_case_that_the_file_cannot_play_still_takes_its_time():
    record = day(case("X", 0, run(0, 40), procedure="retired"), case("A", 10, run(45, 65)))
    figures, remarks = results(record)
    assert (figures["fifo"]["served"], figures["fifo"]["waiting"]) == (1, 30)
    assert remarks == {"misfit": ["X on 2026-03-02"]}


def test_open_cases_are_told_apart_by_whether_the_patient_came():
    record = day(case("A", 0, outcome="open"), case("B", 0, outcome="open", arrived=None))
    figures, remarks = results(record)
    assert [(each["served"], each["unserved"]) for each in figures.values()] == [(0, 1), (1, 0)]
    assert remarks == {"open": ["A on 2026-03-02"], "silent": ["B on 2026-03-02"]}
    assert "that is no gain" in replay([record], ONE, {}, ["fifo"], REPAIR).summary[-1]


def test_the_agent_takes_news_of_a_case_that_it_has_forgotten():
    hasty = facility(["a"], {"scan": [{"id": "scan", "minutes": {"a": 20}}]}, max_delay_minutes=30)
    never = case("A", 0, outcome="open", arrived=None)
    assert starts(day(never, case("B", 800, run(800, 820), arrived=800)), "agent", hasty) == {
        "B": 800
    }


def test_a_changed_file_must_be_able_to_play_the_same_patients():
    record = day(case("A", 0, run(0, 10, "b"), only_resources=["b"]))
    with pytest.raises(Misfit, match="smaller cannot play these days: it offers scan no b"):
        results(record, TWO, smaller=ONE)


@pytest.mark.parametrize(("learning_days", "is_learned"), [(None, True), (1, False)])
def test_what_the_agent_learns_carries_into_the_next_day(learning_days, is_learned):
    def slow_day(n):
        due = 1440 * n
        runs = (run(due + 40 * k, due + 40 * k + 40) for k in range(6))
        cases = (case(f"{n}-{k}", due, each, arrived=due - 5) for k, each in enumerate(runs))
        return day(*cases, on=date(2026, 3, 2 + n))

    effort = SearchEffort(iterations=1)
    found = replay([slow_day(0), slow_day(1)], ONE, {}, ["agent"], effort, learning_days)
    first, second = found.study.values("agent", "forecast_coverage")
    assert (second > first + 20) == is_learned
