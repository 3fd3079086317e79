"""A block plan on the live floor. Monday is the 2nd, and the blocks are on Wednesday the 4th."""

import random
from datetime import datetime, timedelta

import pytest
from pydantic import ValidationError

from agent.core.checker.released_blocks import ReleasedBlocks
from agent.core.checker.rulebook import rulebook_of
from agent.core.state.blocks import blocks_between
from agent.core.state.overruns import Overruns
from agent.core.state.reservations import reservations_of
from agent.service.previews.best_slots import best_slots
from schemas.facility import Facility
from schemas.facility.warnings import warnings_for
from schemas.previews import AddOn
from solvers.stop import Stop
from tests.support.block_plans import with_block_plan
from tests.support.engine import WatchedEngine
from tests.support.folded_floor import at, stamp
from tests.support.planned_floor import PlannedFloor
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility

NEURO = {"lab": "mr1", "day": "wed", "from": "09:00", "to": "11:00", "group": "neuro"}


def labs(*blocks, scanners=("mr1",), changeover=None, **settings):
    steps = [{"id": "scan", "minutes": dict.fromkeys(scanners, 30)}]
    return {
        "id": "north",
        "timezone": "Europe/Brussels",
        "resources": [{"id": name, "changeover": changeover} for name in ("mr1", "mr2")],
        "procedures": [
            {"id": "exam", "steps": steps},
            {"id": "brain", "group": "neuro", "steps": steps},
        ],
        "block_plan": {"release_at": "12:00", "blocks": blocks or [NEURO]},
        "horizon_hours": 168,
        **settings,
    }


def test_a_block_is_kept_for_its_group_and_open_time_is_for_all():
    floor = PlannedFloor(labs(NEURO, NEURO | {"from": "11:00", "to": "12:00", "group": None}))
    floor.book("knee", "4 08:45")
    assert floor.at("knee") == "11:00-11:30 mr1"
    assert floor.why("knee").endswith("; mr1 is kept for neuro until 11:00")
    floor.book("brain", "4 09:00", "brain")
    floor.book("early", "4 08:30")
    floor.search(), floor.search(2)
    assert [floor.at(case)[:5] for case in ("early", "brain", "knee")] == [
        "08:30",
        "09:00",
        "11:00",
    ]


def test_unused_time_is_released_the_day_before_and_used_time_is_not():
    floor = PlannedFloor(labs(priority_weights={"urgent": 50}))
    floor.book("brain", "4 09:00", "brain")
    floor.book("knee", "4 09:00", priority="urgent")
    floor.send("clock.tick", now="3 11:59:59")
    assert floor.at("knee") == "11:00-11:30 mr1"
    floor.send("clock.tick", now="3 12:00")
    assert floor.why("knee") == "unused block time was released at 12:00"
    floor.search(), floor.search(2)
    assert (floor.at("brain"), floor.at("knee")) == ("09:00-09:30 mr1", "09:30-10:00 mr1")
    floor.send("case.cancelled", case="brain")
    assert floor.at("knee") == "09:00-09:30 mr1"


def test_the_wall_clock_releases_blocks_too():
    now = [at("3 11:00")]
    floor = PlannedFloor(labs(), now="3 11:00")
    floor.engine = WatchedEngine(labs(), clock=lambda: now[0])
    floor.book("knee", "4 09:00")
    now[0] = at("3 12:00:20")
    floor.engine.tick()
    floor.engine.repair()
    assert floor.at("knee") == "09:00-09:30 mr1"


def test_a_booking_after_the_release_takes_no_place_back():
    floor = PlannedFloor(labs(), now="3 13:00")
    floor.book("knee", "4 09:00")
    floor.book("brain", "4 09:00", "brain")
    assert (floor.at("knee"), floor.at("brain")) == ("09:00-09:30 mr1", "09:30-10:00 mr1")


def test_of_bookings_that_come_together_the_group_has_first_call_on_its_block():
    floor = PlannedFloor(labs(changeover={"minutes": 4}), now="4 00:00")
    for case, procedure in (("knee", "exam"), ("brain1", "brain"), ("brain2", "brain")):
        floor.take("case.booked", case=case, procedure=procedure, appointment="4 09:00")
    floor.send("clock.tick")
    starts = [floor.at(case)[:5] for case in ("brain1", "brain2", "knee")]
    assert starts == ["09:00", "09:30", "10:08"]


