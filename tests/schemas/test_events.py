import json
import math
from contextlib import suppress

import pytest

from schemas.events import EVENT_TYPES
from schemas.parsing import event_json, parse_event, payload_to_keep, to_event
from schemas.rejection import Rejection

AT = "2026-03-02T09:14:00+01:00"
STEP = {"case": "A17", "step": "scan"}
BATCH = {"tracer": "fdg", "batch": "F1", "mbq": 4000, "calibrated_at": AT}
FLOOR = {
    "id": "north",
    "timezone": "UTC",
    "resources": [{"id": "ct1"}],
    "procedures": [{"id": "head", "steps": [{"id": "scan", "minutes": {"ct1": 5}}]}],
}
# The required fields of each type, then its optional ones.
FIELDS = {
    "case.booked": (
        {"case": "A17", "procedure": "head"},
        {"appointment": AT, "priority": "urgent", "weight_kg": 71.5, "aliases": ["0042"]},
    ),
    "case.announced": ({"case": "A17", "start": AT}, {"acknowledged": True}),
    "case.told": ({"case": "A17", "start": AT}, {}),
    "case.cancelled": ({"case": "A17"}, {}),
    "case.no_show": ({"case": "A17"}, {}),
    "case.reinstated": ({"case": "A17"}, {"unchanged_since": "e0"}),
    "patient.arrived": ({"case": "A17"}, {"corrects_time": True}),
    "patient.delayed": ({"case": "A17", "expected": AT}, {}),
    "step.started": (STEP, {"resources": ["ct1"], "held": ["bay"], "batch": "F1", "mbq": 300}),
    "step.delayed": (STEP | {"expected_end": AT}, {}),
    "step.completed": (STEP, {}),
    "step.aborted": (STEP, {}),
    "step.reset": (STEP, {}),
    "step.pinned": (STEP | {"start": AT}, {"resources": ["ct1"], "held": ["bay"]}),
    "step.unpinned": (STEP, {}),
    "resource.down": ({"resource": "ct1"}, {"from": AT, "until": AT, "units": 1, "outage": "o"}),
    "resource.restored": ({"resource": "ct1"}, {"outage": "o"}),
    "resource.hours": (
        {"resource": "ct1", "date": "2026-03-02", "open": [{"from": "08:00", "to": "12:00"}]},
        {},
    ),
    "sar.reading": (
        {"resource": "mr1", "w_per_kg": 1.5, "seconds": 0.5},
        {"region": "head", "case": "A17"},
    ),
    "tracer.expected": (BATCH | {"arrives_at": AT}, {"expires_at": AT}),
    "tracer.delivered": (BATCH, {"expires_at": AT}),
    "tracer.recalled": ({"batch": "F1"}, {}),
    "lengths.recorded": ({"runs": [{"procedure": "head", "step": "scan", "minutes": 7}]}, {}),
    "facility.configured": ({"config": FLOOR}, {}),
    "clock.tick": ({}, {}),
}


def record(kind, /, **changes):
    return {"id": "e1", "type": kind, "facility": "north", "time": AT} | FIELDS[kind][0] | changes


def parse(data):
    return parse_event(json.dumps(data))


def refusal(payload):
    with pytest.raises(Rejection) as caught:
        parse_event(json.dumps(payload) if isinstance(payload, dict) else payload)
    return caught.value.reason, caught.value.detail


def test_these_are_all_the_types():
    assert EVENT_TYPES.keys() == FIELDS.keys()


@pytest.mark.parametrize("kind", FIELDS)
def test_every_field_is_stored_and_no_unknown_one(kind):
    data = record(kind, **FIELDS[kind][1])
    stored = event_json(parse(data | {"patient_name": "Doe"}))
    assert event_json(parse_event(stored)) == stored
    assert json.loads(stored) | {"config": None} == data | {"config": None}


@pytest.mark.parametrize("kind", FIELDS)
def test_null_is_the_same_as_left_out(kind):
    least = record(kind)
    assert parse(least | dict.fromkeys(FIELDS[kind][1])) == parse(least)
    for name in least.keys() - {"type"}:
        without = {key: value for key, value in least.items() if key != name}
        is_all_of_a_pin = (kind, name) == ("step.pinned", "start")
        why = (
            "a pin needs a start, resources or held" if is_all_of_a_pin else f"{name}: is required"
        )
        assert refusal(without) == ("invalid_event", why)
        assert refusal(least | {name: None}) == refusal(without)


