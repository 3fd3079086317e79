"""Putting a report right: its time, a mistaken cancellation, or one sent from a stale screen."""

import random
from dataclasses import replace

import pytest

from agent.core.state.cases.lessons.evidence import attendance, measured_runs
from agent.core.state.cases.store import reproject
from agent.core.state.fold import fold
from agent.core.state.snapshot import dump, resume
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from tests.support.folded_floor import FoldedFloor, at, row
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility
from tests.support.soundness import assert_sound

FIX = {"corrects_time": True}


def scanned(arrived="08:50", start="09:00", end="09:10"):
    floor = FoldedFloor()
    floor.book(procedure="ct")
    floor.send("patient.arrived", arrived, case="A")
    floor.step("started", "scan", start, resources=["ct2"])
    floor.step("completed", "scan", end)
    floor.send("clock.tick", "09:40")
    return floor


@pytest.mark.parametrize("real", [("08:40", "08:57", "09:08"), ("08:55", "09:03", "09:20")])
def test_times_corrected_either_way_teach_what_the_real_reports_would_have(real):
    floor, (arrived, start, end) = scanned(), real
    wrong = floor.state.learned
    floor.send("patient.arrived", arrived, case="A", **FIX)
    floor.step("started", "scan", start, **FIX)
    assert floor.step("completed", "scan", end, **FIX).replan
    right = scanned(*real)
    assert replace(floor.case(), reports=()) == replace(right.case(), reports=())
    assert floor.state.learned == right.state.learned != wrong
    assert floor.state.case_logs["A"].events[-1].corrected_at == at("09:40")
    assert resume(floor.facility, dump(floor.state)) == floor.state


def test_plain_reports_keep_the_first_time_and_do_not_overturn_a_correction():
    floor = scanned()
    floor.send("patient.arrived", "08:55", case="A")
    floor.step("completed", "scan", "09:20")
    assert (floor.case().arrived_at, floor.span("scan")) == (at("08:50"), ("09:00", "09:10", True))
    floor.send("patient.arrived", "08:58", case="A", **FIX)
    floor.step("started", "scan", "09:02", **FIX)
    floor.step("completed", "scan", "09:15", **FIX)
    floor.send("patient.arrived", "08:50", case="A")
    floor.step("started", "scan", "09:00")
    floor.step("completed", "scan", "09:10")
    assert (floor.case().arrived_at, floor.span("scan")) == (at("08:58"), ("09:02", "09:15", True))


def test_a_start_keeps_its_dose_and_takes_with_it_the_arrival_that_it_implied(floor):
    floor.deliver()
    floor.book()
    floor.step("started", "inject", "09:00", resources=["nurse2"], held=["chairs-b"], mbq=280)
    floor.step("started", "inject", "09:06", **FIX)
    run = floor.case().runs["inject"]
    assert (run.draw.at, run.draw.mbq, run.resources[1]) == (at("09:06"), 280, "nurse2")
    assert (floor.case().arrived_at, floor.case().held) == (at("09:06"), {0: "chairs-b"})


def test_a_correction_stands_though_its_time_is_before_an_undo_or_a_no_show(floor):
    floor.book(procedure="ct")
    floor.send("case.no_show", "09:20", case="A")
    floor.send("patient.arrived", "08:55", case="A", **FIX)
    assert attendance(floor.state, floor.case()).lateness == -300
    floor.step("started", "scan", "09:21")
    floor.step("reset", "scan", "09:22")
    floor.step("started", "scan", "09:05", **FIX)
    floor.step("completed", "scan", "09:23")
    floor.step("reset", "scan", "09:24", keep_start=True)
    floor.step("completed", "scan", "09:15", **FIX)
    assert (floor.case().status, floor.span("scan")) == ("booked", ("09:05", "09:15", True))
    assert len(measured_runs(floor.state, floor.case())) == 1


