"""What each policy does on days small enough to work out by hand."""

import pytest

from agent.core.planning.engine import Engine
from agent.studies.simulation.booked_day import BookedBatch
from agent.studies.simulation.policies import POLICIES, RULES
from tests.agent.studies.simulation.ward import (
    at,
    book,
    facility,
    outage,
    pet,
    played,
    simulator,
    timeline,
)

VIAL = BookedBatch("fdg", "V", 10_000, at(0), at(0))


def scan(**minutes):
    return [{"id": "scan", "minutes": minutes}]


@pytest.mark.parametrize(("rule", "order"), [("fifo", "ABC"), ("spt", "CBA"), ("slack", "ABC")])
def test_each_rule_has_its_order(rule, order):
    exams = {"first": scan(ct=10), "long": scan(ct=30), "middle": scan(ct=20), "short": scan(ct=5)}
    bookings = [book("C", "short", 3), book("B", "middle", 2), book("A", "long", 1)]
    day = simulator(facility(["ct"], exams), [book("X", "first"), *bookings])
    played(day, rule)
    assert "".join(key[0] for key in sorted(timeline(day), key=timeline(day).get)) == "X" + order


def test_slack_is_shared_among_the_steps_that_are_left():
    exams = {"one": scan(ct=10), "two": [*scan(ct=10), {"id": "rest", "minutes": 10}]}
    day = simulator(
        facility(["ct"], exams),
        [book("X", "one"), book("A", "two", 1), book("B", "one", 2)],
    )
    played(day, "slack")
    assert timeline(day)["B scan"] == (10, "ct")


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_takes_the_fastest_free_resource_and_emergencies_first(rule):
    department = facility(["slow", "fast"], {"p": scan(slow=20, fast=10)})
    emergency = book("E", "p", 5, "emergency")
    day = simulator(department, [book(case, "p") for case in "ABC"], walk_ins=[emergency])
    played(day, rule)
    assert timeline(day) == {
        "A scan": (0, "fast"),
        "B scan": (0, "slow"),
        "E scan": (10, "fast"),
        "C scan": (20, "fast"),
    }


@pytest.mark.parametrize("policy", POLICIES)
def test_nobody_is_injected_for_a_scanner_that_is_down(policy):
    down = outage("pet-a", -10, 120) + outage("pet-b", -10, 120)
    day = simulator(pet(), [book("A", "body")], orders=[VIAL], surprises=down)
    figures = played(day, policy)
    assert timeline(day)["A scan"][0] == 120
    assert figures["missed_windows"] == (policy == "right-shift")


@pytest.mark.parametrize("policy", ["agent", *RULES])
def test_a_patient_is_walked_to_the_other_suite_to_save_their_window(policy):
    department = pet(zone_transfer_minutes=5)
    day = simulator(
        department, [book("A", "body")], orders=[VIAL], surprises=outage("pet-a", 20, 200)
    )
    assert played(day, policy)["missed_windows"] == 0
    assert timeline(day) == {"A inject": (0, "nurse"), "A scan": (40, "pet-b")}


def test_right_shift_keeps_resources_and_order():
    department = facility(["slow", "fast"], {"p": scan(slow=25, fast=10)})
    bookings = [book("A", "p"), book("B", "p", 10)]
    day = simulator(department, bookings, surprises=outage("fast", -5, 60))
    figures = played(day, "right-shift")
    assert timeline(day) == {"A scan": (60, "fast"), "B scan": (70, "fast")}
    assert (figures["minutes_moved"], figures["reassignments"]) == (120, 0)

    day = simulator(department, bookings, surprises=outage("fast", -5, 60))
    figures = played(day, "agent")
    assert timeline(day) == {"A scan": (0, "slow"), "B scan": (25, "slow")}
    assert (figures["minutes_moved"], figures["reassignments"]) == (15, 2)


def test_the_events_of_one_instant_share_one_replan(monkeypatch):
    times, replan = [], Engine.replan

    def counted(engine, stop):
        times.append(engine.state.now)
        return replan(engine, stop)

    monkeypatch.setattr(Engine, "replan", counted)
    played(simulator(facility(["ct"], {"p": scan(ct=10)}), [book(c, "p") for c in "AB"]), "agent")
    assert times == [at(-45), at(0), at(0), at(10), at(10), at(20)]


def test_the_figures_of_a_day():
    exam = [*scan(ct=20), {"id": "report", "minutes": {"doctor": 10}, "wait": {"min_minutes": 5}}]
    day = simulator(
        facility(["ct", "doctor"], {"p": exam}), [book("A", "p", 20), book("B", "p", 30)]
    )
    figures = played(day, "fifo")
    # Scans at 20 and 40, reports at 45 and 65; the day closes at 60.
    expected = {"flow": 40, "waiting": 5, "idle": 5, "overtime": 15, "utilisation": 40, "served": 2}
    expected["worst_wait"] = 45
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
    assert figures["he_objective"] == pytest.approx(0.7 * 40 + 0.1 * 5 + 0.2 * 15)
    assert figures["minutes_moved"] is figures["tracer"] is figures["urgent_flow"] is None


@pytest.mark.parametrize("policy", POLICIES)
def test_who_is_injected_and_never_scanned_is_unserved_and_missed_their_window(policy):
    down = outage("pet-a", 20, 2000) + outage("pet-b", 20, 2000)
    figures = played(simulator(pet(), [book("A", "body")], orders=[VIAL], surprises=down), policy)
    assert (figures["unserved"], figures["missed_windows"], figures["tracer"]) == (1, 1, 100)


def test_the_agent_plans_a_case_when_it_comes_within_the_horizon():
    department = facility(["ct"], {"p": scan(ct=10)}, horizon_hours=0.1)
    day = simulator(department, [book("A", "p", 50)], early_minutes=200)
    played(day, "agent")
    assert timeline(day) == {"A scan": (50, "ct")}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_step_can_take_what_its_patient_held_until_then(policy):
    steps = [{"id": "rest", "minutes": 10}, {**scan(ct=10)[0], "wait": {"max_minutes": 0}}]
    holds = [{"any_of": ["ct"], "from": "rest", "until": "scan"}]
    department = facility(["ct"], {"p": {"steps": steps, "holds": holds}})
    day = simulator(department, [book("A", "p"), book("B", "p", 1)])
    played(day, policy)
    assert (timeline(day)["A scan"], timeline(day)["B scan"]) == ((10, "ct"), (30, "ct"))


def test_a_rule_starts_nobody_in_a_zone_that_cannot_finish_them():
    resources = [{"id": name, "zone": name[-1]} for name in ("bay-a", "bay-b", "ct-b")]
    steps = [{"id": "change", "minutes": {"bay-a": 5, "bay-b": 10}}, *scan(**{"ct-b": 10})]
    day = simulator(facility(resources, {"p": steps}), [book("A", "p")])
    played(day, "fifo")
    assert timeline(day) == {"A change": (0, "bay-b"), "A scan": (10, "ct-b")}
