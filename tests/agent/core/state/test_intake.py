"""Clocks, rejections, repeats, and events that wait for their booking."""

import json

import pytest

from agent.core.state import limits
from agent.core.state.fold import advance
from agent.core.state.snapshot import dump
from tests.support.folded_floor import at

BATCH = {"batch": "F2", "mbq": 1, "calibrated_at": "09:00"}
SCAN = {"case": "A", "step": "scan"}


@pytest.mark.parametrize(
    ("reason", "kind", "fields"),
    [
        ("unknown_facility", "clock.tick", {"facility": "south"}),
        ("unknown_procedure", "case.booked", {"case": "B", "procedure": "x"}),
        ("unknown_resource", "resource.down", {"resource": "x"}),
        ("unknown_resource", "resource.restored", {"resource": "x"}),
        ("unknown_resource", "sar.reading", {"resource": "x", "w_per_kg": 1, "seconds": 1}),
        ("unknown_resource", "step.started", SCAN | {"held": ["x"]}),
        ("unknown_resource", "step.started", SCAN | {"case": "unbooked", "resources": ["x"]}),
        ("unknown_step", "step.completed", SCAN | {"step": "x"}),
        ("unknown_tracer", "tracer.delivered", BATCH | {"tracer": "x"}),
        ("invalid_pin", "step.pinned", SCAN | {"start": "10:00", "resources": ["pet1", "pet2"]}),
        ("invalid_event", "resource.down", {"resource": "ct1", "from": "11:00", "until": "10:00"}),
        ("ambiguous_time", "patient.delayed", {"case": "A", "expected": "2026-10-25T02:30:00"}),
        ("impossible_time", "resource.down", {"resource": "ct1", "until": "2026-03-29T02:30:00"}),
        ("future_time", "clock.tick", {"wall": "3 08:54:59"}),
    ],
)
def test_a_rejection_changes_nothing_and_its_id_may_be_used_again(floor, reason, kind, fields):
    floor.book()
    floor.send("patient.arrived", "08:01", case="waiting")
    floor.refuses(reason, kind, "3 09:00", id="again", **fields)
    assert floor.send("clock.tick", "08:02", id="again").status == "accepted"


def test_the_event_clock_never_goes_back_or_leaps(floor):
    assert not floor.send("clock.tick", "09:00").replan
    floor.send("clock.tick", "08:00")
    floor.refuses("future_time", "clock.tick", "2026-04-01T09:00:01+01:00")
    assert floor.state.now == at("09:00")


def test_on_the_wall_clock_no_fact_is_after_now(floor):
    floor.send("clock.tick", "08:00", wall="09:00")
    assert floor.state.now == at("09:00")
    floor.send("clock.tick", "09:05", wall="09:00")
    advance(floor.state, at("09:01"))
    assert floor.state.now == at("09:05")


def test_local_times_across_a_clock_change_are_an_hour_closer(floor):
    floor.book(procedure="ct", time="2026-03-29T01:00:00")
    floor.step("started", "scan", "2026-03-29T01:55:00")
    receipt = floor.step("completed", "scan", "2026-03-29T03:05:00")
    run = floor.case().runs["scan"]
    assert run.end - run.start == 600
    assert receipt.notes[0].text == "scan of A ended at 03:05"


def test_a_repeat_changes_nothing_even_after_a_flood_of_readings(floor):
    floor.book(id="b1")
    for _ in range(2500):
        floor.send("sar.reading", "08:00", resource="mr1", w_per_kg=1, seconds=1)
    before = dump(floor.state)
    receipt = floor.book(appointment="12:00", time="10:00", id="b1")
    assert (receipt.status, receipt.replan, receipt.causes) == ("duplicate", False, ())
    assert dump(floor.state) == before
    assert len(before) < 2500 * 8


def test_an_event_waits_for_its_booking_under_any_alias(floor):
    early = floor.send("patient.arrived", "08:40", case="acc-1", id="arrival")
    assert (early.status, early.replan, early.causes) == ("held", False, ())
    assert floor.send("patient.arrived", "08:40", case="acc-1", id="arrival").status == "duplicate"
    floor.step("started", "nonsense", "08:41", origin="feed:7")
    receipt = floor.book(time="08:45", aliases=["acc-1"], id="booking")
    assert receipt.causes == ("booking", "arrival")
    assert [(d.reason, d.origin) for d in receipt.dead_letters] == [("unknown_step", "feed:7")]
    assert floor.case().arrived_at == at("08:40")


def test_an_event_whose_booking_never_comes_is_a_dead_letter_that_can_be_sent_again(floor):
    floor.send("patient.arrived", "08:00", case="A", id="arrival", origin="feed:7")
    assert advance(floor.state, at("09:00")).dead_letters == ()
    (letter,) = advance(floor.state, at("09:00:01")).dead_letters
    assert (letter.reason, letter.origin) == ("unknown_case", "feed:7")
    assert json.loads(letter.payload)["id"] == "arrival"
    floor.book()
    assert floor.send("patient.arrived", "08:00", case="A", id="arrival").status == "accepted"


def test_held_readings_are_bounded_and_push_out_only_each_other(floor):
    floor.send("patient.arrived", "08:00", case="A")
    reading = {"resource": "mr1", "w_per_kg": 1, "seconds": 1, "case": "B"}
    receipts = [floor.send("sar.reading", "08:00", **reading) for _ in range(limits.MAX_HELD + 5)]
    assert sum(len(receipt.dead_letters) for receipt in receipts) == 5
    floor.book()
    assert floor.case().arrived_at == at("08:00")
