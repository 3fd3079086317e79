"""The floor refuses a start that breaks a fact or a roster, and every policy works with them."""

import json

import pytest

from agent.core.state.records import CaseFacts
from agent.studies.simulation.booked_day import BookedBatch
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.policies import POLICIES, RULES
from agent.studies.simulation.scenarios.user_facility import with_bookings, with_generated_day
from agent.studies.simulation.simulator import Simulator
from streams.files.errors import FileMistakes
from tests.agent.studies.simulation.ward import (
    at,
    book,
    facility,
    outage,
    pet,
    played,
    run_until,
    simulator,
    start,
    timeline,
)

SCAN = {"p": [{"id": "scan", "minutes": {"fast": 10, "slow": 20}}]}
TWO_SCANNERS = facility(["fast", "slow"], SCAN)
ONE_STEP = {"p": [{"id": "scan", "minutes": 10, "needs": [["staff"]]}]}
VIAL = BookedBatch("fdg", "V", 5000, at(0), at(0))
every_policy = pytest.mark.parametrize("policy", POLICIES)


def case(name, minute=0, procedure="p", **facts):
    return book(name, procedure, minute)._replace(facts=CaseFacts(**facts))


def hours(start, end, **more):
    return {"from": start, "to": end, **more}


def pool(*shifts):
    return facility([{"id": "staff", "shifts": shifts}], ONE_STEP)


@pytest.mark.parametrize("facts", [{"only_resources": ("slow",)}, {"never_resources": ("fast",)}])
def test_the_floor_refuses_a_forbidden_resource(facts):
    day = simulator(TWO_SCANNERS, [case("A", **facts)])
    run_until(day, 0)
    assert start(day, "A", "scan", "fast") is False
    assert start(day, "A", "scan", "slow")


def test_the_floor_refuses_a_forbidden_hold():
    day = simulator(pet(), [case("A", 0, "body", never_resources=("chair-a",))], orders=[VIAL])
    run_until(day, 0)
    assert start(day, "A", "inject", "nurse", held=["chair-a"], batch="V") is False
    assert start(day, "A", "inject", "nurse", held=["chair-b"], batch="V")


def test_the_floor_refuses_a_patient_who_is_in_another_step_or_in_a_chair():
    both = [case(name, 0, "body", patient_key="k") for name in "AB"]
    day = simulator(pet(), both, orders=[VIAL])
    run_until(day, 0)
    assert start(day, "A", "inject", "nurse", held=["chair-a"], batch="V")
    run_until(day, 40)
    assert start(day, "B", "inject", "nurse", held=["chair-b"], batch="V") is False
    assert start(day, "A", "scan", "pet-a")
    assert start(day, "B", "inject", "nurse", held=["chair-b"], batch="V") is False
    run_until(day, 60)
    assert start(day, "B", "inject", "nurse", held=["chair-b"], batch="V")


@pytest.mark.parametrize(("minute", "starts"), [(0, 2), (10, 2), (11, 1), (35, 1), (51, 0)])
def test_the_floor_starts_no_more_than_are_on_shift_throughout(minute, starts):
    shifts = hours("08:00", "08:20"), hours("08:00", "08:40"), hours("08:40", "09:00")
    day = simulator(pool(*shifts), [case(name) for name in "ABC"])
    run_until(day, minute)
    assert sum(bool(start(day, name, "scan", "staff")) for name in "ABC") == starts


@pytest.mark.parametrize(
    ("dated", "minute", "starts"),
    [
        (None, 5, False),
        ([hours("08:30", "09:00")], 5, False),
        ([hours("08:30", "09:00")], 30, True),
    ],
)
def test_the_floor_is_closed_on_a_holiday_but_for_its_dated_hours(dated, minute, starts):
    dates = [{"date": "2026-03-02", "open": dated}] if dated else []
    staff = {"id": "staff", "open": [hours("08:00", "17:00")], "dates": dates}
    day = simulator(facility([staff], ONE_STEP, holidays=["2026-03-02"]), [case("A")])
    run_until(day, minute)
    assert bool(start(day, "A", "scan", "staff")) == starts


@pytest.mark.parametrize(("minute", "starts"), [(130, True), (131, False)])
def test_the_longest_delay_counts_from_the_deadline(minute, starts):
    department = facility(["fast", "slow"], SCAN, max_delay_minutes=10)
    day = simulator(department, [case("A", finish_by=at(120))])
    run_until(day, minute)
    assert bool(start(day, "A", "scan", "fast")) == starts


@every_policy
def test_a_restricted_patient_waits_for_their_scanner(policy):
    patient = case("A", 5, only_resources=("slow",))
    day = simulator(TWO_SCANNERS, [patient], surprises=outage("slow", 0, 40))
    played(day, policy)
    assert timeline(day) == {"A scan": (40, "slow")}


