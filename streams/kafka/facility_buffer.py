"""One facility's way from its partition to the host, so that it holds up no neighbour."""

import asyncio
from collections import deque
from collections.abc import Sequence

from aiokafka import TopicPartition

from streams.kafka.reader import open_reader, read_range
from streams.kafka.routing import records_of
from streams.kafka.topics import Cluster
from streams.transport import Host, Record

MAX_QUEUED_BYTES = 4 * 2**20


class FacilityBuffer:
    """Records that do not fit are left in Kafka, and read again when the facility has room."""

    def __init__(self, cluster: Cluster, events: TopicPartition, facility: str, host: Host) -> None:
        self._cluster, self._events, self._facility, self._host = cluster, events, facility, host
        self._queued: deque[Sequence[Record]] = deque()
        self._queued_bytes = 0
        self._left = range(0)
        """The offsets to read again. They all come after what is queued."""
        self._news = asyncio.Event()

    def holds_before(self, offset: int) -> bool:
        """Whether the host has yet to be given an earlier record."""
        if self._queued:
            return self._queued[0][0].position < offset
        return bool(self._left) and self._left.start < offset

    def offer(self, records: Sequence[Record]) -> None:
        if self._left or self._queued_bytes >= MAX_QUEUED_BYTES:
            first = self._left.start if self._left else records[0].position
            self._left = range(first, records[-1].position + 1)
        else:
            self._queued.append(records)
            self._queued_bytes += _size(records)
        self._news.set()

    async def run(self) -> None:
        while True:
            self._news.clear()
            if self._queued:
                await self._host.deliver(self._facility, self._queued[0])
                self._queued_bytes -= _size(self._queued.popleft())
            elif self._left:
                await self._catch_up()
            else:
                await self._news.wait()

    async def _catch_up(self) -> None:
        async with open_reader(self._cluster) as reader:
            while (span := self._left) and not self._queued:
                async for fetched in read_range(reader, self._events, span):
                    if records := records_of(self._facility, fetched):
                        await self._host.deliver(self._facility, records)
                        self._left = range(records[-1].position + 1, self._left.stop)
                self._left = range(max(span.stop, self._left.start), self._left.stop)


def _size(records: Sequence[Record]) -> int:
    return sum(len(record.payload or b"") for record in records)
