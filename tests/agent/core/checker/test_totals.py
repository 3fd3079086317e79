import pytest

from agent.core.checker import check, totals
from agent.core.state.model import Batch, Draw
from agent.core.state.records import CaseFacts
from schemas.facility import TERMS
from tests.agent.core.checker.days import (
    at,
    case,
    done,
    facility,
    hold,
    out,
    plan,
    ran,
    state,
    step,
)
from tests.agent.core.checker.examples import SCAN, ct, procedure, scan
from tests.agent.core.checker.patient_examples import PREPARE, REPORT, SEATED, seated

WINDOW = {"min_minutes": 30, "max_minutes": 50}
PET = facility(
    [
        "chair1",
        "chair2",
        {"id": "pet1", "open": [{"from": "08:00", "to": "09:40"}], "overtime_minutes": 60},
        "pet2",
    ],
    procedure(
        {"id": "inject", "minutes": 10, "dose": {"tracer": "fdg", "mbq": 300}},
        {"id": "scan", "minutes": {"pet1": 20, "pet2": 20}, "wait": {"min_minutes": 30}},
        holds=[{"any_of": ["chair1", "chair2"], "from": "inject", "until": "scan"}],
    ),
    tracers=[{"id": "fdg", "half_life_minutes": 60, "cost": 2}],
)


def test_a_worked_example():
    runs = {"inject": ran(-10, 0, draw=Draw("F", at(-10), 300))}
    facts = done("A/inject", -10, 0, batch="F"), hold("A", -10, 35, "chair1")
    a = *facts, step("A/scan", 35, 55, "pet1")
    b = step("B/inject", 50, 60, batch="F"), step("B/scan", 93, 113, "pet2")
    floor = state(
        PET,
        case("A", appointment=-5, runs=runs, held={0: "chair1"}),
        case("B", appointment=40, priority="urgent"),
        case("C"),
        batches=[Batch("F", "fdg", 5000, at(0), at(-60))],
        plan=plan(*a, *b, hold("B", 50, 93, "chair2"), out("C"), version=1),
    )
    b = step("B/inject", 60, 70, batch="F"), step("B/scan", 102, 122, "pet1")
    new = plan(*a, *b, hold("B", 60, 102, "chair1"), out("C"))
    assert check(floor, new) == []
    assert totals(floor, new) == pytest.approx(
        {
            "flow": 60 + 5 * 82,
            "lateness": 0 + 5 * 20,
            "waiting": 5 + 2,
            "idle": 25 + 47,
            "overtime": 20,
            "makespan": 122,
            "tracer": 2 * 600,
            "shift": 10 + 9,
            "reassign": 2,
            "risk": 0,
            "long_wait": 5 * 2 * (22 - 15),
            "objective": 470 + 0.25 * 107 + 2 * 20 + 0.01 * 1200 + 0.2 * 19 + 2 * 2 + 2 * 70,
        }
    )


def test_an_empty_plan_costs_nothing():
    assert totals(state(ct()), plan()) == dict.fromkeys(("objective", *TERMS), 0)


def test_terms_that_the_objective_leaves_out_cost_nothing():
    floor = state(ct(objective={"makespan": 3}), case())
    assert totals(floor, plan(scan(start=5)))["objective"] == 3 * 15


def test_risk_grows_faster_with_each_quarter_of_the_window():
    steps = {"id": "inject", "minutes": 10}, {"id": "scan", "minutes": 20, "wait": WINDOW}
    floor = state(facility(["pet1"], procedure(*steps)), case("A"))
    for wait, risk in ((35, 0), (37, 2), (47, 12 + 7 + 2)):
        rows = step("A/inject", 0, 10), step("A/scan", 10 + wait, 30 + wait)
        assert totals(floor, plan(*rows))["risk"] == risk


def long_wait(start, now=0, **fields):
    floor = state(ct(), case(**fields), now=now)
    return totals(floor, plan(scan(start=start), now=now))["long_wait"]


@pytest.mark.parametrize(
    ("delay", "past_marks"), [(15, 0), (20, 5), (50, 35 + 20 + 5), (200, 12 * 200 - 15 * 78)]
)
def test_a_long_wait_counts_the_minutes_past_each_of_twelve_marks(delay, past_marks):
    assert long_wait(delay) == pytest.approx(past_marks * 10 / 15)


def test_a_long_wait_weighs_the_patients_own_length():
    assert long_wait(20, facts=CaseFacts(step_minutes=(("scan", 60),))) == 5 * 4


@pytest.mark.parametrize(
    "fields",
    [{"arrived_at": at(40)}, {"expected_at": at(40)}, {"facts": CaseFacts(finish_by=at(40))}],
)
def test_delay_runs_from_the_arrival_the_reported_time_or_the_deadline(fields):
    assert long_wait(58, now=40, **fields) == pytest.approx(3 * 10 / 15)


def test_an_overdue_patient_has_no_delay_and_an_emergency_is_overdue_later():
    assert long_wait(60, now=1) == 0
    assert long_wait(60, now=5, priority="emergency") > 0
    assert long_wait(60, now=6, priority="emergency") == 0


def test_delay_leaves_out_required_waits_and_the_steps_after_the_visit():
    steps = PREPARE, SCAN | {"wait": {"min_minutes": 30}}, REPORT
    floor = state(facility(["ct1", "ct2"], procedure(*steps)), case())
    rows = step("A/prepare", 10, 20), scan(start=58), step("A/report", 300, 310)
    assert totals(floor, plan(*rows))["long_wait"] == pytest.approx((10 + 8 - 15) * 20 / 15)


def test_a_case_that_fills_gaps_counts_little_until_it_misses_its_deadline():
    flexible = case(priority="urgent", facts=CaseFacts(finish_by=at(100)))
    floor = state(ct(), flexible, plan=plan(scan(start=40), version=1))
    in_time = totals(floor, plan(scan(start=90)))
    counted = [in_time[term] for term in ("flow", "lateness", "shift")]
    assert counted == pytest.approx([5 * 0.2, 5 * 0.18, 0.1])
    assert totals(floor, plan(scan(start=93)))["flow"] == pytest.approx(5 * (0.206 + 720 + 30))


def test_a_case_under_way_counts_in_full_and_still_has_its_deadline():
    late = case(facts=CaseFacts(finish_by=at(8)), runs={"scan": ran(0, 10, "ct1")})
    shown = plan(done("A/scan", 0, 10, "ct1"), now=10)
    assert totals(state(ct(), late, now=10), shown)["flow"] == 10 + 720 + 20


@pytest.mark.parametrize(
    ("facts", "reassign"),
    [
        (CaseFacts(booked_resources=("ct1", "ct2")), 0),
        (CaseFacts(booked_resources=("ct2", "ct1")), 10),
        (CaseFacts(booked_resources=("ct2", "chair2")), 20),
        (CaseFacts(booked_resources=("ct2",), never_resources=("ct2",)), 0),
    ],
)
def test_each_list_away_from_its_booked_resource_counts_ten_reassignments(facts, reassign):
    assert totals(state(SEATED, case(facts=facts)), plan(*seated()))["reassign"] == reassign
