"""What a booking says of one patient: how it is stored, changed, merged and refused."""

import pytest

from agent.core.state.cases.workflow import workflow_of
from agent.core.state.snapshot import dump, load
from tests.support.folded_floor import FoldedFloor, at, config


def scanners(floor, case="A"):
    workflow = workflow_of(floor.state.facility, floor.case(case))
    return workflow.flaw or list(workflow.procedure.steps_by_id["scan"].minutes)


def test_booking_again_keeps_what_it_leaves_out_and_an_empty_value_clears(floor):
    given = {"only_resources": ["ct1"], "step_minutes": {"@scan": 40}, "finish_by": "16:00"}
    floor.book("A", "ct", **given, patient_key=17, board_note="hoist")
    for _ in range(40):  # More than the reports that a case retains.
        floor.book("A", "ct", "09:30", only_resources=None)
    facts = load(dump(floor.state)).cases["A"].facts
    assert (facts.only_resources, facts.step_minutes) == (("ct1",), (("scan", 40),))
    assert (facts.finish_by, facts.patient_key, facts.board_note) == (at("16:00"), "17", "hoist")

    empty = {"only_resources": [], "step_minutes": {}, "finish_by": ""}
    floor.book("A", "ct", **empty, patient_key="", board_note="")
    facts = floor.case().facts
    assert not (facts.only_resources or facts.step_minutes or facts.finish_by)
    assert not (facts.patient_key or facts.board_note or floor.state.patients)


def test_an_older_booking_that_comes_late_lifts_no_restriction(floor):
    floor.book("A", "ct", time="08:10", only_resources=["ct2"])
    floor.book("A", "ct", time="08:05", only_resources=[])
    assert scanners(floor) == ["ct2"]


def test_a_note_alone_needs_no_new_plan_and_is_in_no_text(floor):
    floor.book("A", "ct")
    assert not floor.book("A", "ct", board_note="secret").replan
    result = floor.book("A", "ct", board_note="hidden", patient_key="k9", never_resources=["ct2"])
    assert [note.text for note in result.notes] == ["A may not use ct2"]
    assert "hidden" not in repr(floor.state) and "k9" not in repr(floor.state)


def test_a_started_step_keeps_its_own_length(floor):
    floor.book("A", "ct", step_minutes={"scan": 40})
    floor.step("started", "scan", "09:00")
    floor.book("A", "ct", time="09:05", step_minutes={"scan": 5, "report": 7})
    assert floor.span("scan") == ("09:00", "09:40", False)
    assert floor.case().facts.step_minutes == (("report", 7), ("scan", 40))


@pytest.mark.parametrize(
    ("procedure", "facts", "reason", "cause"),
    [
        ("ct", {"only_resources": ["ct9"]}, "unknown_resource", "'ct9'"),
        ("ct", {"never_resources": ["mr1"]}, "invalid_restriction", "bears on no step"),
        ("ct", {"never_resources": ["ct1", "ct2"]}, "invalid_restriction", "scan is left with no"),
        ("pet", {"only_resources": ["pet1", "chairs-b"]}, "invalid_restriction", "no single zone"),
        ("pet", {"never_resources": ["chairs-a", "chairs-b"]}, "invalid_restriction", "the hold"),
        ("ct", {"step_minutes": {"dose": 5}}, "unknown_step", "its steps are scan, report"),
        ("ct", {"step_minutes": {"scan": 0}}, "invalid_event", "step_minutes.scan: must be more"),
        ("ct", {"finish_by": "08:30"}, "invalid_deadline", "08:30 is not after the appointment"),
        ("ct", {"finish_by": "soon"}, "invalid_event", "finish_by: must be an RFC 3339"),
        ("ct", {"board_note": "x" * 201}, "invalid_event", "at most 200 characters"),
    ],
)
def test_a_fact_that_cannot_be_meant_is_refused(floor, procedure, facts, reason, cause):
    booking = {"case": "A", "procedure": procedure, "appointment": "09:00"}
    assert cause in floor.refuses(reason, "case.booked", "08:00", **booking, **facts)


def test_a_restriction_that_contradicts_a_stored_one_is_refused(floor):
    floor.book("A", "ct", only_resources=["ct1"])
    booking = {"case": "A", "procedure": "ct", "never_resources": ["ct1"]}
    floor.refuses("invalid_restriction", "case.booked", "08:01", **booking)


def test_a_restriction_never_lifts_by_itself(floor):
    floor.book("A", "ct", only_resources=["ct1"])
    floor.book("A", "mri")
    assert scanners(floor) == "only_resources bears on no step: mri never uses ct1"

    floor.book("B", "ct", never_resources=["ct2"])
    renamed = config()
    renamed["resources"][9]["id"] = "ct-west"
    renamed["procedures"][1]["steps"][0]["minutes"] = {"ct1": 10, "ct-west": 15}
    floor.send("facility.configured", "08:05", config=renamed)
    assert scanners(floor, "B") == "never_resources names 'ct2', and north has no such resource"


