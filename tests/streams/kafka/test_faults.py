"""What Faust gets wrong as it comes, and other failures, against a real broker."""

import asyncio
import json
import random

import pytest
from aiokafka import AIOKafkaClient, AIOKafkaProducer
from aiokafka.errors import ProducerFenced
from aiokafka.protocol.group import JoinGroupRequest

from deploy.kafka.throwaway import free_port
from schemas.parsing import parse_event
from schemas.rejection import Rejection
from streams.dead_letters import dead_letter
from streams.kafka import topics
from streams.kafka.errors import KafkaCommitTooLarge, KafkaFailure, KafkaUnavailable
from streams.kafka.messages import ProducerRecord
from streams.kafka.producer import open_producer
from streams.kafka.transport import KafkaTransport
from streams.kafka.worker import KafkaWorker
from streams.transport import Commit, OwnershipLost, PublishedPlan
from tests.streams.kafka.recording import home, tick, ticks
from tests.support.broker import frozen
from tests.support.service import eventually


async def test_workers_joining_and_leaving_under_load_lose_and_repeat_nothing(kafka, start):
    facilities = ("north", "south", "east", "clinic")
    sent = {facility: [] for facility in facilities}
    sending = True

    async def send():
        async with open_producer(kafka.cluster) as producer:
            while sending:
                records = []
                for facility, names in sent.items():
                    names.append(str(len(names)))
                    records += ticks(facility, names[-1:])
                await producer.write(
                    [ProducerRecord(kafka.topics.events, v, k, p) for p, k, v in records]
                )
                await asyncio.sleep(0.01)

    first = await start(*facilities).ready()
    sender = asyncio.create_task(send())
    await first.until(lambda: len(first.plans) == 4)
    second = start(*facilities)
    await second.until(lambda: second.delivered and first.transport.ready and first.stores)
    assert not first.stores.keys() & second.stores.keys()
    assert second.plans.keys() == set(facilities)
    await first.stop()
    await second.until(lambda: len(second.delivered) == 4)
    sending = False
    await sender

    await second.until(lambda: all(second.published(name) == sent[name] for name in sent))
    plans = kafka.plans()
    for facility in facilities:
        versions = [plan["version"] for plan in plans if plan["facility"] == facility]
        assert versions == list(range(1, len(versions) + 1))


async def test_batches_that_faust_drops_are_fetched_again(kafka, start, monkeypatch):
    on_batch, dropped = KafkaWorker.on_batch, []

    def drop_the_first(worker, batch):
        if batch.records and not dropped:
            dropped.append(batch)
        else:
            on_batch(worker, batch)

    monkeypatch.setattr(KafkaWorker, "on_batch", drop_the_first)
    kafka.produce(ticks("north", "ab"))
    worker = start("north")
    await worker.until(lambda: worker.published("north") == ["a", "b"])
    assert dropped


async def test_the_group_is_told_to_give_up_on_a_silent_worker_in_six_seconds(start, monkeypatch):
    joins, send = [], AIOKafkaClient.send

    async def watch(client, node, request, **options):
        if isinstance(request, JoinGroupRequest):
            joins.append(request._session_timeout)
        return await send(client, node, request, **options)

    monkeypatch.setattr(AIOKafkaClient, "send", watch)
    await start("north").ready()
    assert set(joins) == {6000}


async def test_a_fencing_that_comes_between_two_sends_is_raised_as_one(kafka, monkeypatch):
    async def send_and_hear_back(producer, **record):
        """As when the next record's topic is new to the producer, which must first ask about it."""
        acknowledgement = await send(producer, **record)
        await asyncio.wait([acknowledgement])
        return acknowledgement

    await asyncio.to_thread(kafka.create_topics)
    send, name = AIOKafkaProducer.send, kafka.topics.transactional_id(0)
    records = [ProducerRecord(kafka.topics.dead_letters, key=b"north", value=b"{}")] * 2
    monkeypatch.setattr(AIOKafkaProducer, "send", send_and_hear_back)
    async with open_producer(kafka.cluster, name) as fenced, open_producer(kafka.cluster, name):
        for _ in ("in the transaction", "at the start of the next"):
            with pytest.raises(ProducerFenced):
                await fenced.write_atomically(records)


async def test_a_fenced_worker_publishes_nothing_and_recovers(kafka, start):
    kafka.produce(ticks("north", "a"))
    worker = start("north")
    await worker.until(lambda: worker.published("north") == ["a"])
    worker.holding.add("north")
    kafka.produce(ticks("north", "b"))
    await worker.until(lambda: len(worker.delivered["north"]) == 2)
    old_store = worker.stores["north"]

    async with open_producer(kafka.cluster, kafka.topics.transactional_id(home("north"))):
        pass  # What an heir does first.
    letter = dead_letter(Rejection("unknown_type", "x"), b"{}", "the fenced worker")
    assert not await worker.commit("north", [letter])
    worker.holding.clear()
    await worker.until(lambda: not worker.transport.ready)
    await worker.until(lambda: worker.published("north") == ["a", "b"])

    with pytest.raises(OwnershipLost):
        await old_store.commit(Commit(b"stale", None))
    assert worker.assignments["north"] == 2
    assert [plan["version"] for plan in kafka.plans()] == [1, 2]
    assert kafka.dead_letters() == []


