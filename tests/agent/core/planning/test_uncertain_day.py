"""What starts next is chosen over sampled futures, and a resource stands idle only for a reason."""

import pytest

from agent.core.planning.foresight import Foresight
from solvers.floor.solver import FloorSolver
from solvers.stop import Stop
from tests.support.engine import WatchedEngine
from tests.support.planned_floor import PlannedFloor, department


def scanners(minutes, **settings):
    steps = [{"id": "scan", "minutes": minutes}]
    return department(list(minutes), steps, early_start_minutes=30, **settings)


def running(floor, case, resource, now, **fields):
    floor.now = now
    floor.book(case, now, **fields)
    floor.send("step.started", case=case, step="scan", resources=[resource])


def here(floor, case, now, procedure="exam", **fields):
    floor.now = now
    floor.book(case, now, procedure, **fields)
    floor.send("patient.arrived", case=case)


@pytest.mark.parametrize("first_free", ["mr1", "mr2"])
@pytest.mark.parametrize("freed_at", ["09:21", "09:31"])
def test_the_repair_gives_a_waiting_patient_the_scanner_that_comes_free(first_free, freed_at):
    floor = PlannedFloor(scanners({"mr1": 30, "mr2": 30}), "09:00")
    for name in ("mr1", "mr2"):
        running(floor, f"on {name}", name, "09:00")
    here(floor, "C", "09:15")
    floor.send("step.completed", freed_at, case=f"on {first_free}", step="scan")
    assert (floor.at("C")[:5], floor.row("C").resources) == (freed_at, (first_free,))


def beside_a_slow_scanner(slow, **options):
    """The fast scanner is due to be free in two minutes."""
    floor = PlannedFloor(scanners({"fast": 20, "slow": slow}), "09:00")
    floor.engine = WatchedEngine(floor.engine.file, **options)
    running(floor, "A", "fast", "09:00")
    here(floor, "B", "09:18")
    floor.search(200)
    return floor


def test_a_free_scanner_waits_for_no_end_that_is_only_expected():
    planned = beside_a_slow_scanner(23, foresight=Foresight(dispatching=False, vetting=False))
    assert planned.at("B") == "09:20-09:40 fast"
    floor = beside_a_slow_scanner(23)
    assert (floor.at("B"), floor.plan.idling) == ("09:18-09:41 slow", ())


def test_a_scanner_is_left_idle_when_that_pays_and_the_plan_says_why():
    floor = beside_a_slow_scanner(60)
    assert floor.at("B") == "09:20-09:40 fast"
    (idling,) = floor.plan.idling
    assert (idling.case, idling.step, f"{idling.until:%H:%M}") == ("B", "scan", "09:20")
    assert idling.why.startswith("slow is left free: by waiting for fast, B is expected to finish")
    floor.book("later", "15:00")
    assert floor.plan.idling == (idling,)
    floor.send("resource.down", "09:19", resource="fast", until="12:00")
    assert (floor.at("B"), floor.plan.idling) == ("09:19-10:19 slow", ())


def test_no_scanner_is_kept_for_a_patient_who_may_not_come():
    floor = PlannedFloor(scanners({"mr1": 30}), "08:00")
    floor.book("unseen", "09:00")
    floor.book("early", "09:05")
    floor.send("patient.arrived", "08:50", case="early")
    floor.search(200)
    assert floor.at("early") == "08:50-09:20 mr1"


def test_no_routine_patient_is_let_past_an_urgent_one():
    site = scanners({"mr1": 5})
    site["procedures"].append({"id": "long", "steps": [{"id": "scan", "minutes": {"mr1": 20}}]})
    floor = PlannedFloor(site, "09:00")
    here(floor, "urgent", "09:00", "long", priority="urgent")
    here(floor, "short", "09:00")
    floor.search(200)
    assert floor.at("urgent") == "09:00-09:20 mr1"


@pytest.mark.parametrize(("back_at", "screened_at"), [("09:50", "09:00"), ("11:00", "10:50")])
def test_a_patient_who_is_here_is_prepared_at_once_unless_the_scan_is_far(back_at, screened_at):
    steps = [{"id": "screen", "minutes": 10}, {"id": "scan", "minutes": {"mr1": 30}}]
    floor = PlannedFloor(department(["mr1"], steps), "09:00")
    floor.send("resource.down", resource="mr1", until=back_at)
    floor.book("A", "09:00")
    floor.send("patient.arrived", case="A")
    floor.search(200)
    assert (floor.at("A", "screen")[:5], floor.at("A")[:5]) == (screened_at, back_at)


def uptake_floor(window):
    inject = {"id": "inject", "minutes": 5, "needs": [["nurse"]]}
    wait = {"min_minutes": 30, "max_minutes": 30 + window}
    steps = [inject, {"id": "scan", "minutes": {"pet1": 40}, "wait": wait}]
    floor = PlannedFloor(department(["pet1", "nurse"], steps, objective={"flow": 1}), "09:00")
    running(floor, "A", "pet1", "09:00")
    here(floor, "B", "09:05")
    floor.search(200)
    return floor


