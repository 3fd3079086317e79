"""Every release's stored data opens whole. If this fails, write a migration: change no sample."""

import asyncio
import json

import pytest
from typer.testing import CliRunner

from agent.cli.main import app
from agent.core.state.model import FloorState
from agent.core.state.snapshot import resume
from streams.archive import NoDayRecord
from tests.stored.contents import fields_in_use, fields_within, losses, plain
from tests.stored.sample import samples
from tests.support.broker import broker, kafka
from tests.support.service import eventually

__all__ = ["broker", "kafka"]

every_sample = pytest.mark.parametrize("sample", samples(), ids=str)
ON_KAFKA = pytest.param("kafka", marks=[pytest.mark.kafka, pytest.mark.timeout(600)])


def states_of(sample):
    files = sample.facilities.items()
    return {name: resume(file, sample.snapshot(name).read_bytes()) for name, file in files}


@every_sample
def test_the_facility_files_mean_what_they_meant(sample):
    now = {name: plain(facility) for name, facility in sample.facilities.items()}
    assert list(losses(sample.expected["facilities"], now)) == []


@every_sample
def test_the_snapshots_open_whole(sample):
    """One was reconfigured by an event. Its unchanged file must not pass for an edit, and win."""
    now = {name: plain(state) for name, state in states_of(sample).items()}
    assert list(losses(sample.expected["journal"]["states"], now)) == []


def test_every_field_that_is_stored_is_in_some_sample():
    used = fields_in_use([states_of(sample) for sample in samples()])
    unused = fields_within(FloorState) - used - {"Plan.schema_"}
    assert not unused, "use these in a new sample; tests/stored/make.py says how"


def test_a_loss_is_seen_and_a_new_field_is_none():
    then = {"cases": [{"id": "A", "weight": 70}], "pins": [1, 2]}
    assert list(losses(then, then | {"new": 1})) == []
    assert list(losses(then, {"cases": [{"id": "B"}], "pins": [1]})) == [
        ".cases[0].id was 'A', and is 'B'",
        ".cases[0].weight was 70, and is gone",
        ".pins was [1, 2], and is [1]",
    ]


async def printed(*arguments):
    result = await asyncio.to_thread(CliRunner().invoke, app, list(map(str, arguments)))
    assert result.exit_code == 0, (result.output, result.exception)
    return [json.loads(line) for line in result.stdout.splitlines()]


@every_sample
@pytest.mark.parametrize("store", ["journal", ON_KAFKA])
async def test_the_service_goes_on_where_that_release_stopped(sample, store, tmp_path, request):
    kafka = request.getfixturevalue("kafka") if store == "kafka" else None
    expected = sample.expected[store]
    sample.restore(tmp_path, kafka)

    flags = (
        ("--kafka", kafka.address, "--topic-prefix", kafka.prefix)
        if kafka
        else ("--data", tmp_path)
    )
    letters = await printed("dead-letters", "list", *flags)
    assert list(losses(expected["dead_letters"], letters)) == []
    for name, version, causes in expected["causes"]:
        events = await printed("history", "--facility", name, "--events", version, *flags)
        assert sorted(each["id"] for each in events) == sorted(causes)
    if "days" in expected:
        assert list(losses(expected["days"], sample.days(tmp_path, kafka))) == []
    else:
        with pytest.raises(NoDayRecord):
            sample.days(tmp_path, kafka)

    async with sample.served(tmp_path, kafka) as client:
        quiet = plain(client.service.host.states()["magnets"])
        assert list(losses(expected["states"]["magnets"], quiet)) == []

        async def next_plan():
            _, plan = await client.get("/v1/facilities/nuclear/plan")
            return "pending-1" in plan.get("causes", ()) and plan

        plan, before = await eventually(next_plan), expected["states"]["nuclear"]
        assert plan["version"] == before["plan"]["version"] + 1
        ((held, _),) = before["held_events"]
        assert plan["causes"] == [*before["causes"], "pending-1", held]
        assert await client.metric("events_total") == 1  # And nothing for a second time.

        def recorded():
            days = sample.days(tmp_path, kafka)["nuclear"]
            return {case["case"] for day in days for case in day["cases"]} >= {"A", "acc-9"}

        await eventually(lambda: asyncio.to_thread(recorded))
