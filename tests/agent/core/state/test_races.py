"""Whatever order the feeds deliver in, the floor ends up the same."""

import random
from dataclasses import replace

import pytest

from tests.support.folded_floor import FoldedFloor

A = {"case": "A"}
INJECT, SCAN = A | {"step": "inject"}, A | {"step": "scan"}
DOSE = INJECT | {"resources": ["injector", "nurse2"], "held": ["chairs-b"], "batch": "F1"}
BATCH = {"tracer": "fdg", "batch": "F1", "calibrated_at": "09:00"}
READING = {"resource": "mr1", "case": "A", "seconds": 120}
STORIES = {
    "a day with an abort": [
        ("case.booked", "08:50", A | {"procedure": "pet", "priority": "urgent"}),
        ("case.booked", "08:51", A | {"procedure": "pet", "appointment": "09:00"}),
        ("patient.delayed", "08:52", A | {"expected": "09:02"}),
        ("patient.arrived", "08:58", A),
        ("step.started", "09:00", DOSE),
        ("step.aborted", "09:02", INJECT),
        ("step.started", "09:04", DOSE | {"mbq": 250}),
        ("step.delayed", "09:05", INJECT | {"expected_end": "09:20"}),
        ("step.completed", "09:18", INJECT),
        ("step.started", "09:30", SCAN | {"resources": ["pet1"]}),
        ("step.reset", "09:31", SCAN),
        ("step.pinned", "09:32", SCAN | {"start": "10:15"}),
        ("step.unpinned", "09:33", SCAN),
        ("step.pinned", "09:34", SCAN | {"start": "10:20"}),
    ],
    "leaving and coming back": [
        ("case.booked", "09:00", A | {"procedure": "pet", "weight_kg": 60}),
        ("case.no_show", "09:10", A),
        ("patient.arrived", "09:15", A),
        ("step.started", "09:20", DOSE),
        ("case.cancelled", "09:25", A),
        ("case.booked", "09:30", A | {"procedure": "pet", "appointment": "14:00"}),
    ],
    "outages": [
        ("resource.down", "09:00", {"resource": "pet1"}),
        ("resource.down", "09:01", {"resource": "pet1", "from": "12:00", "outage": "x"}),
        ("resource.down", "09:02", {"resource": "pet1", "from": "13:00", "until": "14:00"}),
        ("resource.restored", "09:05", {"resource": "pet1"}),
        ("resource.down", "09:06", {"resource": "pet1", "from": "13:00", "until": "15:00"}),
        ("resource.restored", "09:07", {"resource": "pet1", "outage": "x"}),
        ("resource.down", "09:08", {"resource": "pet2", "until": "10:00"}),
    ],
    "a batch": [
        ("tracer.expected", "08:00", BATCH | {"mbq": 900, "arrives_at": "08:30"}),
        ("tracer.expected", "08:20", BATCH | {"mbq": 900, "arrives_at": "08:50"}),
        ("tracer.delivered", "08:45", BATCH | {"mbq": 880}),
        ("tracer.delivered", "08:46", BATCH | {"mbq": 870}),
        ("tracer.recalled", "08:55", {"batch": "F1"}),
    ],
    "overlapping readings": [
        ("case.booked", "09:00", A | {"procedure": "mri"}),
        ("sar.reading", "09:02", READING | {"w_per_kg": 1}),
        ("sar.reading", "09:03", READING | {"w_per_kg": 1.5}),
        ("sar.reading", "09:04", READING | {"w_per_kg": 0.5}),
        ("sar.reading", "09:10", READING | {"w_per_kg": 1.8}),
    ],
}


def outcome(events):
    floor = FoldedFloor()
    for kind, time, fields in events:
        assert floor.send(kind, time, **fields).dead_letters == ()
    state = floor.state
    cases = [replace(case, reports=()) for case in state.cases.values()]
    return cases, state.outages, state.batches, state.spent, state.exposures, state.held_events


@pytest.mark.parametrize("story", STORIES)
def test_the_order_of_arrival_does_not_matter(story):
    events, rng = STORIES[story], random.Random(1)
    in_order = outcome(events)
    assert any(in_order)
    for _ in range(60):
        shuffled = rng.sample(events, len(events))
        assert outcome(shuffled) == in_order, shuffled