def test_an_injection_keeps_margin_only_where_its_window_is_at_risk():
    wide, narrow = uptake_floor(60), uptake_floor(3)
    assert (wide.at("B", "inject")[:5], wide.plan.idling) == ("09:05", ())
    assert narrow.at("B", "inject")[:5] > "09:05"
    assert "would raise the chance that B misses a window from" in narrow.plan.idling[0].why
    assert narrow.why("B") == narrow.plan.idling[0].why


def test_forecasts_widen_along_a_queue_and_follow_each_start():
    floor = PlannedFloor(scanners({"mr1": 30}), "09:00")
    running(floor, "A", "mr1", "09:00")
    for name in "BCD":
        here(floor, name, "09:01")
    forecasts = sorted(floor.search(10).forecasts, key=lambda each: each.p50)
    widths = [each.p90 - each.p10 for each in forecasts]
    assert len(widths) == 3 and widths == sorted(widths) and widths[0].total_seconds() > 600
    assert all(each.p10 < floor.row(each.case).start < each.p90 for each in forecasts)
    floor.send("step.started", "09:45", case=forecasts[0].case, step="scan", resources=["mr1"])
    after = {each.case: each.p50 for each in floor.search(10).forecasts}
    assert after.keys() == {each.case for each in forecasts[1:]}
    assert all(after[each.case] > each.p50 for each in forecasts[1:])


def test_a_version_with_only_new_forecasts_moves_nobody_and_is_no_win():
    floor = PlannedFloor(scanners({"mr1": 30}), "09:00")
    repaired = floor.book("A", "10:00")
    foreseen = floor.search(10)
    assert foreseen.version == repaired.version + 1 and foreseen.forecasts
    assert (foreseen.steps, foreseen.changes, foreseen.solver) == (repaired.steps, (), "repair")
    assert floor.engine.witness.wins == ["repair"]
    assert floor.engine.improve(Stop(iterations=1)) is None


def test_a_fault_in_the_futures_costs_only_the_forecasts(monkeypatch):
    floor = PlannedFloor(scanners({"mr1": 30}), "09:00")
    repaired = floor.book("A", "10:00")
    monkeypatch.setattr(FloorSolver, "dispatch", lambda *_: 1 / 0)
    assert floor.engine.improve(Stop(iterations=10)) is None
    assert (floor.plan, floor.engine.witness.troubles) == (repaired, [("tabu", "failed")])


def test_a_free_scanner_is_not_kept_for_a_patient_whose_window_is_wide():
    site = scanners({"mr1": 20})
    wide = {"id": "scan", "minutes": {"mr1": 20}, "wait": {"max_minutes": 60}}
    site["procedures"].append({"id": "contrast", "steps": [{"id": "line", "minutes": 15}, wide]})
    floor = PlannedFloor(site, "09:00")
    floor.book("A", "09:00", "contrast")
    floor.send("step.started", case="A", step="line")
    here(floor, "B", "09:02")
    floor.search(200)
    assert (floor.at("B"), floor.at("A")) == ("09:02-09:22 mr1", "09:22-09:42 mr1")


def test_two_patients_in_position_take_turns_on_the_beam():
    field = {"minutes": 4, "needs": [["beam"]]}
    later = {**field, "wait": {"min_minutes": 3, "max_minutes": 12}}
    steps = [{"id": "position", "minutes": 10}, {"id": "f1", **field, "wait": {"max_minutes": 20}}]
    steps += [{"id": "f2", **later}, {"id": "f3", **later}]
    floor = PlannedFloor(department(["beam"], steps), "09:00")
    for name, start in (("A", "09:00"), ("B", "09:02")):
        floor.book(name, start)
        floor.send("step.started", start, case=name, step="position")
    floor.send("step.completed", "09:10", case="A", step="position")
    floor.send("step.started", case="A", step="f1", resources=["beam"])
    floor.send("step.completed", "09:12", case="B", step="position")
    floor.send("step.completed", "09:14", case="A", step="f1")
    floor.search(0)
    assert (floor.at("B", "f1"), floor.plan.alerts) == ("09:14-09:18 beam", ())


def test_the_end_of_an_outage_is_uncertain_too():
    floor = PlannedFloor(scanners({"mr1": 30}), "09:00")
    floor.send("resource.down", resource="mr1", until="09:40")
    here(floor, "A", "09:01")
    (forecast,) = floor.search(10).forecasts
    assert f"{forecast.p10:%H:%M}" == floor.at("A")[:5] == "09:40"
    assert "09:55" < f"{forecast.p90:%H:%M}" < "10:30"
