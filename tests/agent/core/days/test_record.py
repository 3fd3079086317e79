"""What the record says of a day, read back as a store would give it."""

import random
from datetime import date

import pytest

from agent.core.days.floor import recorded_floor
from agent.studies.simulation.scenarios import scenario
from tests.support.days import days_in, recorded_day
from tests.support.engine import WatchedEngine
from tests.support.folded_floor import config
from tests.support.planned_floor import PlannedFloor, department, one_scanner


class RecordedFloor(PlannedFloor):
    def __init__(self, facility=None, now="07:00"):
        super().__init__(facility, now)
        self.engine, self.entries = WatchedEngine(self.engine.file, records=True), []

    def step(self, verb, now, case="A", step="scan", **fields):
        self.send(f"step.{verb}", now, case=case, step=step, **fields)

    def scan(self, start, end, case="A", **fields):
        self.step("started", start, case, **fields)
        self.step("completed", end, case)

    def restart(self, facility=None):
        self.entries += self.engine.drain_day_entries()
        file = facility or self.engine.file
        self.engine = WatchedEngine(file, self.engine.snapshot(), records=True)

    def days(self):
        self.entries += self.engine.drain_day_entries()
        return {day.date.day: day for day in days_in(self.entries)}

    def case(self, name="A", day=2):
        return next(case for case in self.days()[day].cases if case.case == name)

    def late(self, kind, now, **fields):
        self.now = now
        return self.engine.send(self.event(kind, **fields))


def clock(*moments):
    return "-".join(f"{each:%H:%M}" if each else "?" for each in moments)


def spans(steps):
    return [f"{step.step} {clock(step.start, step.end)}" for step in steps]


def test_a_visit_outlasts_its_case_with_what_was_planned_told_and_sent():
    floor = RecordedFloor(one_scanner())
    floor.book("A", "09:00", sent_by="ris")
    floor.send("case.told", "08:00", case="A", start="09:10", sent_by="anna")
    floor.send("patient.arrived", "09:05", case="A")
    floor.search(1)
    floor.scan("09:12", "09:25")
    floor.send("clock.tick", "4 09:00")
    case = floor.case()
    assert not floor.engine.state.cases and not floor.engine.state.case_logs
    assert (case.outcome, clock(case.arrived), case.delay_minutes) == ("done", "09:05", 7)
    assert (spans(case.steps), case.steps[0].resources) == (["scan 09:12-09:25"], ("ct1",))
    assert spans(case.morning_plan) == ["scan 09:00-09:10"]
    assert (clock(case.forecast.p10), clock(*dict(case.told[0]).values())) == (
        "09:05",
        "08:00-09:10",
    )
    senders = [event.sent_by for event in floor.days()[2].histories[0].events]
    assert senders == ["ris", "anna", None, None, None]


def test_the_record_holds_nothing_of_the_patient():
    floor = RecordedFloor()
    private = {"patient_key": "k-4711", "board_note": "needle phobia", "weight_kg": 83.25}
    floor.book("A", "09:00", "pet", aliases=["mrn-0815"], **private)
    floor.step("started", "09:00", step="inject", mbq=291.5)
    floor.days()
    stored = b" ".join(entry.json for entry in floor.entries).decode()
    assert "inject" in stored
    assert not [word for word in ("4711", "phobia", "83.25", "0815", "291.5") if word in stored]


def test_a_case_follows_its_appointment_and_a_merge_leaves_one():
    floor = RecordedFloor(one_scanner())
    for name in "ABC":
        floor.book(name, "23:30")
    floor.restart()
    floor.book("A", "3 00:10")
    floor.book("B", "23:30", aliases=["C"])
    found = {day: [case.case for case in record.cases] for day, record in floor.days().items()}
    assert found == {2: ["B"], 3: ["A"]}
    assert (clock(floor.case("A", 3).rebooked), floor.case("B").rebooked) == ("07:00", None)
    assert [len(history.events) for history in floor.days()[2].histories] == [3]


def test_a_case_that_is_called_off_keeps_what_happened_and_its_dose_is_wasted():
    floor = RecordedFloor()
    floor.deliver(3000, at="09:00")
    for name in "AB":
        floor.book(name, "09:00", "pet")
        floor.send("patient.arrived", "08:50", case=name)
    for name in "AB":
        floor.step("started", "09:00", name, "inject", batch="F1")
    floor.send("case.cancelled", "09:05", case="A")
    floor.send("clock.tick", "23:00")
    case, (batch,) = floor.case(), floor.days()[2].batches
    assert (case.outcome, clock(case.arrived, case.called_off)) == ("cancelled", "08:50-09:05")
    assert (spans(case.steps), case.aborted, case.delay_minutes) == (
        ["inject 09:00-09:05"],
        (),
        None,
    )
    assert (floor.case("B").outcome, spans(floor.case("B").steps)) == ("open", ["inject 09:00-?"])
    assert (batch.used_mbq, batch.wasted_mbq) == (300, 300)


