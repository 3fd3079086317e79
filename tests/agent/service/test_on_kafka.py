"""The whole service, `send` and `tail` on a real broker."""

import asyncio
import json
import random
from contextlib import aclosing

import pytest

from agent.core.state.snapshot import load
from agent.service.errors import ServiceError
from streams.kafka.topics import home_partition
from tests.support.broker import PARTITIONS, broker, kafka
from tests.support.service import BAD, booking, cases, command, eventually, facility_file, running

__all__ = ["broker", "kafka"]


def on(kafka):
    return {"kafka": kafka.address, "topic_prefix": kafka.prefix, "partitions": PARTITIONS}


async def planned(client, *names):
    status, plan = await client.get("/v1/facilities/north/plan")
    return status == 200 and cases(plan) == set(names) and plan


@pytest.mark.kafka
@pytest.mark.timeout(600)
async def test_posted_and_sent_events_become_plans_that_outlive_a_restart(kafka, tmp_path):
    file = tmp_path / "events.jsonl"
    file.write_text(json.dumps(booking("B", name="Ada Example")) + "\n{\n")
    options = ("--kafka", kafka.address, "--topic-prefix", kafka.prefix)

    async with running(tmp_path, **on(kafka)) as client:
        statuses = await client.send(
            booking("A"), booking("X", "x-ray"), booking("Y", facility="z")
        )
        assert statuses == ["queued", "queued", "rejected"]
        with command(tmp_path, "send", file, *options) as send:
            assert await asyncio.to_thread(send.finish) == 1
        assert "line 2: invalid_json" in send.err

        plan = await eventually(lambda: planned(client, "A", "B"))
        await eventually(lambda: asyncio.to_thread(lambda: len(kafka.dead_letters()) == 3))

    async with running(tmp_path, **on(kafka)) as client:
        assert await client.plan() == plan
    with command(tmp_path, "tail", *options) as tail:
        await eventually(lambda: tail.out.endswith("\n"))
    assert json.loads(tail.out) == plan
    reasons = {letter["reason"] for letter in kafka.dead_letters()}
    assert reasons == {"unknown_procedure", "unknown_facility", "invalid_json"}
    assert not any(b"Ada Example" in record.value for record in kafka.read(kafka.topics.events))


@pytest.mark.kafka
@pytest.mark.timeout(600)
async def test_bad_records_are_kept_with_their_reason_and_origin_and_cost_no_other(kafka, tmp_path):
    bad = [(None, "null_value"), (b'{"id": ', "invalid_json"), (b"\xff\xfe", "invalid_json")]
    bad += [(json.dumps(value).encode(), reason) for value, reason in BAD]
    first, last = (json.dumps(booking(name)).encode() for name in "AB")
    home = home_partition("north", PARTITIONS)
    values = [first, *(value for value, _ in bad), last]
    _, *offsets, _ = kafka.produce([(home, b"north", value) for value in values])

    async with running(tmp_path, **on(kafka)) as client:
        await eventually(lambda: planned(client, "A", "B"))
        await eventually(lambda: asyncio.to_thread(lambda: len(kafka.dead_letters()) >= len(bad)))
        assert await client.metric("rejections_total") == len(bad)

    assert sorted(
        (letter["origin"], letter["reason"]) for letter in kafka.dead_letters()
    ) == sorted(
        (f"{kafka.topics.events}[{home}]@{offset}", reason)
        for offset, (_, reason) in zip(offsets, bad, strict=True)
    )


@pytest.mark.kafka
@pytest.mark.timeout(600)
def test_a_failure_inside_faust_ends_the_process_with_an_error(kafka, tmp_path):
    kafka.produce([(0, b"progress", b"damaged")], kafka.topics.snapshots)
    options = ("--port", 0, "--kafka", kafka.address, "--topic-prefix", kafka.prefix)
    with command(tmp_path, "run", facility_file(tmp_path), *options) as run:
        assert run.finish() == 1
    assert kafka.topics.snapshots in run.err.splitlines()[-1]


@pytest.mark.kafka
@pytest.mark.timeout(600)
async def test_any_worker_has_the_floor_of_every_facility(kafka, tmp_path, monkeypatch):
    monkeypatch.setattr("agent.service.committed_states.LINGER_SECONDS", 0)
    names = ["north", "clinic"]  # On partitions that two workers do not share.

    async def book(client, name, case, states):
        await client.send(booking(case, facility=name))
        async with asyncio.timeout(60):
            while case not in (state := await anext(states)).cases:
                pass
        return state

    async with running(tmp_path, names, **on(kafka)) as first:
        here, floors = first.service.host, first.service.committed_states
        async with running(tmp_path, names, **on(kafka)) as second:
            await eventually(lambda: len(here.states()) == len(second.service.host.states()) == 1)
            (name,) = second.service.host.states()
            assert (await floors.latest(name)).cases == {}

            async with aclosing(floors.follow(name)) as states:
                state = await book(first, name, "A", states)
                assert state.plan == second.service.host.states()[name].plan
                assert load(await floors.snapshot(name)).cases == state.cases
            await eventually(lambda: not floors._sources[name].tasks)

            states = floors.follow(name)
            await book(first, name, "B", states)
        assert list((await book(first, name, "C", states)).cases) == ["A", "B", "C"]
        assert not floors._sources[name].tasks
    assert [state async for state in states] == []


@pytest.mark.kafka
@pytest.mark.timeout(600)
async def test_an_event_that_makes_the_state_too_large_is_set_aside(kafka, tmp_path, monkeypatch):
    monkeypatch.setattr("streams.kafka.messages.MAX_STATE_BYTES", 2500)
    aliases = [random.Random(number).randbytes(50).hex() for number in range(30)]
    async with running(tmp_path, **on(kafka)) as client:
        await client.send(booking("A"), booking("huge", aliases=aliases), booking("B"))
        await eventually(lambda: planned(client, "A", "B"))
    (letter,) = kafka.dead_letters()
    assert (letter["reason"], json.loads(letter["payload"])["case"]) == ("too_large", "huge")
    assert "the limit on Kafka is 2,500" in letter["detail"]


async def test_a_bad_broker_address_is_named(tmp_path):
    with pytest.raises(ServiceError, match="not a Kafka address"):
        async with running(tmp_path, kafka="127.0.0.1:port"):
            pass
