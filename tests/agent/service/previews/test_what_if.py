import pytest

from agent.service.previews.errors import InvalidPreview, PreviewUnavailable
from agent.service.previews.what_if import what_if
from solvers.floor.solver import FloorSolver
from tests.agent.service.previews.floors import as_the_service, header, random_floor, short_search
from tests.support.folded_floor import stamp
from tests.support.planned_floor import PlannedFloor, department, two_scanners

DOWN = {"type": "resource.down", "resource": "ct1", "until": stamp("12:00")}


@pytest.fixture
def floor():
    floor = PlannedFloor(two_scanners())
    for case, time in (("A", "08:00"), ("B", "08:15")):
        floor.book(case, time)
    return floor


def ask(floor, *events):
    return what_if(floor.engine, events, None, "token")


def test_it_gives_the_plan_that_the_events_then_give_and_changes_nothing(floor):
    before = floor.engine.snapshot()
    preview = ask(floor, DOWN)
    assert floor.engine.snapshot() == before
    assert preview.based_on == floor.plan.version

    plan = floor.send("resource.down", resource="ct1", until="12:00")
    assert (preview.steps, preview.changes) == (plan.steps, plan.changes)
    assert {change.case for change in preview.changes} == {"A", "B"}


def test_events_that_change_nothing_move_nobody(floor):
    assert floor.plan.changes
    preview = ask(floor, {"type": "clock.tick"})
    assert (preview.steps, preview.changes) == (floor.plan.steps, ())


def test_an_event_may_come_before_the_booking_that_it_needs(floor):
    delayed = {"type": "patient.delayed", "case": "C", "expected": stamp("10:00")}
    booked = floor.event("case.booked", case="C", procedure="exam", appointment="09:00")
    preview = ask(floor, delayed | {"time": stamp("07:01")}, booked)
    assert [f"{row.start:%H:%M}" for row in preview.steps if row.case == "C"] == ["10:00"]


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({"type": "resource.down", "resource": "ct9"}, "unknown_resource"),
        ({"type": "patient.arrived", "case": "Z"}, "unknown_case"),
        ({"type": "clock.tick", "facility": "south"}, "unknown_facility"),
        ({"type": "case.bokked"}, "unknown_type"),
        (17, "invalid_event"),
    ],
)
def test_one_bad_event_refuses_the_whole_question(floor, event, reason):
    with pytest.raises(InvalidPreview, match="event 2: ") as refusal:
        ask(floor, DOWN, event)
    assert refusal.value.reason == reason
    assert [result["status"] for result in refusal.value.results] == ["accepted", "rejected"]
    assert floor.engine.drain_dead_letters() == []


def test_a_repair_that_fails_is_not_passed_off_as_moving_nobody(floor, monkeypatch):
    monkeypatch.setattr(FloorSolver, "repair", lambda _: 1 / 0)
    with pytest.raises(PreviewUnavailable, match="no legal plan"):
        ask(floor, DOWN)


def test_it_gives_the_hours_that_it_changes(floor):
    hours = {"type": "resource.hours", "resource": "ct1", "date": stamp("08:00")[:10]}
    preview = ask(floor, hours | {"open": [{"from": "10:00", "to": "11:00"}]})
    assert list(preview.hours) == ["ct1"]
    assert "10:00-11:00" in [f"{s.start:%H:%M}-{s.end:%H:%M}" for s in preview.hours["ct1"].open]
    assert {row.resources for row in preview.steps} == {("ct2",)}
    assert ask(floor, DOWN).hours is None


def test_it_gives_the_staffing_of_a_pool():
    pool = {
        "id": "techs",
        "shifts": [{"days": ["mon"], "from": "08:00", "to": "12:00", "units": 1}],
    }
    floor = PlannedFloor(department([pool], [{"id": "scan", "minutes": 10, "needs": [["techs"]]}]))
    floor.book("A", "08:00")
    cover = {"type": "resource.hours", "resource": "techs", "date": stamp("08:00")[:10]}
    cover["open"] = [{"from": "08:00", "to": "10:00", "units": 3}]
    today = ask(floor, cover).hours["techs"].staffing[0]
    assert (f"{today.start:%H:%M}-{today.end:%H:%M}", today.units) == ("08:00-10:00", 3)


def test_it_honours_facts_and_pins_and_tells_no_note_or_key(floor):
    floor.book("A", "08:00", board_note="deaf", patient_key="k-17")
    booked = {"type": "case.booked", "case": "C", "procedure": "exam", "patient_key": "k-17"}
    booked |= {"appointment": stamp("08:00"), "only_resources": ["ct2"], "board_note": "mute"}
    pin = {"type": "step.pinned", "case": "B", "step": "scan", "resources": ["ct2"]}
    preview = ask(floor, booked, pin)
    a, b, c = sorted(preview.steps, key=lambda row: row.case)
    assert b.resources == c.resources == ("ct2",)
    assert a.end <= c.start or c.end <= a.start
    assert not any(word in preview.to_json() for word in ("deaf", "mute", "k-17"))


def test_on_random_floors_it_gives_the_services_last_plan_and_the_net_moves():
    searched = 0
    for seed in range(40):
        rng, engine = random_floor(seed)
        booked = {"type": "case.booked", "case": "X", "procedure": "p0", "priority": "urgent"}
        down = {"type": "resource.down", "resource": rng.choice(engine.file.resources).id}
        events = [header(engine, "what-if") | rng.choice([booked, booked, down])]
        preview = what_if(engine, events, short_search, "token")
        assert preview.steps == as_the_service(engine, events).steps
        old, new = (
            {(row.case, row.step): row.start.timestamp() for row in plan.steps}
            for plan in (engine.plan, preview)
        )
        moves = [change for change in preview.changes if change.kind == "moved"]
        assert len({(move.case, move.step) for move in moves}) == len(moves)
        for move in moves:
            key = move.case, move.step
            assert move.minutes == round((new[key] - old[key]) / 60, 2)
        planned = {(row.case, row.step) for row in preview.steps if row.status == "planned"}
        shifted = {key[0] for key in planned & old.keys() if old[key] != new[key]}
        assert shifted <= {change.case for change in preview.changes}
        searched += preview.solver == "tabu"
    assert searched >= 2
