"""Faults of workers on Apache Kafka, and of its brokers."""

import asyncio
import random
import signal
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, closing
from pathlib import Path

from kafka import KafkaAdminClient

from deploy.kafka.throwaway import Broker
from harness.faults.testbed import FACILITIES, Scene
from harness.rig.audit import Evidence
from harness.rig.days import Event, department
from harness.rig.external_client import Outside
from harness.rig.workers import Worker, until, workers_of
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


class KafkaScene(Scene):
    brokers: Sequence[Broker]
    outside: Outside

    async def offer(self, events: Sequence[Event], rng: random.Random) -> bool:
        if events[0]["facility"] not in _PRODUCED:
            return await super().offer(events, rng)
        # The last word goes the long way, so that it follows all that is forwarded.
        misplaced = events[0]["id"] == "last" or rng.random() < _MISPLACED
        messages = [self.outside.message(event, misplaced=misplaced) for event in events]
        return await self.outside.produce(messages)

    async def collect(self) -> None:
        await self.outside.collect()

    async def with_workers(self, count: int) -> Worker:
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
async def kafka_scene(
    folder: Path, brokers: Sequence[Broker], prefix: str, seed: int, options: Sequence[object]
) -> AsyncIterator[KafkaScene]:
    evidence = [Evidence(department(name)) for name in FACILITIES]
    outside = Outside(",".join(each.address for each in brokers), prefix, _PARTITIONS, evidence)
    await asyncio.to_thread(_create_compacted_topics, outside, len(brokers))
    facilities = [each.facility for each in evidence]
    async with (
        outside.following_plans(),
        workers_of(facilities, folder, [*options, *outside.options]) as workers,
    ):
        scene = KafkaScene(workers, evidence, seed)
        scene.brokers, scene.outside = brokers, outside
        await scene.with_workers(1)
        yield scene


def _create_compacted_topics(outside: Outside, replicas: int) -> None:
    shape = {"num_partitions": _PARTITIONS, "replication_factor": replicas}
    topics = {
        outside.topics.snapshots: shape | {"configs": _EAGER_COMPACTION},
        outside.topics.plans: shape | {"configs": _EAGER_COMPACTION | _TIME_TO_READ_A_PLAN},
    }
    with closing(KafkaAdminClient(**outside.cluster.blocking_options)) as admin:
        admin.create_topics(topics, wait_for_metadata=True)


async def kill_one_of_two(scene: KafkaScene) -> None:
    (await scene.with_workers(2)).kill()


async def kill_all(scene: KafkaScene) -> None:
    for worker in scene.workers.running:
        worker.kill()
    await scene.with_workers(1)


async def kill_during_a_rebalance(scene: KafkaScene) -> None:
    first = await scene.with_workers(1)
    second = scene.workers.start()
    await until(lambda: "Working on partitions" in second.log, f"{second.name} joins")
    await asyncio.sleep(scene.rng.uniform(0, 0.3))
    scene.rng.choice([first, second]).kill()


async def join(scene: KafkaScene) -> None:
    await scene.with_workers(len(scene.workers.running) % 3 + 1)


async def sigterm(scene: KafkaScene) -> None:
    await (await scene.with_workers(2)).stop()


async def freeze_past_the_session(scene: KafkaScene) -> None:
    worker = await scene.with_workers(2)
    worker.freeze(True)
    await asyncio.sleep(SESSION_SECONDS)
    await scene.moves_on()
    worker.freeze(False)
    await scene.with_workers(2)


async def freeze_briefly(scene: KafkaScene) -> None:
    """About as long as the session, so that it may or may not lose its place."""
    worker = scene.rng.choice(scene.workers.running)
    worker.freeze(True)
    await asyncio.sleep(scene.rng.uniform(0.6, 1.1) * SESSION_SECONDS)
    worker.freeze(False)


async def recover_after_compaction(scene: KafkaScene) -> None:
    outside = scene.outside

    async def compacted() -> bool:
        """Each plan came with a snapshot."""
        left = [each async for each in outside.whole(outside.topics.snapshots)]
        plans = sum(len(each.plans) for each in scene.evidence.values())
        return sum(each.key.startswith(b"facility/") for each in left) < plans / 2

    await until(compacted, "half of the snapshots are compacted away")
    await kill_all(scene)


async def restart_the_broker(scene: KafkaScene) -> None:
    (broker,) = scene.brokers
    broker.process.send_signal(scene.rng.choice([signal.SIGKILL, signal.SIGTERM]))
    await asyncio.to_thread(broker.process.wait)
    try:
        for worker in scene.workers.running:
            await worker.answers_readyz(503)
        if len(scene.workers.running) > 1:
            await scene.workers.running[0].stop()  # SIGTERM must not wait for a broker.
    finally:
        await scene.restart(broker)
    await scene.with_workers(len(scene.workers.running))


async def lose_one_broker(scene: KafkaScene) -> None:
    """Every facility must be planned, and every worker be ready, while it is still away."""
    broker = scene.rng.choice(scene.brokers)
    broker.kill()
    await asyncio.sleep(1)  # What was under way proves nothing.
    await scene.moves_on()
    await scene.with_workers(len(scene.workers.running))
    await scene.restart(broker)
    await until(lambda: asyncio.to_thread(_all_in_sync, scene), "the broker has caught up")


def _all_in_sync(scene: KafkaScene) -> bool:
    with closing(KafkaAdminClient(**scene.outside.cluster.blocking_options)) as admin:
        partitions = [each for topic in admin.describe_topics() for each in topic["partitions"]]
    return all(len(each["isr_nodes"]) == len(scene.brokers) for each in partitions)