@pytest.mark.parametrize(
    ("first", "second", "left"),
    [
        ({"only_resources": ["ct1"]}, {}, ["ct1"]),
        ({}, {"never_resources": ["ct1"]}, ["ct2"]),
        ({"only_resources": ["ct1", "ct2"]}, {"only_resources": ["ct2"]}, ["ct2"]),
        ({"only_resources": ["ct2"]}, {"only_resources": ["doctor"]}, ["ct2"]),
        ({"only_resources": ["ct1"]}, {"only_resources": []}, ["ct1"]),
        ({"only_resources": ["ct1"]}, {"only_resources": ["ct2"]}, None),
    ],
)
def test_a_merge_keeps_the_restrictions_of_both(floor, first, second, left):
    floor.book("A", "ct", time="08:00", **first)
    floor.book("B", "ct", time="08:01", **second)
    floor.book("A", "ct", time="08:02", aliases=["B"])
    assert scanners(floor) == left if left else "left with no resource" in scanners(floor)


@pytest.mark.parametrize("time", ["07:00", "08:02"])
@pytest.mark.parametrize("said", [["ct1"], []])
def test_the_booking_that_merges_lifts_no_restriction(said, time):
    facility = config()
    facility["procedures"][1]["steps"][0]["minutes"]["ct3"] = 20
    floor = FoldedFloor(facility)
    floor.book("A", "ct", time="08:00", never_resources=["ct1"])
    floor.book("B", "ct", time="08:01", never_resources=["ct2"])
    floor.book("A", "ct", time=time, aliases=["B"], never_resources=said)
    assert scanners(floor) == ["ct3"]
    for _ in range(40):  # More than the reports that a case retains.
        floor.book("A", "ct", time="08:03")
    assert scanners(floor) == ["ct3"]
    floor.book("A", "ct", time="08:04", never_resources=[])
    assert scanners(floor) == ["ct1", "ct2", "ct3"]


def test_a_first_booking_that_follows_the_start_gives_its_length(floor):
    floor.step("started", "scan", "09:00")
    floor.book("A", "ct", time="09:01", step_minutes={"scan": 40})
    assert floor.span("scan") == ("09:00", "09:40", False)


def test_a_started_step_keeps_its_own_length_however_often_it_is_booked(floor):
    floor.book("A", "ct", step_minutes={"scan": 40})
    floor.step("started", "scan", "09:00")
    for _ in range(40):
        floor.book("A", "ct", time="09:05")
    assert floor.span("scan") == ("09:00", "09:40", False)


def test_dated_hours_outlive_a_pool_s_shifts_but_their_units_do_not():
    facility = config()
    facility["resources"].append({"id": "techs", "shifts": [{"from": "07:00", "to": "15:00"}]})
    floor = FoldedFloor(facility)
    hours = [{"from": "07:00", "to": "19:00", "units": 3}]
    floor.send("resource.hours", "08:00", resource="techs", date="2026-03-02", open=hours)
    facility["resources"][-1] = {"id": "techs", "capacity": 2}
    floor.send("facility.configured", "08:05", config=facility)
    techs = floor.state.facility.resources_by_id["techs"]
    [kept] = techs.dates[0].open
    assert (techs.capacity, kept.to, kept.units) == (2, "19:00", None)


def test_a_start_that_names_no_scanner_is_not_guessed_onto_a_forbidden_one(floor):
    floor.book("A", "ct", never_resources=["ct1"])
    floor.step("started", "scan", "09:00")
    assert floor.case().runs["scan"].resources == ("ct2",)


def test_one_arrival_counts_for_all_of_that_day_s_cases_and_can_be_taken_back(floor):
    floor.book("A", "ct", patient_key="k")
    floor.book("tomorrow", "ct", "3 09:00", patient_key="k")
    floor.send("patient.arrived", "08:50", case="A")
    floor.book("B", "mri", "14:00", time="08:55", patient_key="k")
    arrivals = [floor.case(name).arrived_at for name in ("A", "B", "tomorrow")]
    assert arrivals == [at("08:50"), at("08:50"), None]
    floor.send("patient.delayed", "08:56", case="A", expected="09:30")
    assert floor.case("A").arrived_at is floor.case("B").arrived_at is None
    floor.send("patient.arrived", "09:20", case="B")
    assert (floor.case("A").arrived_at, floor.case("A").expected_at) == (at("09:20"), None)


@pytest.mark.parametrize(
    ("pin", "reason", "cause"),
    [
        ({}, "invalid_event", "a pin needs a start, resources or held"),
        ({"resources": ["nurse2"]}, "invalid_pin", "A may not use nurse2"),
        ({"resources": ["chairs-a"]}, "invalid_pin", "holds under held"),
        ({"held": ["pet1"]}, "invalid_pin", "no hold around inject can take pet1"),
    ],
)
def test_a_pin_that_cannot_be_meant_is_refused(pin, reason, cause):
    floor = FoldedFloor()
    floor.book(only_resources=["nurse1"])
    assert cause in floor.refuses(reason, "step.pinned", "08:01", case="A", step="inject", **pin)