def test_a_start_before_a_cancellation_and_rebooking_brings_back_nothing_else(floor):
    floor.book(procedure="ct")
    floor.step("completed", "report", "08:30")
    floor.send("case.cancelled", "09:10", case="A")
    detail = floor.refuses("invalid_correction", "patient.arrived", "09:00", case="A", **FIX)
    assert detail == "A cannot have arrived at 09:00: the case is cancelled"
    floor.book(procedure="ct", time="09:15")
    floor.step("started", "scan", "09:05", **FIX)
    assert (list(floor.case().runs), floor.span("scan")[0]) == (["scan"], "09:05")


def test_no_start_is_filled_in_before_a_corrected_arrival(floor):
    floor.book(procedure="ct")
    floor.step("completed", "scan", "09:10")
    floor.send("patient.arrived", "09:04", case="A", **FIX)
    assert (floor.case().arrived_at, floor.span("scan")[0]) == (at("09:04"), "09:04")


def test_a_patient_who_stepped_out_stays_out_and_one_who_came_back_stays_in(floor):
    floor.book()
    floor.step("started", "inject", "09:00")
    floor.send("patient.delayed", "09:15", case="A", expected="10:00")
    floor.send("patient.arrived", "08:50", case="A", **FIX)
    assert (floor.case().arrived_at, floor.case().expected_at) == (at("08:50"), at("10:00"))
    floor.send("patient.arrived", "09:55", case="A")
    floor.send("patient.arrived", "08:52", case="A", **FIX)
    assert (floor.case().arrived_at, floor.case().expected_at) == (at("08:52"), None)


def test_the_patients_other_case_follows_a_corrected_arrival(floor):
    for case in "AB":
        floor.book(case, "ct", patient_key="k")
    floor.send("patient.arrived", "08:30", case="A")
    floor.send("patient.arrived", "08:50", case="A", **FIX)
    assert floor.case("B").arrived_at == at("08:50")


@pytest.mark.parametrize(
    ("kind", "step", "time", "why"),
    [
        ("patient.arrived", None, "09:05", "A cannot have arrived at 09:05: scan started at 09:00"),
        ("patient.arrived", None, "1 08:50", "over 12 hours before its appointment, 09:00"),
        ("step.started", "scan", "08:45", "the patient arrived at 08:50"),
        ("step.started", "scan", "09:11", "scan finished at 09:10"),
        ("step.completed", "scan", "08:59", "scan of A cannot have finished at 08:59: scan start"),
        ("step.completed", "scan", "09:31", "report started at 09:30"),
        ("step.started", "report", "09:09", "scan finished at 09:10"),
    ],
)
def test_an_impossible_time_is_refused_with_what_it_contradicts(kind, step, time, why):
    floor = scanned()
    floor.step("started", "report", "09:30")
    assert why in floor.refuses("invalid_correction", kind, time, case="A", step=step, **FIX)


def test_a_second_try_cannot_start_before_the_first_was_stopped():
    floor = scanned()
    floor.step("aborted", "scan", "09:20")
    fields = {"case": "A", "step": "scan", **FIX}
    detail = floor.refuses("invalid_correction", "step.started", "09:15", **fields)
    assert "scan was stopped at 09:20" in detail


@pytest.mark.parametrize("leaving", ["case.cancelled", "case.no_show"])
def test_a_reinstated_case_has_all_that_it_had(floor, leaving):
    floor.deliver()
    floor.book(patient_key="k")
    floor.book("B", "ct", patient_key="k")
    floor.send("case.announced", "08:10", case="A", start="09:10")
    floor.send("patient.arrived", "08:50", case="A")
    floor.step("pinned", "scan", "08:55", start="10:10", resources=["pet2"])
    floor.publish([row("A", "inject", "injector nurse2", "09:00", "09:10", batch="F1")])
    floor.step("started", "inject", "09:00")  # The nurse is the plan's, which then forgets her.
    floor.step("completed", "inject", "09:09")
    before = floor.state.copy()
    floor.send(leaving, "09:20", case="A")
    floor.publish()
    floor.state = resume(floor.facility, dump(floor.state))
    assert floor.send("case.reinstated", "09:21", case="A").replan
    assert replace(floor.case(), reports=()) == replace(before.cases["A"], reports=())
    assert floor.case("B").arrived_at == at("08:50")
    for part in ("spent", "users", "learned"):
        assert getattr(floor.state, part) == getattr(before, part)


