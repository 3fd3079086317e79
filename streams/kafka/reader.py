"""Reading the compacted topics, outside the consumer group."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from streams.kafka.topics import CONNECT_SECONDS, Cluster


@asynccontextmanager
async def open_reader(cluster: Cluster) -> AsyncIterator[AIOKafkaConsumer]:
    """A consumer that sees only what is committed."""
    consumer = AIOKafkaConsumer(
        **cluster.options,
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        fetch_max_wait_ms=250,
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


async def read_latest(
    consumer: AIOKafkaConsumer, topic: str, partitions: Iterable[int]
) -> dict[bytes, ConsumerRecord]:
    """Read from the start to the present end. Returns the last record of each key not deleted."""
    latest: dict[bytes | None, ConsumerRecord] = {}
    async with asyncio.timeout(CONNECT_SECONDS) as patience:
        # Asked first, since the answer would otherwise queue behind a waiting fetch.
        ends = await consumer.end_offsets([TopicPartition(topic, each) for each in partitions])
        consumer.assign(list(ends))
        for partition, end in ends.items():
            while await consumer.position(partition) < end:
                # Transaction markers move the position and return nothing, so wait briefly.
                for records in (await consumer.getmany(timeout_ms=20)).values():
                    latest.update((record.key, record) for record in records)
                    patience.reschedule(asyncio.get_running_loop().time() + CONNECT_SECONDS)
    return {key: record for key, record in latest.items() if key and record.value}
