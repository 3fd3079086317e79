"""Reading the compacted topics, outside the consumer group."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from streams.kafka.topics import CONNECT_SECONDS, Cluster
from streams.kafka.transaction_markers import patch_aiokafka

KeysByPartition = Mapping[TopicPartition, Collection[bytes]]
"""Keys, by the partition that they are in."""

SEARCH_WAIT_MS = 10
_FIRST_SPAN = 16
_MAX_RECORDS = 1000


@asynccontextmanager
async def open_reader(cluster: Cluster, wait_ms: int = 250) -> AsyncIterator[AIOKafkaConsumer]:
    """A consumer that sees only what is committed.

    At a topic's end a fetch waits at the broker for `wait_ms`, and a seek waits behind it.
    """
    patch_aiokafka()
    consumer = AIOKafkaConsumer(
        **cluster.options,
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        fetch_max_wait_ms=wait_ms,
        request_timeout_ms=int(CONNECT_SECONDS * 1000),
    )
    try:
        await consumer.start()
        yield consumer
    finally:
        # As a task, because `stop` can leak the cancellation of one of its own helpers.
        stopping = asyncio.ensure_future(consumer.stop())
        await asyncio.wait([stopping], timeout=1)
        if not stopping.done() or stopping.cancelled() or stopping.exception():
            stopping.cancel()
            with suppress(OSError):
                await consumer._client.close()


async def follow(
    cluster: Cluster, wanted: KeysByPartition
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """The last record of each wanted key, and then the new ones, a fetch at a time."""
    async with open_reader(cluster, SEARCH_WAIT_MS) as reader:
        latest, ends = await read_latest(reader, wanted)
    yield list(latest.values())
    async with open_reader(cluster) as reader:
        reader.assign(list(ends))
        for partition, end in ends.items():
            reader.seek(partition, end)
        while True:
            for partition, fetched in (await reader.getmany(timeout_ms=60_000)).items():
                if records := [record for record in fetched if record.key in wanted[partition]]:
                    yield records


async def read_latest(
    consumer: AIOKafkaConsumer, wanted: KeysByPartition
) -> tuple[dict[bytes, ConsumerRecord], dict[TopicPartition, int]]:
    """The last record of each wanted key that is not deleted, and where the partitions ended.

    It searches backwards, so what compaction has not yet removed mostly stays unread.
    """
    async with asyncio.timeout(CONNECT_SECONDS):
        # Asked first, since the answers would otherwise queue behind a waiting fetch.
        starts = await consumer.beginning_offsets(list(wanted))
        ends = await consumer.end_offsets(list(wanted))
    latest: dict[bytes, ConsumerRecord] = {}
    for partition, keys in wanted.items():
        stop, width = ends[partition], _FIRST_SPAN
        while stop > starts[partition] and (missing := set(keys) - latest.keys()):
            span = range(max(starts[partition], stop - width), stop)
            async for fetched in read_range(consumer, partition, span):
                latest.update((record.key, record) for record in fetched if record.key in missing)
            stop, width = span.start, 2 * width
    return {key: record for key, record in latest.items() if record.value}, ends


async def read_range(
    consumer: AIOKafkaConsumer, partition: TopicPartition, offsets: range
) -> AsyncIterator[list[ConsumerRecord]]:
    """The committed records at these offsets, a fetch at a time."""
    if consumer.assignment() != {partition}:
        consumer.assign([partition])
    consumer.seek(partition, offsets.start)
    position = offsets.start
    while position < offsets.stop:
        async with asyncio.timeout(CONNECT_SECONDS):
            fetched: list[ConsumerRecord] = []
            before = position
            while position == before:
                # Transaction markers move the position and return nothing, so wait briefly.
                batches = await consumer.getmany(timeout_ms=20, max_records=_MAX_RECORDS)
                fetched += batches.get(partition, ())
                position = await consumer.position(partition)
        yield [record for record in fetched if record.offset < offsets.stop]
