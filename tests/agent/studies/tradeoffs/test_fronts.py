import random
from itertools import combinations, permutations

import pytest

from agent.studies.simulation.scenarios import scenario
from agent.studies.tradeoffs.front import find_front
from agent.studies.tradeoffs.points import TradeoffDay
from agent.studies.tradeoffs.study import front_of
from agent.studies.tradeoffs.terms import LABELS
from solvers.stop import Stop
from tests.agent.studies.tradeoffs.days import (
    EXAMS,
    HALF_LIFE,
    NOTICE,
    assert_true_front,
    clinic,
    clinic_bookings,
    day_of,
)
from tests.support.engine import WatchedEngine
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility

NUCLEAR = ("makespan", "tracer")


def outcome(injections, scans):
    clock, tracer, flow, ready = 0, 0, 0, {}
    for name in injections:
        mbq, inject, uptake, _ = EXAMS[name]
        tracer += mbq * 2 ** (clock / HALF_LIFE)
        clock += inject
        ready[name] = clock + uptake
    clock = 0
    for name in scans:
        clock = max(clock, ready[name]) + EXAMS[name][3]
        flow += clock
    return {"makespan": NOTICE + clock, "tracer": round(tracer, 3), "flow": flow}


def true_front(exams, terms):
    """No term gains by a delay, so the two orders decide everything."""
    orders, front = list(permutations(exams)), []
    outcomes = (outcome(injections, scans) for injections in orders for scans in orders)
    for new in sorted({tuple(each[term] for term in terms) for each in outcomes}):
        if not any(all(a <= b for a, b in zip(old, new, strict=True)) for old in front):
            front.append(new)
    return front


def in_a_hollow(front):
    """The points that lie above a line between two others, which no weighted sum finds."""
    return {
        b
        for a, b, c in combinations(front, 3)
        if (b[1] - a[1]) * (c[0] - a[0]) > (c[1] - a[1]) * (b[0] - a[0])
    }


def values(points, terms):
    return [tuple(point.totals[term] for term in terms) for point in points]


def test_a_tiny_day_gives_its_whole_true_front_hollows_included():
    true = true_front("abcde", NUCLEAR)
    assert len(in_a_hollow(true)) >= 3
    day = day_of(clinic(), clinic_bookings("abcde", 9000))
    found = find_front(day, NUCLEAR, Stop(iterations=60_000)).points
    assert values(found, NUCLEAR) == true
    assert_true_front(day.state, found, NUCLEAR)


def test_three_terms_give_the_true_front_of_a_tiny_day():
    terms = ("makespan", "tracer", "flow")
    true = true_front("ace", terms)
    assert len(true) > len(true_front("ace", NUCLEAR)) > 1
    day = day_of(clinic(), clinic_bookings("ace", 9000))
    assert values(find_front(day, terms, Stop(iterations=20_000)).points, terms) == true


def test_no_point_saves_tracer_by_leaving_a_patient_out():
    true = true_front("abcd", NUCLEAR)
    stock = (true[1][1] + true[2][1]) / 2
    day = day_of(clinic(), clinic_bookings("abcd", stock))
    found = find_front(day, NUCLEAR, Stop(iterations=20_000)).points
    assert [point.plan.unscheduled for point in found] == [()] * len(found)
    assert values(found, NUCLEAR) == true[2:]


@pytest.mark.parametrize(
    ("name", "size", "terms"),
    [("nuclear", 15, NUCLEAR), ("proton", 20, ("lateness", "waiting", "makespan", "idle"))],
)
def test_a_department_has_a_front_and_the_same_one_each_time(name, size, terms):
    department = scenario(name, size)
    day = day_of(department.facility, department.booked_day(1))
    found = find_front(day, terms, Stop(iterations=20_000)).points
    assert len(found) >= 5
    assert not day.observer.troubles
    assert not any(point.plan.unscheduled for point in found)
    assert_true_front(day.state, found, terms)

    thinned = front_of(day, terms, Stop(iterations=20_000), most=len(terms))
    kept = values([each.point for each in thinned.points], terms)
    assert (thinned.found, len(kept)) == (len(found), len(terms))
    assert set(kept) < set(values(found, terms))
    for place, term in enumerate(terms):
        assert min(row[place] for row in kept) == min(point.totals[term] for point in found)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_random_floor_in_the_middle_of_its_day_has_a_legal_front(seed):
    rng = random.Random(seed)
    facility = random_facility(rng)
    live, offline = WatchedEngine(facility), WatchedEngine(facility)
    for event in random_events(rng, facility, 40, lambda: live.plan):
        live.send(event)
        live.repair()
        offline.send(event)
    terms = list(dict.fromkeys(["makespan", *rng.sample(list(LABELS), 2)]))
    day = TradeoffDay(offline.state, offline.witness)
    found = find_front(day, terms, Stop(iterations=2000)).points
    assert not offline.witness.troubles
    assert len({point.rank for point in found}) == 1
    assert_true_front(day.state, found, terms)