def test_a_reinstatement_may_overtake_its_cancellation_and_spares_a_later_one(floor):
    floor.book()
    assert not floor.send("case.reinstated", "08:30", case="A").replan
    floor.send("case.cancelled", "08:20", case="A")
    assert floor.case().status == "booked"
    floor.send("case.cancelled", "08:40", case="A")
    assert floor.case().status == "cancelled"


def test_an_event_for_a_case_that_has_changed_is_refused_with_those_that_follow_it(floor):
    floor.book(id="booked", unchanged_since="")
    floor.step("started", "inject", "09:00", id="started")
    for stale in ("booked", "", "refused"):
        fields = {"id": "refused", "case": "A", "unchanged_since": stale}
        detail = floor.refuses("case_changed", "case.cancelled", "09:01", **fields)
        assert detail == "A has changed in the meantime"
    floor.refuses("case_changed", "patient.arrived", "09:01", case="Z", unchanged_since="gone")


def test_a_call_a_repeated_report_and_a_new_plan_are_no_change(floor):
    floor.book(id="booked")
    floor.send("case.told", "08:10", case="A", start="09:30")
    floor.send("case.announced", "08:10", case="A", start="09:30")
    floor.book(time="08:20", aliases=["order-1"])
    floor.publish([row("A", "inject", "injector nurse2", "09:30", "09:40")])
    floor.step("unpinned", "scan", "08:30", id="idle", unchanged_since="booked")
    floor.send("case.cancelled", "08:30", case="A", unchanged_since="idle")
    assert floor.case().status == "cancelled"


def test_an_arrival_for_the_patients_other_case_is_a_change(floor):
    floor.book("A", "ct", patient_key="k", id="booked")
    floor.book("B", "ct", patient_key="k")
    floor.send("patient.arrived", "08:50", case="B")
    floor.refuses("case_changed", "case.no_show", "09:00", case="A", unchanged_since="booked")


@pytest.mark.parametrize("seed", range(8))
def test_on_random_days_a_correction_holds_or_is_refused_and_leaving_is_undone_whole(seed):
    rng = random.Random(seed)
    data = random_facility(rng)
    state, taken = resume(Facility.model_validate(data), None), 0

    def send(kind, time, case, **fields):
        header = {"id": f"x{rng.random()}", "type": kind, "facility": data["id"], "case": case.id}
        moment = to_moment(time, state.facility.zone_info).isoformat()
        fold(state, to_event(header | {"time": moment} | fields), "test", None)
        assert_sound(state)
        return state.cases[case.id]

    for event in random_events(rng, data, 100, lambda: None):
        try:
            fold(state, to_event(event), "test", None)
        except Rejection:
            continue
        if not (booked := [case for case in state.cases.values() if case.status == "booked"]):
            continue
        case = reproject(state, rng.choice(booked))  # It may yet find a batch for an old dose.
        send(rng.choice(["case.cancelled", "case.no_show"]), state.now, case)
        back = send("case.reinstated", state.now, case)
        assert replace(back, reports=case.reports, forget_at=case.forget_at) == case
        kind = rng.choice(["patient.arrived", "step.started", "step.completed"])
        step = rng.choice(state.facility.procedures_by_id[case.procedure].steps).id
        time, before = state.now - rng.randrange(3600), state.copy()
        try:
            case = send(kind, time, case, step=step, **FIX)
        except Rejection:
            assert state == before
            continue
        taken += 1
        if kind == "patient.arrived":
            assert case.arrived_at == time
        else:
            assert time == (case.runs[step].start if "start" in kind else case.runs[step].end)
    assert taken > 10
