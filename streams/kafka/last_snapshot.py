"""One look at a facility's state from outside the consumer group. It creates nothing."""

import asyncio
from contextlib import closing

from aiokafka import TopicPartition
from kafka import KafkaConsumer

from streams.kafka.logs import quieten_libraries
from streams.kafka.producer import explaining_broker_errors
from streams.kafka.reader import SEARCH_WAIT_MS, open_reader, read_latest
from streams.kafka.snapshots import SnapshotCodec, snapshot_key
from streams.kafka.topics import Cluster, Topics, home_partition


def last_snapshot(cluster: Cluster, topics: Topics, facility: str) -> bytes | None:
    """None if no worker has stored one. Raises `KafkaFailure`."""
    quieten_libraries()
    options = cluster.blocking_options | {"allow_auto_create_topics": False}
    with cluster.explaining_errors(), closing(KafkaConsumer(**options)) as consumer:
        count = len(consumer.partitions_for_topic(topics.snapshots) or ())
    if not count:
        return None
    codec = SnapshotCodec(topics, home_partition(facility, count), count)
    with explaining_broker_errors(cluster):
        return asyncio.run(_read(cluster, codec, facility))


async def _read(cluster: Cluster, codec: SnapshotCodec, facility: str) -> bytes | None:
    key, partition = snapshot_key(facility), TopicPartition(codec.topics.snapshots, codec.partition)
    async with open_reader(cluster, SEARCH_WAIT_MS) as reader:
        latest, _ = await read_latest(reader, {partition: {key}})
    if key not in latest:
        return None
    return codec.decode({key: latest[key].value}).snapshots[facility].state