def test_an_aborted_try_is_kept_and_one_reported_by_mistake_is_not():
    floor = RecordedFloor(one_scanner())
    floor.book("A", "09:00")
    for start, undo, end in (("09:00", "reset", "09:01"), ("09:02", "aborted", "09:06")):
        floor.step("started", start)
        floor.step(undo, end)
    floor.step("completed", "09:30")
    case = floor.case()
    assert (spans(case.aborted), spans(case.steps)) == (["scan 09:02-09:06"], ["scan 09:20-09:30"])
    assert not case.steps[0].measured


def test_a_try_keeps_its_own_scanner_and_a_cancellation_that_was_undone_cuts_none():
    floor = RecordedFloor()
    floor.book("A", "09:00", "ct")
    floor.step("started", "09:00", resources=["ct1"])
    floor.step("aborted", "09:05")
    floor.step("started", "09:10", resources=["ct2"])
    for now, kind in (("09:11", "cancelled"), ("09:12", "reinstated"), ("09:15", "cancelled")):
        floor.send(f"case.{kind}", now, case="A")
    tries = [*floor.case().aborted, *floor.case().steps]
    assert spans(tries) == ["scan 09:00-09:05", "scan 09:10-09:15"]
    assert [each.resources for each in tries] == [("ct1",), ("ct2",)]


def test_each_minute_of_a_delay_has_one_cause():
    hours = [{"from": "09:05", "to": "17:00"}]
    floor = RecordedFloor(
        department([{"id": "ct1", "open": hours}], one_scanner()["procedures"][0]["steps"])
    )
    for name, priority in (("A", "routine"), ("B", "routine"), ("E", "emergency")):
        floor.book(name, "09:00", priority=priority)
    floor.send("patient.arrived", "08:55", case="A")
    floor.scan("09:05", "09:19", "B")
    floor.scan("09:19", "09:27", "E")
    floor.send("resource.down", resource="ct1", until="09:40")
    floor.send("resource.down", "09:40", resource="ct1", until="10:00")
    floor.send("resource.restored", "09:47", resource="ct1")
    floor.scan("09:50", "10:00")
    assert floor.case().delay_minutes == 50
    assert floor.case().delay_causes == {
        "closed": 5,
        "queue": 10,
        "overrun": 4,
        "priority": 8,
        "outage": 20,
        "unexplained": 3,
    }


def test_each_failure_is_one_outage_on_each_of_its_dates():
    floor = RecordedFloor(one_scanner())
    floor.send("resource.down", "09:00", resource="ct1", until="09:30")
    floor.send("resource.down", "09:30", resource="ct1", until="10:00")
    floor.send("resource.restored", "09:50", resource="ct1")
    floor.send("resource.down", "12:00", resource="ct1", outage="tube", **{"from": "11:00"})
    floor.restart()
    floor.send("resource.down", "12:05", resource="ct1", outage="tube", **{"from": "11:30"})
    floor.send("resource.restored", "3 08:00", resource="ct1")
    floor.send("clock.tick", "9 08:00")
    floor.send("resource.down", resource="ct1", until="9 08:10")
    found = {
        day: [clock(each.start, each.end, each.promised) for each in record.outages]
        for day, record in floor.days().items()
    }
    tube = "11:30-08:00-?"
    assert found == {2: ["09:00-09:50-09:30", tube], 3: [tube], 9: ["08:00-08:10-08:10"]}


def test_a_dates_hours_are_those_that_it_last_had():
    night = {"id": "ct1", "open": [{"from": "20:00", "to": "06:00"}]}
    floor = RecordedFloor(department([night], one_scanner()["procedures"][0]["steps"]))
    floor.book("A", "21:00")
    floor.days()
    floor.send(
        "resource.hours", resource="ct1", date="2026-03-02", open=[{"from": "19:00", "to": "23:00"}]
    )
    (ct1,) = floor.days()[2].floor.resources
    assert [clock(span.start, span.end) for span in ct1.open] == ["00:00-06:00", "19:00-23:00"]
    assert ct1.scanner


