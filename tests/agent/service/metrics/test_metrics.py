import re

import pytest

from agent.core.planning.forecast_scores import ForecastScore
from agent.integrations.feeds.settings import FeedSettings
from agent.service.metrics.counters import ServiceCounters
from agent.service.metrics.floor_gauges import GAUGES, FloorSample
from tests.agent.core.explain.departments import cannula_and_scan
from tests.support.paths import ROOT
from tests.support.service import at, booking, event, running


@pytest.fixture
async def client(tmp_path):
    async with running(tmp_path, ["north", "south"]) as client:
        yield client


async def test_events_rejections_and_latency_are_counted(client):
    first = booking("A")
    await client.send(first, first, booking("B"), booking("X", "x-ray"), event("no.such"))

    metric = client.metric
    assert await metric("events_total", type="case.booked", status="accepted") == 2
    assert await metric("events_total", type="case.booked", status="duplicate") == 1
    assert await metric("rejections_total", facility="north", reason="unknown_procedure") == 1
    assert await metric("rejections_total", facility="", reason="unknown_type") == 1
    assert await metric("event_to_plan_seconds_count", facility="north") == 4
    assert await metric("solver_wins_total", tier="repair") == 1


async def test_the_plan_in_figures(client):
    """Three 15-minute scans for one scanner at 09:00, seen from 08:30."""
    due = {"appointment": at(60), "time": at(20)}
    await client.send(*(booking(case, **due) for case in "ABC"), booking("P", "pet", **due))
    await client.send(event("clock.tick", time=at(30)))

    metric = client.metric
    assert await metric("plan_version") == (await client.plan())["version"] == 1
    assert await metric("plan_age_seconds") == 600
    assert await metric("plan_term_seconds", term="flow") == (15 + 30 + 45) * 60
    assert await metric("plan_term_cost", term="lateness") == 0.25 * (15 + 30)
    assert await metric("plan_objective") == pytest.approx(await metric("plan_term_cost"))
    assert await metric("expected_delay_mean_seconds") == 15 * 60
    assert await metric("expected_delay_max_seconds") == 30 * 60
    assert await metric("resource_utilisation_ratio", resource="ct1", kind="ct") == 0.5
    assert await metric("resource_utilisation_ratio", resource="mr1") == 0
    assert await metric("unscheduled_cases", reason="no_tracer") == 1
    assert await metric("unscheduled_cases", reason="no_slot") == 0


def test_delay_is_measured_to_the_scan_of_a_visit_under_way():
    floor = cannula_and_scan()

    def read(name):
        gauge = next(each for each in GAUGES if each.name == f"slotwise_{name}")
        return dict(gauge.read(FloorSample(floor.engine.state, floor.plan, 0)))

    floor.book("A", "09:00")
    floor.book("B", "14:00")
    floor.send("step.started", "09:00", case="A", step="cannula")
    floor.send("resource.down", resource="mr1", until="09:50")
    assert read("patient_delay_max_seconds") == {(): 40 * 60}
    assert read("patient_delay_mean_seconds") == {(): 20 * 60}
    assert read("expected_delay_max_seconds") == {(): 0}
    assert (read("plan_alerts")["long_wait",], read("plan_alerts")["overrun",]) == (1, 0)
    floor.send("step.started", "09:50", case="A", step="scan")
    assert read("patient_delay_max_seconds") == {(): 0}


async def test_cases_are_counted_by_how_far_they_have_come(client):
    await client.send(
        *(booking(case) for case in "ABCD"),
        event("step.completed", case="A", step="scan", time=at(15)),
        event("step.started", case="B", step="scan", time=at(15)),
        event("patient.arrived", case="not booked"),
    )
    statuses = ("planned", "under_way", "done")
    assert [await client.metric("plan_cases", status=each) for each in statuses] == [2, 1, 1]
    assert await client.metric("held_events") == 1


async def test_readiness_is_a_metric(client):
    assert await client.metric("ready") == 1
    client.service.host.started = False
    assert await client.metric("ready") == 0