@every_policy
def test_a_step_takes_the_patients_own_length(policy):
    day = simulator(TWO_SCANNERS, [case("A", step_minutes=(("scan", 33),))])
    assert played(day, policy)["flow"] == 33


@every_policy
def test_a_case_with_a_deadline_gives_way(policy):
    day = simulator(facility(["staff"], ONE_STEP), [case("A", finish_by=at(120)), case("B")])
    assert played(day, policy)["missed_deadlines"] == 0
    assert timeline(day) == {"A scan": (10, "staff"), "B scan": (0, "staff")}


@pytest.mark.parametrize("policy", RULES)
def test_a_rule_stops_passing_over_a_deadline_that_presses(policy):
    timed = [case(f"B{n}", 10 * n) for n in range(12)]
    day = simulator(facility(["staff"], ONE_STEP), [case("A", finish_by=at(90)), *timed])
    assert played(day, policy)["missed_deadlines"] == 0
    assert timeline(day)["A scan"][0] >= 50


def test_a_missed_deadline_is_counted():
    day = simulator(TWO_SCANNERS, [case("A", finish_by=at(5))])
    assert played(day, "fifo")["missed_deadlines"] == 1


@every_policy
def test_a_patient_comes_once_and_has_one_exam_after_the_other(policy):
    both = [case(name, 0, "body", patient_key="k") for name in "AB"]
    day = simulator(pet(), both, orders=[VIAL], duration_cv=0.3, late=1)
    figures = played(day, policy)
    assert (figures["served"], figures["missed_windows"]) == (2, 0)
    first, second = sorted(day.floor.visits.values(), key=lambda v: v.runs["inject"].start)
    assert first.arrived_at == second.arrived_at > at(0)
    assert first.runs["scan"].end <= second.runs["inject"].start


@every_policy
def test_a_patient_who_walks_in_is_here_for_their_booked_case_too(policy):
    booked, walk_in = case("A", 5, patient_key="k"), case("B", patient_key="k")
    day = simulator(TWO_SCANNERS, [booked], walk_ins=[walk_in], no_shows=1)
    assert played(day, policy)["served"] == 2


@every_policy
def test_work_follows_the_shifts_and_spans_a_handover(policy):
    shifts = hours("08:00", "08:05"), hours("08:05", "09:00"), hours("08:15", "09:00", units=2)
    day = simulator(pool(*shifts), [case(name) for name in "ABCD"])
    played(day, policy)
    assert sorted(minute for minute, _ in timeline(day).values()) == [0, 10, 15, 15]


def events_file(tmp_path, *events):
    header = {"facility": "ward", "time": "2026-03-02T07:00:00", "type": "case.booked"}
    path = tmp_path / "day.jsonl"
    path.write_text("\n".join(json.dumps(header | {"id": n} | e) for n, e in enumerate(events)))
    return str(path)


BOOKING = {"case": "A", "procedure": "p", "appointment": "2026-03-02T08:00:00"}


@every_policy
def test_a_users_file_gives_its_facts_and_hours(policy, tmp_path):
    facts = {"never_resources": ["fast"], "step_minutes": {"@scan": 7}}
    late = {"resource": "slow", "date": "2026-03-02", "open": [hours("09:00", "12:00")]}
    path = events_file(tmp_path, BOOKING | facts, {"type": "resource.hours"} | late)
    day = Simulator(SampledDay(with_bookings(TWO_SCANNERS, path), 1))
    played(day, policy)
    assert timeline(day) == {"A scan": (60, "slow")}
    assert day.floor.visits["A"].rules.steps[0].seconds == {"slow": 7 * 60}


def test_a_restriction_that_a_rebooking_voids_is_named(tmp_path):
    department = facility(["fast", "slow", "staff"], SCAN | {"q": ONE_STEP["p"]})
    rebooked = BOOKING | {"procedure": "q"}
    path = events_file(tmp_path, BOOKING | {"only_resources": ["slow"]}, rebooked)
    with pytest.raises(FileMistakes, match="A cannot be simulated: only_resources bears on no"):
        with_bookings(department, path)


def test_a_generated_day_is_no_holiday_and_a_scanner_that_never_closes_sets_no_hours():
    scanners = [
        {"id": "fast", "open": [hours("00:00", "24:00")]},
        {"id": "slow", "open": [hours("09:00", "12:00"), hours("12:00", "15:00")]},
    ]
    usual = with_generated_day(facility(scanners, SCAN)).booked_day(1)
    assert (usual.opens, usual.closes) == (at(60), at(420))
    day = with_generated_day(facility(["fast", scanners[1]], SCAN, holidays=["2026-03-02"]))
    assert day.booked_day(1).opens == at(60 + 24 * 60)
