"""Following one facility's snapshots, whichever worker writes them."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import aclosing

from aiokafka import TopicPartition

from streams.kafka.producer import BROKER_ERRORS
from streams.kafka.reader import follow
from streams.kafka.snapshots import SnapshotCodec, snapshot_key
from streams.kafka.topics import Cluster

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0


async def follow_snapshots(
    cluster: Cluster, codec: SnapshotCodec, facility: str
) -> AsyncGenerator[bytes | None, None]:
    """As `Transport.snapshots`."""
    key, partition = snapshot_key(facility), TopicPartition(codec.topics.snapshots, codec.partition)
    while True:
        try:
            async with aclosing(follow(cluster, {partition: {key}})) as updates:
                async for records in updates:
                    value = records[-1].value if records else None
                    yield codec.decode({key: value}).snapshots[facility].state if value else None
        except BROKER_ERRORS as error:
            log.warning("Reading the snapshots of %s again after %r", facility, error)
        await asyncio.sleep(_RETRY_SECONDS)