@pytest.mark.parametrize(("knee", "brain"), [("08:50", "08:55"), ("09:45", "09:50")])
def test_a_booking_across_the_edge_of_a_block_has_first_call_too(knee, brain):
    blocks = NEURO | {"to": "10:00"}, NEURO | {"from": "10:00"}
    floor = PlannedFloor(labs(*blocks), now="4 00:00")
    floor.take("case.booked", case="knee", procedure="exam", appointment=f"4 {knee}")
    floor.take("case.booked", case="brain", procedure="brain", appointment=f"4 {brain}")
    reserved = reservations_of(floor.engine.state)
    assert max(span.end for span in reserved if span.end < at("5 00:00")) == at(f"4 {brain}") + 1800
    floor.send("clock.tick")
    assert floor.at("brain")[:5] == brain


@pytest.mark.parametrize(
    ("facts", "reserved"),
    [({"step_minutes": {"scan": 60}}, 60), ({"never_resources": ["mr1"]}, 0), ({}, 30)],
)
def test_a_new_booking_claims_of_a_released_block_what_its_own_workflow_needs(facts, reserved):
    floor = PlannedFloor(labs(scanners=("mr1", "mr2")), now="4 00:00")
    floor.take("case.booked", case="brain", procedure="brain", appointment="4 09:00", **facts)
    today = [span for span in reservations_of(floor.engine.state) if span.end < at("5 00:00")]
    assert sum(span.end - span.start for span in today) == reserved * 60
    floor.send("clock.tick")


def test_a_booking_that_runs_into_the_next_group_s_block_takes_nothing_from_it():
    facility = labs(NEURO | {"to": "10:00"}, NEURO | {"from": "10:00", "group": "cardiac"})
    facility["procedures"][0]["group"] = "cardiac"
    floor = PlannedFloor(facility, now="4 00:00")
    floor.book("heart", "4 10:00")
    floor.book("brain", "4 09:50", "brain")
    assert (floor.at("heart")[:5], floor.at("brain")[:5]) == ("10:00", "10:30")


def in_a_released_gap():
    floor = PlannedFloor(labs(), now="3 13:00")
    floor.book("brain1", "4 09:00", "brain")
    floor.book("knee", "4 09:30")
    floor.book("brain2", "4 10:00", "brain")
    floor.book("brain3", "4 10:30", "brain")
    return floor


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("step.started", {"now": "4 09:02", "case": "brain1", "step": "scan"}),
        ("patient.arrived", {"now": "4 09:02", "case": "brain1"}),
        ("patient.delayed", {"now": "4 08:50", "case": "brain1", "expected": "4 09:02"}),
    ],
)
def test_a_day_that_runs_late_takes_no_released_place_back(kind, fields):
    floor = in_a_released_gap()
    floor.send(kind, **fields)
    floor.search()
    assert [floor.at(case)[:5] for case in ("knee", "brain2")] == ["09:32", "10:02"]


@pytest.mark.parametrize(("is_here", "start"), [(True, "09:31"), (False, "11:00")])
def test_a_patient_who_is_here_keeps_their_turn_as_the_minutes_pass(is_here, start):
    floor = in_a_released_gap()
    floor.send("step.started", now="4 09:00", case="brain1", step="scan")
    if is_here:
        floor.send("patient.arrived", now="4 09:20", case="knee")
    floor.send("step.completed", now="4 09:30", case="brain1", step="scan")
    floor.send("clock.tick", now="4 09:30:30")
    floor.send("clock.tick", now="4 09:31")
    assert floor.at("knee")[:5] == start


def test_a_late_day_on_another_scanner_opens_no_kept_time():
    facility = labs()
    facility["procedures"].append({"id": "hip", "steps": [{"id": "scan", "minutes": {"mr2": 30}}]})
    floor = PlannedFloor(facility, now="3 13:00")
    floor.book("hip", "4 08:00", "hip")
    floor.book("knee", "4 08:30")
    floor.book("brain", "4 09:00", "brain")
    floor.take("step.started", now="4 08:20", case="hip", step="scan")
    assert reservations_of(floor.engine.state)[0][1:3] == (at("4 09:00"), at("4 09:30"))