def test_a_report_that_comes_after_its_case_is_forgotten_corrects_the_record():
    floor = RecordedFloor()
    floor.book("A", "09:00", "ct")
    floor.book("unseen", "10:00", "ct")
    floor.scan("09:20", "09:30")
    floor.step("completed", "09:50", step="report")
    floor.send("clock.tick", "4 08:00")
    outcome = floor.late("step.started", "09:08", case="A", step="scan", sent_by="anna")
    floor.late("patient.arrived", "09:03", case="A")
    floor.late("case.no_show", "10:30", case="unseen")
    assert outcome.reason == "forgotten_case" and "record is corrected" in outcome.detail
    assert "record" not in floor.late("step.started", "09:00", case="A", step="typo").detail
    floor.late("step.completed", "09:33", case="A", step="scan", corrects_time=True)
    floor.late("step.completed", "09:40", case="A", step="scan")
    case = floor.case()
    assert (spans(case.steps)[0], case.delay_minutes) == ("scan 09:08-09:33", 5)
    assert (case.delay_causes, floor.case("unseen").outcome) == ({"unexplained": 5}, "no_show")
    assert "anna" in [event.sent_by for event in floor.days()[2].histories[0].events]


def test_an_old_booking_that_is_sent_again_leaves_the_visit_as_it_was():
    floor = RecordedFloor(one_scanner())
    floor.book("A", "09:00")
    floor.scan("09:00", "09:10")
    for day in (3, 12, 20):
        floor.send("clock.tick", f"{day} 09:00")
    floor.book("A", "09:00")
    assert [case.outcome for case in floor.days()[2].cases] == ["done"]


def test_a_case_that_a_new_facility_file_drops_is_recorded_first():
    floor, smaller = RecordedFloor(), config()
    del smaller["procedures"][2]
    floor.book("A", "09:00", "mri")
    floor.scan("09:00", "09:30")
    floor.take("facility.configured", config=smaller)
    assert not floor.engine.state.cases and floor.case().outcome == "done"


def test_the_cases_of_a_state_that_had_no_record_join_it():
    floor = RecordedFloor(one_scanner())
    floor.book("A", "09:00")
    floor.scan("09:00", "09:10")
    floor.engine.state.case_logs.clear()
    floor.engine = WatchedEngine(floor.engine.file, floor.engine.snapshot(), records=True)
    assert floor.case().outcome == "done" and floor.days()[2].floor


@pytest.mark.parametrize("name", ["pet", "imaging"])
def test_the_record_agrees_with_the_simulated_floor_wherever_it_is_restarted(name):
    events = []
    floor, entries = recorded_day(scenario(name), 3, heard=events)
    (day,) = days_in(entries)
    real = {
        (case, step): (run.start, run.end, run.request.resources)
        for case, visit in floor.visits.items()
        for step, run in visit.runs.items()
    }
    assert real == {
        (case.case, s.step): (s.start.timestamp(), s.end.timestamp(), s.resources)
        for case in day.cases
        for s in case.steps
    }
    rng, engine, again = random.Random(1), WatchedEngine(floor.facility, records=True), []
    for event in events:
        engine.take(event, "test")
        if rng.random() < 0.1:
            again += engine.drain_day_entries()
            engine = WatchedEngine(floor.facility, engine.snapshot(), records=True)
    (twin,) = days_in(again + engine.drain_day_entries())
    unplanned = {"cases": {"__all__": {"morning_plan", "forecast"}}}
    assert twin.model_dump(exclude=unplanned) == day.model_dump(exclude=unplanned)


@pytest.mark.parametrize(
    ("name", "scanners"),
    [("pet", {"pet1", "pet2"}), ("proton", {"gantry1", "gantry2", "fixed-room"})],
)
def test_the_scanners_are_where_patients_are_scanned_or_treated(name, scanners):
    floor = recorded_floor(scenario(name).facility, date(2026, 3, 2))
    assert {each.resource for each in floor.resources if each.scanner} == scanners


def test_openings_that_overlap_make_no_second_scanner():
    hours = [{"from": "08:00", "to": "13:00"}, {"from": "12:00", "to": "17:00"}]
    site = one_scanner() | {"resources": [{"id": "ct1", "open": hours}]}
    (ct1,) = recorded_floor(RecordedFloor(site).engine.file, date(2026, 3, 2)).resources
    assert sum(span.units * (span.end - span.start).seconds for span in ct1.open) == 9 * 3600
