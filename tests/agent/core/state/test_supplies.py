"""Outages, batches and decay."""

import math

import pytest

from agent.core.state.model import Outage
from agent.core.state.outages import in_force
from agent.core.state.tracer import calibrated_mbq_left
from tests.support.folded_floor import at

EXPECTED = {"tracer": "fdg", "batch": "F1", "mbq": 2000, "calibrated_at": "09:00"}


def test_outages_add_up_and_replace_their_like(floor):
    floor.send("resource.down", "08:00", resource="chairs-a", units=1)
    floor.send("resource.down", "08:01", resource="chairs-a", units=2, until="09:00")
    floor.send("resource.down", "08:02", resource="chairs-a", from_="12:00")
    floor.send("resource.down", "08:03", resource="chairs-a", from_="12:00", until="13:00")
    floor.send("resource.down", "08:04", resource="chairs-a", from_="14:00", outage="service")
    floor.send("resource.down", "08:05", resource="chairs-a", from_="15:00", outage="service")
    assert floor.state.outages == (
        Outage("chairs-a", at("08:01"), at("09:00"), 2),
        Outage("chairs-a", at("12:00"), at("13:00")),
        Outage("chairs-a", at("15:00"), None),
    )


def test_a_restore_ends_what_is_in_force_or_the_outage_that_it_names(floor):
    receipt = floor.send("resource.down", "08:00", resource="pet2", until="11:00")
    assert receipt.notes[0].text == "pet2 is down until 11:00"
    floor.send("resource.down", "08:00", resource="pet2", from_="15:00", outage="service")
    floor.send("resource.restored", "09:00", resource="pet2")
    assert [outage.end for outage in floor.state.outages] == [at("09:00"), None]
    assert not floor.send("resource.restored", "09:01", resource="pet2").replan
    assert floor.send("resource.restored", "09:02", resource="pet2", outage="service").replan
    assert [outage.end for outage in floor.state.outages] == [at("09:00")]


def test_a_flapping_resource_keeps_few_reports_and_its_planned_service(floor):
    floor.send("resource.down", "07:00", resource="ct1", from_="20 08:00", outage="service")
    for minute in range(300):
        time = f"{8 + minute // 60:02}:{minute % 60:02}"
        floor.send("resource.down", time, resource="ct1")
        floor.send("resource.restored", f"{time}:30", resource="ct1")
    assert len(floor.state.outage_reports["ct1"]) <= 128
    floor.send("clock.tick", "10 08:00")
    assert not floor.send("resource.down", "09:00", resource="ct1").replan
    assert in_force(floor.state, floor.state.now) == []
    assert floor.state.outages == (Outage("ct1", at("20 08:00"), None),)


def test_a_delivery_replaces_every_forecast(floor):
    floor.send("tracer.expected", "07:00", arrives_at="08:30", **EXPECTED)
    floor.send("tracer.expected", "08:00", arrives_at="08:50", **EXPECTED)
    assert floor.state.batches["F1"].arrives_at == at("08:50")
    floor.deliver(time="08:45", mbq=None, gbq=1.9)
    assert not floor.send("tracer.expected", "08:46", arrives_at="09:30", **EXPECTED).replan
    batch = floor.state.batches["F1"]
    assert (batch.status, batch.arrives_at, batch.mbq) == ("delivered", at("08:45"), 1900)


def test_a_batch_recalled_in_transit_stays_recalled(floor):
    floor.send("tracer.recalled", "07:50", batch="F1")
    floor.deliver()
    assert floor.state.batches["F1"].status == "recalled"


def test_a_dose_one_half_life_after_calibration_uses_twice_its_activity(floor):
    floor.deliver(calibrated_at="07:10:14")
    floor.book()
    floor.step("started", "inject", "09:00")
    assert calibrated_mbq_left(floor.state) == {"F1": pytest.approx(3000 - 600, abs=0.02)}


def test_a_dose_that_overtakes_its_delivery_is_counted_when_that_comes(floor):
    floor.book()
    floor.book("B")
    floor.step("started", "inject", "09:00")
    floor.step("started", "inject", "09:00", "B", batch="F1", mbq=200)
    floor.deliver(mbq=400)
    assert calibrated_mbq_left(floor.state) == {"F1": -100}


def test_a_short_half_life_does_not_overflow(floor):
    floor.deliver("R1", tracer="rb")
    floor.book()
    floor.step("started", "inject", "3 08:00", batch="R1")
    assert -math.inf < calibrated_mbq_left(floor.state)["R1"] < 0