def test_nobody_who_is_here_waits_for_an_overdue_patient_of_the_group():
    floor = PlannedFloor(labs())
    floor.book("brain", "4 09:00", "brain")
    floor.book("knee", "4 09:00")
    floor.send("patient.arrived", now="4 08:50", case="knee")
    assert floor.at("knee") == "09:30-10:00 mr1"
    floor.send("clock.tick", now="4 09:05")
    assert floor.at("knee") == "09:05-09:35 mr1"


def test_an_emergency_may_use_any_block():
    floor = PlannedFloor(labs())
    floor.book("stroke", "4 09:00", priority="emergency")
    assert floor.at("stroke") == "09:00-09:30 mr1"
    floor.book("stroke", "4 09:00", priority="routine")
    assert floor.at("stroke") == "11:00-11:30 mr1"
    assert floor.why("stroke") == "mr1 is kept for neuro until 11:00"


def test_a_patient_displaced_by_a_failure_may_use_any_block_until_rebooked():
    floor = PlannedFloor(labs(scanners=("mr1", "mr2")))
    floor.book("knee", "4 09:00")
    assert floor.at("knee") == "09:00-09:30 mr2"
    floor.send("resource.down", resource="mr2")
    floor.book("hip", "4 10:00")
    assert (floor.at("knee"), floor.at("hip")) == ("09:00-09:30 mr1", "11:00-11:30 mr1")

    floor.engine = WatchedEngine(floor.engine.file, floor.engine.snapshot())
    floor.send("patient.delayed", case="knee", expected="4 09:10")
    assert floor.at("knee") == "09:10-09:40 mr1"
    floor.book("knee", "4 09:45")
    assert floor.at("knee") >= "11:00"


@pytest.mark.parametrize(("capacity", "displaced"), [(2, True), (3, False)])
def test_a_partial_failure_displaces_only_if_too_few_units_are_left(capacity, displaced):
    facility = labs(NEURO, NEURO | {"lab": "mr2"}, scanners=("mr1", "mr2"))
    facility["resources"].append({"id": "staff", "capacity": capacity})
    facility["procedures"][0]["steps"][0]["needs"] = [["staff"]]
    floor = PlannedFloor(facility)
    floor.book("knee", "4 08:30"), floor.book("hip", "4 08:30")
    floor.send("resource.down", resource="staff", units=1)
    assert max(floor.at("knee"), floor.at("hip"))[:5] == ("09:00" if displaced else "08:30")
    assert floor.engine.state.cases["hip"].displaced == displaced


def test_no_wait_window_is_missed_for_the_sake_of_a_block():
    facility = labs()
    scan = {"id": "scan", "minutes": {"mr1": 30}, "wait": {"max_minutes": 20}}
    facility["procedures"][0]["steps"] = [{"id": "inject", "minutes": 5}, scan]
    floor = PlannedFloor(facility)
    for n in range(2):
        floor.book(f"brain{n}", f"4 09:{3 * n}0", "brain")
    floor.book("liver", "4 08:50")
    assert floor.at("liver") == "11:00-11:30 mr1"
    floor.send("step.started", now="4 08:50", case="liver", step="inject")
    assert floor.at("liver") < "09:16" and floor.alerts() == []


def test_a_pin_or_a_case_that_a_block_rules_out_says_so():
    floor = PlannedFloor(labs(max_delay_minutes=60))
    floor.book("knee", "4 09:00")
    (out,) = floor.plan.unscheduled
    assert "mr1 is kept for neuro until 11:00" in out.detail
    floor.book("knee", "4 08:30")
    (alert,) = floor.send("step.pinned", case="knee", step="scan", start="4 09:00").alerts
    assert alert.detail.endswith("mr1 is kept for neuro until 11:00")


def test_best_slots_keep_to_the_blocks():
    floor = PlannedFloor(labs())
    floor.send("clock.tick")

    def first(procedure):
        add_on = AddOn(procedure=procedure, not_before=stamp("4 09:00"))
        return f"{best_slots(floor.engine, add_on, 'token').options[0].start:%H:%M}"

    assert (first("brain"), first("exam")) == ("09:00", "11:00")


