"""Recovery from topics that the broker has compacted, with a day's retention cut to nothing."""

import asyncio
import struct

import pytest
from aiokafka import AIOKafkaProducer

from streams.kafka.producer import open_producer
from tests.streams.kafka.recording import home, ticks
from tests.support.broker import PARTITIONS

EAGER = {
    "cleanup.policy": "compact",
    "segment.ms": "100",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "0",
}


@pytest.fixture(autouse=True)
def eager_topics(kafka):
    shape = {"num_partitions": PARTITIONS, "configs": EAGER}
    with kafka.admin() as admin:
        topics = dict.fromkeys([kafka.topics.snapshots, kafka.topics.plans], shape)
        admin.create_topics(topics, wait_for_metadata=True)


def has_an_emptied_marker(broker, topic):
    """Only the broker's files show it: a control batch with no record."""
    for segment in broker.data.glob(f"{topic}-{home('north')}/*.log"):
        data = segment.read_bytes() if segment.exists() else b""
        while len(data) >= 61:
            length, attributes, records = struct.unpack_from(">8xi9xh34xi", data)
            if attributes & 0x20 and not records:
                return True
            data = data[12 + length :]
    return False


async def die_in_a_transaction(kafka):
    producer = AIOKafkaProducer(**kafka.cluster.options, transactional_id=f"{kafka.prefix}-old")
    await producer.start()
    await producer.begin_transaction()
    for topic, key in ((kafka.topics.snapshots, b"facility/north"), (kafka.topics.plans, b"north")):
        await producer.send_and_wait(topic, b"never committed", key, home("north"))
    async with open_producer(kafka.cluster, f"{kafka.prefix}-old"):
        await producer.stop()


async def test_a_quiet_and_a_busy_facility_recover_after_compaction(broker, kafka, start):
    kafka.produce(ticks("south", "s") + ticks("north", "a"))
    first = start("north", "south")
    await first.until(lambda: first.published("south") and first.published("north"))
    await die_in_a_transaction(kafka)
    compacted = (kafka.topics.snapshots, kafka.topics.plans)
    async with asyncio.timeout(120):
        while not all(has_an_emptied_marker(broker, topic) for topic in compacted):
            assert await first.commit("north")  # Only a new record closes a segment.
            await asyncio.sleep(0.15)
    await first.stop()
    version = first.states["north"]["version"]
    assert len(kafka.plans()) < version

    kafka.produce(ticks("north", "b"))
    second = start("north", "south")
    await second.until(lambda: second.published("north") == ["a", "b"], seconds=30)
    assert second.plans["north"]["version"] == version + 1
    assert second.published("south") == second.states["south"]["ids"] == ["s"]
    assert not second.delivered["south"]
