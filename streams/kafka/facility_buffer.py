"""Buffers one facility's records, so that a slow facility holds up no other on its partition."""

import asyncio
from collections import deque
from collections.abc import Sequence

from aiokafka import TopicPartition

from streams.kafka.reader import open_reader, read_range
from streams.kafka.routing import records_of
from streams.kafka.topics import Cluster
from streams.transport import StreamRecord, TransportHost

MAX_QUEUED_BYTES = 4 * 2**20


class FacilityBuffer:
    """A bounded queue of one facility's records on their way to the host.

    Records that do not fit are left in Kafka, and read again once the queue is empty.
    """

    def __init__(
        self, cluster: Cluster, events: TopicPartition, facility: str, host: TransportHost
    ) -> None:
        self._cluster, self._events, self._facility, self._host = cluster, events, facility, host
        self._queued: deque[Sequence[StreamRecord]] = deque()
        self._queued_bytes = 0
        self._overflow = range(0)
        """The offsets to read again. They all come after what is queued."""
        self._wakeup = asyncio.Event()

    def holds_before(self, offset: int) -> bool:
        """Whether the host has yet to be given an earlier record."""
        if self._queued:
            return self._queued[0][0].position < offset
        return bool(self._overflow) and self._overflow.start < offset

    def offer(self, records: Sequence[StreamRecord]) -> None:
        if self._overflow or self._queued_bytes >= MAX_QUEUED_BYTES:
            first = self._overflow.start if self._overflow else records[0].position
            self._overflow = range(first, records[-1].position + 1)
        else:
            self._queued.append(records)
            self._queued_bytes += _size(records)
        self._wakeup.set()

    async def run(self) -> None:
        while True:
            self._wakeup.clear()
            if self._queued:
                await self._host.deliver(self._facility, self._queued[0])
                self._queued_bytes -= _size(self._queued.popleft())
            elif self._overflow:
                await self._catch_up()
            else:
                await self._wakeup.wait()

    async def _catch_up(self) -> None:
        async with open_reader(self._cluster) as reader:
            while (span := self._overflow) and not self._queued:
                async for fetched in read_range(reader, self._events, span):
                    if records := records_of(self._facility, fetched):
                        await self._host.deliver(self._facility, records)
                        self._overflow = range(records[-1].position + 1, self._overflow.stop)
                self._overflow = range(max(span.stop, self._overflow.start), self._overflow.stop)


def _size(records: Sequence[StreamRecord]) -> int:
    return sum(len(record.payload or b"") for record in records)