async def test_tracer_left_is_what_doses_and_decay_have_left(client):
    batch = {"tracer": "fdg", "mbq": 1000, "calibrated_at": at(0)}
    await client.send(
        event("tracer.delivered", batch="good", **batch),
        event("tracer.delivered", batch="expires", expires_at=at(100), **batch),
        event("tracer.expected", batch="coming", arrives_at=at(200), **batch),
        booking("P", "pet"),
        event("step.started", case="P", step="inject", batch="good"),
        event("clock.tick", time=at(110)),
    )
    assert await client.metric("tracer_left_becquerels", tracer="fdg") == pytest.approx(350e6)


async def test_sar_headroom_falls_below_zero_at_an_excess(client):
    """300 s at 3 W/kg is a six-minute mean of 2.5, against a limit of 2."""
    await client.send(
        booking("M", "mri"),
        event("step.started", case="M", step="scan"),
        event("sar.reading", resource="mr1", w_per_kg=3, seconds=300, time=at(5)),
    )
    assert await client.metric("sar_headroom_ratio", region="whole_body") == pytest.approx(-0.25)
    assert await client.metric("sar_headroom_ratio", resource="mr1", region="head") == 1
    assert await client.metric("plan_alerts", kind="sar_limit") == 1


async def test_readings_of_an_idle_scanner_are_counted(client):
    def reading(minutes, **fields):
        fields |= {"resource": "mr1", "w_per_kg": 1, "seconds": 60}
        return event("sar.reading", time=at(minutes), **fields)

    await client.send(booking("M", "mri"), reading(1), reading(2, case="M"))
    await client.send(event("step.started", case="M", step="scan", time=at(3)), reading(4))
    assert await client.metric("sar_idle_readings_total", resource="mr1") == 2


async def test_no_label_holds_text_that_an_event_chose(client):
    await client.send(
        booking("secret-case", "mri", id="secret-id"),
        booking("X", "secret-procedure"),
        booking("X", facility="secret-facility"),
        event("secret.type"),
        event("tracer.delivered", tracer="fdg", batch="secret-batch", mbq=9, calibrated_at=at(0)),
    )
    labels = [sample.labels for family in await client.scrape() for sample in family.samples]
    assert "mr1" in str(labels)
    assert "secret" not in str(labels)


async def test_every_metric_is_documented(tmp_path):
    async with running(tmp_path, feeds=FeedSettings(hl7_port=0)) as client:
        families = await client.scrape()
    manual = (ROOT / "docs/metrics.md").read_text()
    served = {
        family.name + ("_total" if family.type == "counter" else "")
        for family in families
        if family.name.startswith("slotwise_") and not family.name.endswith("_created")
    }
    assert served == set(re.findall(r"^\| `(slotwise_\w+)`", manual, re.MULTILINE))


async def test_the_series_of_a_revoked_facility_go_away(client):
    await client.send(booking("A"), booking("S", facility="south"))
    await client.service.host.revoke("north")

    samples = [sample for family in await client.scrape() for sample in family.samples]
    assert {sample.labels.get("facility") for sample in samples} == {"south", None}


def test_forecasts_are_scored():
    counters = ServiceCounters()
    north = counters.for_facility("north")
    for score in ((-60, True, 0), (-900, False, 1), (1200, False, 2), (600, False, 0)):
        north.scored(ForecastScore(*score))
    samples = (sample for family in counters.collect() for sample in family.samples)
    found = {sample.labels.get("outcome", sample.name): sample.value for sample in samples}
    assert (found["earlier"], found["within"], found["later"]) == (1, 1, 2)
    assert found["slotwise_forecast_error_seconds_sum"] == 2760
    assert found["slotwise_shown_range_revisions_total"] == 3


def test_a_search_that_reports_late_brings_no_series_back():
    counters = ServiceCounters()
    north = counters.for_facility("north")
    north.refused("tabu", "capacity")
    assert any(s.labels.get("rule") == "capacity" for f in counters.collect() for s in f.samples)

    counters.forget("north")
    north.refused("tabu", "capacity")
    north.solved("tabu", 0.1)
    assert [sample for family in counters.collect() for sample in family.samples] == []
