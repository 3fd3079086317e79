import pytest

from agent.core.state import limits
from tests.support.engine import WatchedEngine
from tests.support.service import at, booking, config, delivery, event


@pytest.fixture
def engine():
    return WatchedEngine(config())


def reasons(engine, events):
    return [engine.send(each).reason for each in events]


@pytest.fixture
def full(engine, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CASES", 3)
    monkeypatch.setattr(limits, "SPARE_FOR_EMERGENCIES", 1)
    assert reasons(engine, map(booking, "ABC")) == 3 * [None]
    return engine


def test_a_full_floor_refuses_a_new_case_and_says_what_to_do(full):
    outcome = full.send(booking("D"))
    assert outcome.reason == "floor_full"
    assert outcome.detail.startswith("north is at its limit of 3 cases; cancel some")
    assert set(full.state.cases) == set("ABC")
    assert [letter.reason for letter in full.drain_dead_letters()] == ["floor_full"]


def test_a_full_floor_still_takes_news_of_its_cases_and_an_emergency(full):
    news = [
        booking("A", appointment=at(60)),
        booking("order-7", aliases=["B"]),
        event("step.started", case="C", step="scan"),
        *(booking(case, priority="emergency") for case in "EF"),
    ]
    assert reasons(full, news) == [None, None, None, None, "floor_full"]


def test_cancelling_makes_room_within_a_minute(full):
    refused = booking("D")
    events = [refused, event("case.cancelled", case="A"), event("clock.tick", time=at(1)), refused]
    assert reasons(full, events) == ["floor_full", None, None, None]
    assert set(full.state.cases) == set("BCD")


def test_a_floor_with_room_remembers_a_cancelled_case(engine):
    events = [booking("A"), event("case.cancelled", case="A"), event("clock.tick", time=at(1))]
    assert reasons(engine, events) == 3 * [None]
    assert engine.state.cases["A"].status == "cancelled"


def test_held_events_give_way_oldest_first(engine):
    early = [event("patient.arrived", case=f"C{n}") for n in range(limits.MAX_HELD + 1)]
    assert {engine.send(each).status for each in early} == {"held"}
    (letter,) = engine.drain_dead_letters()
    assert letter.detail == "case 'C0' is not booked, and 1000 newer events are waiting"
    assert len(engine.state.held_events) == limits.MAX_HELD


def test_outages_are_counted_by_resource_and_a_failure_now_is_always_taken(engine, monkeypatch):
    def down(resource, **fields):
        return event("resource.down", resource=resource, **fields)

    monkeypatch.setattr(limits, "MAX_OUTAGES", 2)
    dated = down("ct1", **{"from": at(600), "until": at(660)})
    assert reasons(engine, [down("ct1", outage="a"), dated]) == [None, None]
    new = [down("ct1", outage="c"), down("ct1", **{"from": at(900)})]
    assert reasons(engine, new) == 2 * ["floor_full"]
    corrections = [down("ct1", outage="a", until=at(5)), dated | {"id": "again", "until": at(700)}]
    assert reasons(engine, [*corrections, down("ct1"), down("mr1", outage="c")]) == 4 * [None]


def test_batches_and_recalls_are_counted_and_a_known_batch_is_always_recalled(engine, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BATCHES", 2)
    recalls = [event("tracer.recalled", batch=batch) for batch in ("F2", "F3", "F1")]
    events = [delivery(mbq=900), *recalls, delivery(mbq=900) | {"batch": "F4"}]
    assert reasons(engine, events) == [None, None, "floor_full", None, "floor_full"]
    assert engine.state.batches["F1"].status == "recalled"