@pytest.mark.parametrize("kind", FIELDS)
def test_no_value_in_any_field_gives_anything_but_an_event_or_a_rejection(kind):
    data = record(kind, **FIELDS[kind][1])
    for name in data:
        for odd in ([[]], {"a": {}}, math.nan, 7 if data[name] is True else True):
            assert refusal(data | {name: odd})[0] == "invalid_event"
        for odd in (10**400, -1, "", "\0", "x" * 300, []):
            with suppress(Rejection):
                event = parse(data | {name: odd})
                assert parse_event(event_json(event)) == event


@pytest.mark.parametrize("kind", ["step.started", "tracer.expected", "tracer.delivered"])
@pytest.mark.parametrize(
    ("unit", "amount", "mbq"), [("mbq", 5, 5), ("mci", 10, 370), ("gbq", 1.5, 1500)]
)
def test_activity_in_any_unit(kind, unit, amount, mbq):
    assert parse(record(kind, mbq=None) | {unit: amount}).mbq == mbq


@pytest.mark.parametrize("unit", ["mbq", "mci", "gbq"])
@pytest.mark.parametrize("amount", [-300, 0, math.nan, math.inf, "n/a", True])
def test_a_bad_dose_is_refused_by_the_name_it_was_given(unit, amount):
    reason, detail = refusal(record("step.started", **{unit: amount}))
    assert (reason, detail[:3]) == ("invalid_event", unit)


@pytest.mark.parametrize(
    ("data", "detail"),
    [
        (record("tracer.delivered", mci=8), "give only one of mbq and mci"),
        (record("sar.reading", w_per_kg=-1), "w_per_kg: must be at least 0, not -1"),
        (record("sar.reading", seconds=0), "seconds: must be more than 0, not 0"),
        (record("case.booked", weight_kg=7000), "weight_kg: must be at most 1,000, not 7000"),
        (record("case.booked", priority="stat"), "must be 'routine', 'urgent' or 'emergency'"),
        (record("resource.down", units=0.5), "units: must be a whole number, not 0.5"),
        (record("clock.tick", time="02/03/2026 09:14"), "not '02/03/2026 09:14'"),
        (record("facility.configured", config=FLOOR | {"tracer": []}), "config.tracer: unknown"),
    ],
)
def test_a_bad_field_is_named_with_its_cause(data, detail):
    assert detail in refusal(data)[1]


@pytest.mark.parametrize(
    ("payload", "reason", "detail"),
    [
        (None, "null_value", "no value"),
        (b"null", "null_value", "not null"),
        (b'{"id": 1,}', "invalid_json", "trailing comma at column 10"),
        (b'{"id": "\xe9"}', "invalid_json", "byte 9 is not UTF-8"),
        (b"[" * 5000, "invalid_json", "nested over 200 deep"),
        (b"[{}]", "invalid_event", "not a list"),
        (b"{}", "invalid_event", "type: is required"),
        (b'{"type": "case.bokked"}', "unknown_type", "did you mean 'case.booked'?"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_record_that_is_no_event(payload, reason, detail):
    found = refusal(payload)
    assert found[0] == reason
    assert detail in found[1]


def test_a_whole_number_may_stand_for_an_id():
    assert parse(record("patient.arrived", id=7, case=42)).case == "42"


def test_a_dead_letter_keeps_the_record_but_no_unknown_field():
    assert payload_to_keep(b'{"mci": -1, "patient_name": "Doe"}') == '{"mci": -1}'
    assert payload_to_keep(b'{"id": \xff') == '{"id": \\xff'


@pytest.mark.parametrize("sender", ["", {"name": "anna"}, ["anna"], True, "a" * 201])
def test_a_sender_that_cannot_be_read_is_dropped_and_the_event_is_kept(sender):
    tick = {"id": "e1", "type": "clock.tick", "facility": "north", "time": AT}
    assert to_event(tick | {"sent_by": "anna"}).sent_by == "anna"
    assert to_event(tick | {"sent_by": sender}) == to_event(tick)
