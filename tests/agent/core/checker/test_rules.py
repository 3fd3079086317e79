import gc
import weakref

import pytest

from agent.core.checker import RULES, check
from agent.core.checker.rulebook import rulebook_of
from tests.agent.core.checker.days import case, done, facility, plan, ran, state, step
from tests.agent.core.checker.examples import FLOOR_EXAMPLES, SCAN, ct, procedure, scan
from tests.agent.core.checker.patient_examples import PATIENT_EXAMPLES, PREPARE
from tests.agent.core.checker.roster_examples import ROSTER_EXAMPLES

EXAMPLES = [*FLOOR_EXAMPLES, *PATIENT_EXAMPLES, *ROSTER_EXAMPLES]
each_example = pytest.mark.parametrize("example", EXAMPLES, ids=lambda e: f"{e.rule}: {e.name}")


@each_example
def test_the_legal_plan_passes(example):
    assert check(example.state, example.legal, example.standing) == []


@each_example
def test_the_broken_plan_breaks_exactly_its_rule(example):
    violations = check(example.state, example.broken, example.standing)
    assert {violation.rule for violation in violations} == {example.rule}


def test_every_rule_has_a_failing_example():
    assert {example.rule for example in EXAMPLES} == set(RULES)


DAYTIME = {"open": [{"from": "08:00", "to": "17:00"}]}


@pytest.mark.parametrize(
    ("hours", "first", "second"),
    [
        pytest.param({}, {}, {}, id="nothing ever closes"),
        pytest.param(DAYTIME, {"with_patient": False}, {}, id="the patient comes later"),
        pytest.param(DAYTIME, {}, {"wait": {"min_minutes": 360}}, id="the wait is required"),
    ],
)
def test_a_wait_may_last_a_night(hours, first, second):
    department = facility(
        [{"id": "ct1", **hours}, "ct2"], procedure(PREPARE | first, SCAN | second)
    )
    assert check(state(department, case()), plan(step("A/prepare", 0, 10), scan(start=1440))) == []


def test_a_case_under_way_may_wait_a_night():
    department = facility([{"id": "ct1", **DAYTIME}, "ct2"], procedure(PREPARE, SCAN))
    floor = state(department, case(runs={"prepare": ran(-10, 0)}))
    assert check(floor, plan(done("A/prepare", -10, 0), scan(start=1440))) == []


def test_a_holiday_does_not_close_a_resource_that_has_no_hours():
    assert check(state(ct(holidays=["2026-03-02"]), case()), plan(scan())) == []


def test_the_freeze_window_does_not_bind_the_repair():
    floor = state(ct(), case(), plan=plan(scan(), version=1))
    assert check(floor, plan(scan(on="ct2"))) == []


def test_a_freeze_window_of_zero_holds_not_even_a_step_that_starts_now():
    floor = state(ct(freeze_minutes=0), case(), plan=plan(scan(), version=1))
    assert check(floor, plan(scan(on="ct2")), standing=plan(scan())) == []


def test_a_violation_says_who_and_where():
    floor = state(ct(), case(), case("B"))
    (violation,) = check(floor, plan(scan(), scan("B", 5)))
    assert violation.detail == "ct1 has no room for A/scan at 2026-03-02T08:05:00+01:00"


def test_rules_are_worked_out_once_and_go_with_their_facility():
    facility = ct({"open": [{"from": "08:00", "to": "17:00"}]})
    assert rulebook_of(facility, {}) is rulebook_of(facility, {})
    hours = weakref.ref(rulebook_of(facility, {}).resources["ct1"].hours)
    del facility
    gc.collect()
    assert hours() is None