def test_blocks_keep_their_local_time_over_a_clock_change():
    facility = Facility.model_validate(labs(NEURO | {"day": "sun"}))
    (block,) = blocks_between(facility, at("28 00:00"), at("30 00:00"))
    assert (block.start, block.released_at) == (at("29 08:00"), at("28 12:00"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lab": "mr9"}, "unknown resource 'mr9'"),
        ({"to": "08:00"}, "ends after it begins"),
        ({"from": "10:00", "to": "12:00"}, r"overlaps blocks\[0\]"),
        ({"day": "Wednesday"}, "blocks.1.day"),
    ],
)
def test_a_bad_block_is_named(change, cause):
    with pytest.raises(ValidationError, match=cause):
        Facility.model_validate(labs(NEURO, NEURO | change))


def test_a_block_that_nobody_can_use_is_warned_of():
    blocks = NEURO | {"group": "nuero"}, NEURO | {"lab": "mr2"}
    assert [doubt.cause for doubt in warnings_for(Facility.model_validate(labs(*blocks)))] == [
        "no procedure has the group 'nuero', so its blocks go unused; did you mean 'neuro'?",
        "no procedure of the group 'neuro' can use mr2",
    ]


def booked_the_day_before(events):
    """Blocks are kept whole only until the day before, so that is when the bookings must come."""
    eve = datetime.fromisoformat(events[0]["time"]) - timedelta(days=1)
    for event in events:
        if event["type"] == "case.booked":
            early = {"id": f"early-{event['id']}", "time": eve.isoformat()}
            yield {"appointment": event["time"]} | event | early
    yield from events


def is_next(engine, tier):
    return (search := engine.search()) is not None and search.tier == tier


def test_every_tier_keeps_to_random_block_plans():
    bound = 0
    for seed in range(16):
        rng = random.Random(seed)
        facility = with_block_plan(rng, random_facility(rng, tiny=seed % 3 == 0))
        engine = WatchedEngine(facility | {"horizon_hours": 48})
        events = list(random_events(rng, facility, 25, lambda: None))
        for n, event in enumerate(booked_the_day_before(events)):
            engine.send(event)
            engine.repair()
            changes = engine.plan.changes if engine.plan else ()  # A first booking may be refused.
            bound += any(" is kept for " in change.why for change in changes)
            engine.improve(Stop(iterations=200 if is_next(engine, "tabu") else 1))
            if n % 16 == 7 and is_next(engine, "cpsat"):
                engine.improve(Stop(iterations=1))
            assert not engine.witness.troubles, (seed, event)
    assert bound > 20, "the blocks must get in somebody's way"


@pytest.mark.parametrize("seed", range(16, 28))
def test_the_checker_and_the_planner_agree_on_what_a_released_block_reserves(seed):
    rng = random.Random(seed)
    facility = with_block_plan(rng, random_facility(rng, tiny=seed % 3 == 0))
    engine = WatchedEngine(facility)
    for event in random_events(rng, facility, 50, lambda: engine.plan):
        engine.send(event)
        state = engine.state
        ends = {(c.id, s): Overruns(state).end(c, s) for c in state.cases.values() for s in c.runs}
        checkers = ReleasedBlocks(state, rulebook_of(state.facility, state.exams), ends)
        planners = reservations_of(state)
        for lab, start, end, group, released_at in blocks_between(
            state.facility, state.now, state.now + 86_400
        ):
            if released_at <= state.now:
                own = [(r.start, r.end) for r in planners if r.resource == lab]
                window = range(max(start, state.now), end)
                assert seconds_in(checkers.reserved(lab, group, start, end), window) == seconds_in(
                    own, window
                ), event
        engine.repair()


def seconds_in(spans, window):
    return sum(len(range(max(s, window.start), min(e, window.stop))) for s, e in spans)


def test_the_checker_refuses_a_plan_if_the_planner_forgets_a_released_block(monkeypatch):
    monkeypatch.setattr("agent.core.planning.problems.reservations_of", lambda *_: [])
    floor = PlannedFloor(labs(), now="3 13:00")
    floor.take("case.booked", case="brain", procedure="brain", appointment="4 09:00")
    floor.take("case.booked", case="knee", procedure="exam", appointment="4 08:45")
    assert floor.engine.repair() is None
    assert set(floor.engine.witness.troubles) == {("repair", "block")}