async def test_an_event_whose_transaction_was_aborted_is_never_taken_in(kafka, start):
    kafka.produce(ticks("north", "a"))
    async with AIOKafkaProducer(**kafka.cluster.options, transactional_id=kafka.prefix) as other:
        await other.begin_transaction()
        await other.send_and_wait(kafka.topics.events, tick("north", "aborted"), b"north")
        await other.abort_transaction()
    kafka.produce(ticks("north", "b"))
    worker = start("north")
    await worker.until(lambda: "b" in worker.published("north"))
    assert worker.published("north") == ["a", "b"]


async def test_commits_that_wait_together_share_a_transaction(start):
    worker = await start("north", "south").ready()
    assert await asyncio.gather(worker.commit("north"), worker.commit("south")) == [True, True]
    assert worker.stores["north"].writer.transactions == 1


async def test_a_send_that_always_fails_commits_nothing_and_ends_the_run(kafka, start, monkeypatch):
    monkeypatch.setattr("streams.kafka.partition.RETRY_SECONDS", 0)
    with kafka.admin() as admin:
        too_small = {"num_partitions": 1, "configs": {"max.message.bytes": "100"}}
        admin.create_topics({kafka.topics.plans: too_small})
    kafka.produce(ticks("north", "a"))
    worker = start("north")
    with pytest.raises(KafkaFailure, match=r"every commit .* fails.*MessageSizeTooLarge"):
        await worker.task
    assert kafka.read(kafka.topics.snapshots) == []
    assert kafka.group_offsets().get(home("north"), 0) == 0


@pytest.mark.parametrize("where", ["host", "stream processor"])
async def test_a_crash_ends_the_run_and_loses_no_event(kafka, start, monkeypatch, where):
    def crash(*_):
        raise ZeroDivisionError

    kafka.produce(ticks("north", "a"))
    with monkeypatch.context() as patch:
        first = start("north")
        patch.setattr(
            *((first, "deliver") if where == "host" else (KafkaWorker, "on_batch")), crash
        )
        (error,) = await asyncio.gather(first.task, return_exceptions=True)
    assert "ZeroDivisionError" in repr(error)
    assert not first.stores
    second = start("north")
    await second.until(lambda: second.published("north") == ["a"])


async def test_a_crash_that_ends_fausts_thread_first_still_frees_the_facilities(
    start, monkeypatch, caplog
):
    worker = await start("north").ready()
    loop = worker.transport._worker._group._thread.thread_loop
    on_revoked = KafkaWorker.on_revoked

    async def revoke_late(self):
        await eventually(loop.is_closed)
        await on_revoked(self)

    monkeypatch.setattr(KafkaWorker, "on_revoked", revoke_late)
    monkeypatch.setattr(KafkaWorker, "on_batch", lambda *_: 1 / 0)
    with pytest.raises(KafkaFailure, match="ZeroDivisionError"):
        await worker.task
    assert not worker.stores
    assert "Event loop is closed" not in caplog.text


async def test_state_of_megabytes_is_kept_and_state_over_the_limit_is_refused(kafka, start):
    noise = random.Random(1).randbytes
    state = json.dumps({"version": 1, "ids": [noise(2 * 2**20).hex()]}).encode()
    first = await start("north").ready()
    await first.stores["north"].commit(Commit(state, None, PublishedPlan("north", 1, state)))
    with pytest.raises(
        KafkaCommitTooLarge, match=r"snapshot of north takes .* limit on Kafka is 8,388,608"
    ):
        await first.stores["north"].commit(Commit(noise(topics.MAX_STATE_BYTES), 7))
    await first.stores["north"].commit(Commit(state, None))
    assert first.assignments["north"] == 1
    await first.stop()

    second = await start("north").ready()
    assert second.states["north"] == second.plans["north"] == json.loads(state)


async def test_a_silent_broker_shows_in_readiness_and_loses_nothing(broker, start, monkeypatch):
    worker = await start("north").ready()
    monkeypatch.setattr("streams.kafka.producer.WRITE_SECONDS", 1.0)
    with frozen(broker.process):
        with pytest.raises(KafkaUnavailable, match=broker.address):
            await worker.transport.append([parse_event(tick("nowhere", "unacknowledged"))])
        assert not await worker.commit("north")
        await worker.until(lambda: not worker.transport.ready)
        monkeypatch.undo()
    await worker.ready()
    await worker.transport.append([parse_event(tick("north", "a"))])
    await worker.until(lambda: worker.published("north") == ["a"])


async def test_events_made_anew_under_old_snapshots_are_refused(kafka, start):
    progress = {"format": 1, "partitions": 3, "read": 50, "owed": {}}
    kafka.produce([(0, b"progress", json.dumps(progress).encode())], kafka.topics.snapshots)
    with pytest.raises(KafkaFailure, match="ends at offset 0, but its snapshots reach 50"):
        await start("north").task


async def test_with_no_broker_the_run_raises(monkeypatch):
    monkeypatch.setattr(topics, "CONNECT_SECONDS", 0.2)
    address = f"127.0.0.1:{free_port()}"
    transport = KafkaTransport(address)
    with pytest.raises(KafkaUnavailable, match=address):
        await transport.run(host=None)
    with pytest.raises(KafkaUnavailable, match=address):
        await transport.append([parse_event(tick("north", "a"))])
    assert not transport.ready
