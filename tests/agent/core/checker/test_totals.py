import pytest

from agent.core.checker import check, totals
from agent.core.state.model import Batch, Draw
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
from tests.agent.core.checker.examples import ct, procedure, scan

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
