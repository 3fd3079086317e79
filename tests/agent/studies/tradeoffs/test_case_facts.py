"""Fronts and orders keep what is known about each case."""

from agent.studies.tradeoffs import variants
from agent.studies.tradeoffs.delivery import deliveries
from agent.studies.tradeoffs.front import find_front
from agent.studies.tradeoffs.points import TradeoffDay
from agent.studies.tradeoffs.study import needs_of
from agent.studies.tradeoffs.terms import parse_terms
from solvers.floor.solver import FloorSolver
from solvers.stop import Stop
from tests.agent.studies.tradeoffs.days import assert_true_front
from tests.solvers.floor.cpsat.days import SmallDay, at, scan, starts

FDG = [{"id": "fdg", "half_life_minutes": 60}]
PET = [
    {"id": "inject", "minutes": 5, "dose": {"tracer": "fdg", "mbq": 100}},
    {
        "id": "scan",
        "minutes": {"fast": 10, "slow": 25},
        "wait": {"min_minutes": 30, "max_minutes": 70},
    },
]


def studied(day):
    return TradeoffDay(day.engine.state, day.engine.witness)


def particular_patients():
    day = SmallDay(["fast", "slow"], {"pet": PET}, tracers=FDG)
    day.book("a", "pet", never_resources=["fast"])
    day.book("b", "pet", step_minutes={"scan": 40})
    day.book("c", "pet")
    return day


def assert_facts_are_kept(schedule):
    a, b = (schedule.routes[case].steps["scan"] for case in "ab")
    assert (a.resources, b.end - b.start) == (("slow",), 40 * 60)


def test_shorter_waits_keep_each_workflow_and_spare_a_case_under_way():
    day = particular_patients()
    day.tell("tracer.delivered", tracer="fdg", batch="b1", gbq=9, calibrated_at=at(0))
    day.start("c", "inject")
    problem = variants.with_shorter_waits(studied(day).problem, 0.25)
    assert [visit.procedure.steps[1].wait.max_minutes for visit in problem.visits] == [40, 40, 70]
    assert_facts_are_kept(FloorSolver(problem).repair())


def test_the_plans_of_an_order_keep_restrictions_and_lengths():
    day = studied(particular_patients())
    for answer in needs_of(day, deliveries(day.problem, {}, {}), Stop(iterations=500)):
        assert [order.doses for order in answer.orders] == [3]
        assert_facts_are_kept(answer.point.schedule)


def test_a_barred_case_needs_no_delivery():
    day = SmallDay(["fast", "slow", "ct"], {"pet": PET, "ct": [scan(10)]}, tracers=FDG)
    day.book("a", "ct", only_resources=["ct"])
    day.book("a", "pet")
    assert deliveries(studied(day).problem, {}, {}) == {}


def test_a_visit_moves_whole_at_any_prices():
    steps = [{"id": "cannula", "minutes": 5}, scan(20)]
    day = SmallDay(["ct"], {"a": steps}, objective={"flow": 1, "long_wait": 2})
    day.book("a")
    day.tell("resource.down", resource="ct", until=at(90))
    problem = variants.priced(studied(day).problem, {"makespan": 1})
    assert starts(FloorSolver(problem).repair(), "cannula") == {"a": 85}


def test_long_wait_trades_against_flow_although_the_facility_gives_it_no_cost():
    day = SmallDay(["ct"], {"long": [scan(60)], "short": [scan(15)]})
    day.now = -50
    day.book("long", minutes=-50)
    day.tell("patient.arrived", case="long")
    day.now = 0
    for n in range(3):
        day.book(f"s{n}", "short", 15 * n)
    terms, study = parse_terms("flow,long_wait"), studied(day)
    found = find_front(study, terms, Stop(iterations=4000)).points
    assert [starts(point.schedule)["long"] for point in found] == [45, 30, 15, 0]
    assert_true_front(study.state, found, terms)
