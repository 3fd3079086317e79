"""Each alert is there while its condition holds, in the same words."""

import pytest

from agent.core.explain.alerts import alerts
from schemas.plan import Unscheduled
from tests.support.folded_floor import hold, row

INJECTED = row("A", "inject", "injector nurse1", "09:00", "09:10", "done")


@pytest.fixture(autouse=True)
def booked(floor):
    floor.deliver()
    floor.book()


def said(floor, steps=(), holds=(), out=None):
    unscheduled = [Unscheduled(case="A", reason=out, detail="")] if out else []
    return [(a.kind, a.step, a.detail) for a in alerts(floor.state, steps, holds, unscheduled)]


def test_a_missed_window_shows_until_the_step_is_done(floor):
    floor.step("completed", "inject", "09:10")
    assert said(floor, [INJECTED, row("A", "scan", "pet1", "10:25", "10:53")]) == []
    missed = ("window_missed", "scan", "scan cannot start within 75 minutes of the end of inject")
    assert said(floor, [INJECTED, row("A", "scan", "pet1", "10:25:01", "10:53")]) == [missed]
    assert said(floor, [INJECTED], out="no_resource") == []
    floor.send("clock.tick", "10:26")
    assert said(floor, [INJECTED], out="no_resource") == [missed]
    floor.step("started", "scan", "10:30")
    ((_, _, detail),) = said(
        floor, [INJECTED, row("A", "scan", "pet1", "10:30", "11:00", "running")]
    )
    assert detail == "scan started at 10:30, not within 75 minutes of the end of inject"
    floor.step("completed", "scan", "11:00")
    assert said(floor, [INJECTED, row("A", "scan", "pet1", "10:30", "11:00", "done")]) == []


def test_a_running_step_is_interrupted_while_its_resource_is_down(floor):
    floor.step("started", "inject", "09:00")
    steps = [row("A", "inject", "injector nurse1", "09:00", "09:10", "running")]
    floor.send("resource.down", "09:01", resource="nurse1", from_="09:02", until="09:08")
    assert said(floor, steps) == []
    floor.send("clock.tick", "09:02")
    detail = "nurse1 is down until 09:08, and inject is running on it"
    assert said(floor, steps) == [("interrupted", "inject", detail)]
    floor.send("clock.tick", "09:08")
    assert said(floor, steps) == []


def test_a_begun_hold_is_interrupted_only_when_too_few_units_are_left(floor):
    floor.book("B")
    floor.step("completed", "inject", "09:10")
    holds = [hold("A", "chairs-a", "09:00", "10:05"), hold("B", "chairs-a", "09:10", "10:15")]
    floor.send("resource.down", "09:10", resource="chairs-a", units=2)
    assert said(floor, [INJECTED], holds) == []
    floor.send("resource.down", "09:11", resource="chairs-a")
    detail = "chairs-a is down until further notice, and A holds it"
    assert said(floor, [INJECTED], holds) == [("interrupted", None, detail)]


def test_tracer_is_short_for_a_case_left_out_or_a_batch_overdrawn(floor):
    detail = "the batches cannot supply 300 MBq of fdg for A"
    assert said(floor, out="no_tracer") == [("tracer_short", None, detail)]
    assert said(floor, out="no_slot") == []
    floor.step("started", "inject", "09:00", mbq=3001)
    assert said(floor) == [
        ("tracer_short", None, "more was drawn from batch F1 of fdg than it held")
    ]


@pytest.mark.parametrize(
    ("news", "why"),
    [
        (("resource.down", "08:10", {"resource": "injector"}), "injector is down until further"),
        (("clock.tick", "09:25:01", {}), "that time passed without a start"),
        (("patient.delayed", "08:10", {"case": "A", "expected": "09:30"}), "not due until 09:30"),
        (("clock.tick", "08:10", {}), "nurse1 is taken by inject of B"),
    ],
)
def test_a_broken_pin_says_why(floor, news, why):
    floor.step("pinned", "inject", "08:05", start="09:20", resources=["nurse1"])
    assert said(floor, [row("A", "inject", "injector nurse1", "09:20", "09:30")]) == []
    floor.send(news[0], news[1], **news[2])
    other = row("B", "inject", "injector nurse1", "09:15", "09:25")
    ((kind, step, detail),) = said(
        floor, [row("A", "inject", "injector nurse1", "09:30", "09:40"), other]
    )
    assert (kind, step) == ("pin_broken", "inject")
    assert detail.startswith("inject cannot keep its pin at 09:20 on nurse1: ")
    assert why in detail
    assert "unscheduled (no_slot)" in said(floor, out="no_slot")[0][2]


def test_a_dose_from_a_recalled_batch_shows_until_the_case_is_finished(floor):
    floor.step("started", "inject", "09:00")
    floor.step("completed", "inject", "09:10")
    floor.send("tracer.recalled", "09:20", batch="F1")
    detail = "A had a dose from batch F1, which was recalled"
    assert said(floor) == [("tracer_recalled", "inject", detail)]
    floor.step("completed", "scan", "10:30")
    assert said(floor) == []
