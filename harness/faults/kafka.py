"""Faults of workers on Apache Kafka, and of its brokers."""

import asyncio
import random
import signal
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, closing
from pathlib import Path

from kafka import KafkaAdminClient

from deploy.kafka.throwaway import Broker
from harness.faults.testbed import FACILITIES, FaultTestbed
from harness.rig.audit import AuditTrail
from harness.rig.days import EventJson, department
from harness.rig.external_client import ExternalClient
from harness.rig.workers import WorkerProcess, until, worker_pool
from streams.kafka.faust_app import SESSION_SECONDS
from streams.kafka.topics import MAX_BATCH_BYTES

_PARTITIONS = 3
_PRODUCED = ("south", "east")
"""These write to the topic themselves, now and then to the wrong partition. The others post."""
_MISPLACED = 0.15
# What takes a day on a usual broker takes seconds here, down to dropping transaction markers.
_EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "max.message.bytes": str(MAX_BATCH_BYTES),
    "segment.ms": "2000",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "1000",
}
_TIME_TO_READ_A_PLAN = {"segment.ms": "10000", "min.compaction.lag.ms": "120000"}


class KafkaTestbed(FaultTestbed):
    """Workers on real brokers, with events sent both over HTTP and straight to the topic."""

    brokers: Sequence[Broker]
    client: ExternalClient

    async def offer(self, events: Sequence[EventJson], rng: random.Random) -> bool:
        if events[0]["facility"] not in _PRODUCED:
            return await super().offer(events, rng)
        # The sentinel is always misplaced, so that it arrives after every other forwarded record.
        misplaced = events[0]["id"] == "last" or rng.random() < _MISPLACED
        messages = [self.client.message(event, misplaced=misplaced) for event in events]
        return await self.client.produce(messages)

    async def collect(self) -> None:
        await self.client.collect()

    async def with_workers(self, count: int) -> WorkerProcess:
        """Any one of them, once there are that many."""
        while len(self.workers.running) < count:
            self.workers.start()
        while len(self.workers.running) > count:
            await self.workers.running[0].stop()
        for worker in reversed(self.workers.running):
            await worker.ready()
        return self.rng.choice(self.workers.running)

    async def restart(self, broker: Broker) -> None:
        broker.start()
        await asyncio.to_thread(broker.wait_until_started)


@asynccontextmanager
async def kafka_testbed(
    folder: Path, brokers: Sequence[Broker], prefix: str, seed: int, options: Sequence[object]
) -> AsyncIterator[KafkaTestbed]:
    trails = [AuditTrail(department(name)) for name in FACILITIES]
    client = ExternalClient(",".join(each.address for each in brokers), prefix, _PARTITIONS, trails)
    await asyncio.to_thread(_create_compacted_topics, client, len(brokers))
    facilities = [each.facility for each in trails]
    async with (
        client.following_plans(),
        worker_pool(facilities, folder, [*options, *client.options]) as workers,
    ):
        testbed = KafkaTestbed(workers, trails, seed)
        testbed.brokers, testbed.client = brokers, client
        await testbed.with_workers(1)
        yield testbed


def _create_compacted_topics(client: ExternalClient, replicas: int) -> None:
    shape = {"num_partitions": _PARTITIONS, "replication_factor": replicas}
    topics = {
        client.topics.snapshots: shape | {"configs": _EAGER_COMPACTION},
        client.topics.plans: shape | {"configs": _EAGER_COMPACTION | _TIME_TO_READ_A_PLAN},
        client.topics.days: shape
        | {"num_partitions": 2 * _PARTITIONS, "configs": _EAGER_COMPACTION},
    }
    with closing(KafkaAdminClient(**client.cluster.blocking_options)) as admin:
        admin.create_topics(topics, wait_for_metadata=True)


async def kill_one_of_two(testbed: KafkaTestbed) -> None:
    (await testbed.with_workers(2)).kill()


async def kill_all(testbed: KafkaTestbed) -> None:
    for worker in testbed.workers.running:
        worker.kill()
    await testbed.with_workers(1)


async def kill_during_a_rebalance(testbed: KafkaTestbed) -> None:
    first = await testbed.with_workers(1)
    second = testbed.workers.start()
    await until(lambda: "Working on partitions" in second.log, f"{second.name} joins")
    await asyncio.sleep(testbed.rng.uniform(0, 0.3))
    testbed.rng.choice([first, second]).kill()


async def join(testbed: KafkaTestbed) -> None:
    await testbed.with_workers(len(testbed.workers.running) % 3 + 1)


async def sigterm(testbed: KafkaTestbed) -> None:
    await (await testbed.with_workers(2)).stop()


async def freeze_past_the_session(testbed: KafkaTestbed) -> None:
    worker = await testbed.with_workers(2)
    worker.freeze(True)
    await asyncio.sleep(SESSION_SECONDS)
    await testbed.wait_for_new_plans()
    worker.freeze(False)
    await testbed.with_workers(2)


async def freeze_briefly(testbed: KafkaTestbed) -> None:
    """About as long as the session, so that it may or may not lose its place."""
    worker = testbed.rng.choice(testbed.workers.running)
    worker.freeze(True)
    await asyncio.sleep(testbed.rng.uniform(0.6, 1.1) * SESSION_SECONDS)
    worker.freeze(False)


async def recover_after_compaction(testbed: KafkaTestbed) -> None:
    client = testbed.client

    async def compacted() -> bool:
        """Each plan came with a snapshot."""
        left = [each async for each in client.read_topic(client.topics.snapshots)]
        plans = sum(len(each.plans) for each in testbed.trails.values())
        return sum(each.key.startswith(b"facility/") for each in left) < plans / 2

    await until(compacted, "half of the snapshots are compacted away")
    await kill_all(testbed)


async def restart_the_broker(testbed: KafkaTestbed) -> None:
    (broker,) = testbed.brokers
    broker.process.send_signal(testbed.rng.choice([signal.SIGKILL, signal.SIGTERM]))
    await asyncio.to_thread(broker.process.wait)
    try:
        for worker in testbed.workers.running:
            await worker.answers_readyz(503)
        if len(testbed.workers.running) > 1:
            await testbed.workers.running[0].stop()  # SIGTERM must not wait for a broker.
    finally:
        await testbed.restart(broker)
    await testbed.with_workers(len(testbed.workers.running))


async def lose_one_broker(testbed: KafkaTestbed) -> None:
    """Every facility must be planned, and every worker be ready, while it is still away."""
    broker = testbed.rng.choice(testbed.brokers)
    broker.kill()
    await asyncio.sleep(1)  # What was under way proves nothing.
    await testbed.wait_for_new_plans()
    await testbed.with_workers(len(testbed.workers.running))
    await testbed.restart(broker)
    await until(lambda: asyncio.to_thread(_all_in_sync, testbed), "the broker has caught up")


def _all_in_sync(testbed: KafkaTestbed) -> bool:
    with closing(KafkaAdminClient(**testbed.client.cluster.blocking_options)) as admin:
        partitions = [each for topic in admin.describe_topics() for each in topic["partitions"]]
    return all(len(each["isr_nodes"]) == len(testbed.brokers) for each in partitions)
