import math
from dataclasses import replace
from itertools import combinations, permutations

import pytest

from agent.core.checker import check
from agent.studies.simulation.booked_day import BookedBatch
from agent.studies.simulation.scenarios import scenario
from agent.studies.simulation.scenarios.base import OPENING
from agent.studies.tradeoffs.delivery import deliveries, parse_times
from agent.studies.tradeoffs.points import TradeoffDay
from agent.studies.tradeoffs.probes import best_plan
from agent.studies.tradeoffs.study import front_of, needs_of
from solvers.stop import Stop
from tests.agent.studies.tradeoffs.days import (
    EXAMS,
    HALF_LIFE,
    clinic,
    clinic_bookings,
    day_of,
    engine_for,
)


def needs(facility, booked_day, arrives=(), calibrated=()):
    day = day_of(facility, booked_day)
    due = deliveries(day.problem, parse_times(arrives), parse_times(calibrated))
    found = needs_of(day, due, Stop(iterations=10_000))
    assert not day.observer.troubles
    return found


def with_order(facility, booked_day, supplied, share=1.0):
    """An engine that has been told of the order, as it would be once it is placed."""
    placed = tuple(
        BookedBatch(b.tracer, b.id, b.mbq * share, b.calibrated_at, b.arrives_at)
        for b in (order.batch for order in supplied.orders)
    )
    return engine_for(facility, replace(booked_day, orders=booked_day.orders + placed))


def assert_exactly_enough(facility, booked_day, supplied):
    plan = supplied.point.plan
    assert plan.unscheduled == ()
    assert check(with_order(facility, booked_day, supplied).state, plan) == []
    broken = check(with_order(facility, booked_day, supplied, 0.98).state, plan)
    assert {violation.rule for violation in broken} == {"overdrawn"}


def true_least(exams, at_hand):
    """Over every order of injections, and every set of doses that the batch at hand could give."""
    amounts = []
    for injections in permutations(exams):
        starts = [sum(EXAMS[name][1] for name in injections[:i]) for i in range(len(exams))]
        uses = [EXAMS[n][0] * 2 ** (t / HALF_LIFE) for n, t in zip(injections, starts, strict=True)]
        parts = (sum(part) for size in range(len(uses)) for part in combinations(uses, size))
        amounts.append(sum(uses) - max(part for part in parts if part <= at_hand))
    return math.ceil(min(amounts))


@pytest.mark.parametrize("batches", [(), (500,), (900,)])
def test_the_least_order_of_a_tiny_day_is_the_true_least(batches):
    facility, booked_day = clinic(), clinic_bookings("abcd", *batches)
    least, balanced = needs(facility, booked_day)
    assert [order.batch.mbq for order in least.orders] == [true_least("abcd", sum(batches))]
    assert balanced.cost > least.cost
    assert balanced.point.totals["makespan"] < least.point.totals["makespan"]
    for supplied in (least, balanced):
        assert_exactly_enough(facility, booked_day, supplied)


def bare_nuclear_day():
    department = scenario("nuclear", 12)
    return department.facility, replace(department.booked_day(1), orders=())


def pet_day_without_a_delivery():
    department = scenario("pet", 20)
    booked_day = department.booked_day(1)
    kept = tuple(order for order in booked_day.orders if order.batch != "FDG-2")
    return department.facility, replace(booked_day, orders=kept)


@pytest.mark.parametrize("day", [bare_nuclear_day, pet_day_without_a_delivery])
def test_the_order_serves_everyone_and_clearly_less_does_not(day):
    facility, booked_day = day()
    least, balanced = needs(facility, booked_day)
    assert 0 < least.cost <= balanced.cost
    for supplied in (least, balanced):
        assert_exactly_enough(facility, booked_day, supplied)
    short = best_plan(
        TradeoffDay(with_order(facility, booked_day, least, 0.8).state), Stop(iterations=10_000)
    ).plan
    assert {case.reason for case in short.unscheduled} == {"no_tracer"}


def test_only_the_tracer_that_falls_short_is_ordered():
    facility, booked_day = pet_day_without_a_delivery()
    assert "psma" in {order.tracer for order in booked_day.orders}
    assert [order.batch.tracer for order in needs(facility, booked_day).balanced.orders] == ["fdg"]


def test_nothing_is_ordered_when_the_batches_suffice():
    least, balanced = needs(clinic(), clinic_bookings("abc", 9000))
    assert (least.orders, balanced.orders, least.point.plan.unscheduled) == ((), (), ())


def test_nothing_is_ordered_for_a_patient_who_has_no_slot_anyway():
    least, _ = needs(clinic(max_delay_minutes=5), clinic_bookings("ab", 9000))
    assert (least.orders, len(least.point.plan.unscheduled)) == ((), 1)


@pytest.mark.parametrize(
    ("arrives", "calibrated", "mbq", "minutes"),
    [
        ((), (), 400, 0),
        (["07:30"], ["7:00"], 800, 0),
        ((), ["07:00", "t=2026-03-02T08:00Z"], 200, 0),
        (["t=09:00"], (), 400, 60),
        (["10:00"], ["08:00"], 1600, 120),
    ],
)
def test_the_amount_is_stated_at_the_calibration_time(arrives, calibrated, mbq, minutes):
    (order,) = needs(clinic(), clinic_bookings("a"), arrives, calibrated).least.orders
    assert (order.batch.mbq, order.first_dose) == (mbq, OPENING + 60 * minutes)


def test_a_tracer_that_costs_nothing_is_not_wasted():
    free = clinic(tracers=[{"id": "t", "half_life_minutes": HALF_LIFE, "cost": 0}])
    assert needs(free, clinic_bookings("abcd")).least.cost == true_least("abcd", 0)


@pytest.mark.parametrize("day", [bare_nuclear_day, pet_day_without_a_delivery])
def test_each_point_of_a_front_has_its_own_order(day):
    facility, booked_day = day()
    day = day_of(facility, booked_day)
    due = deliveries(day.problem, {}, {})
    front = front_of(day, ("flow", "tracer"), Stop(iterations=10_000), 4, due)
    assert len({each.cost for each in front.points}) > 1
    for each in front.points:
        assert_exactly_enough(facility, booked_day, each)
