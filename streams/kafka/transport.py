"""The agent's transport over Kafka.

docs/kafka.md describes the topics, and docs/kafka-workers.md the workers and their recovery.
"""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from functools import partial
from typing import TYPE_CHECKING

from schemas.events import Event
from schemas.parsing import event_json
from schemas.rejection import DeadLetter
from streams.archive import ArchiveOpener
from streams.kafka.archive import open_kafka_archive
from streams.kafka.days_topic import DaysTopic
from streams.kafka.errors import NOT_CONNECTED, KafkaUnavailable
from streams.kafka.logs import quieten_libraries
from streams.kafka.messages import dead_letter_message, event_message
from streams.kafka.producer import BROKER_ERRORS, WRITE_SECONDS, Producer, open_producer
from streams.kafka.security import UNSECURED, KafkaSecurity
from streams.kafka.snapshot_follower import follow_snapshots
from streams.kafka.snapshots import SnapshotCodec
from streams.kafka.topics import (
    DEFAULT_PARTITIONS,
    DEFAULT_PREFIX,
    Cluster,
    Topics,
    ensure_topics,
    home_partition,
)
from streams.transport import TransportHost

if TYPE_CHECKING:
    from streams.kafka.worker import KafkaWorker


class KafkaTransport:
    """The `Transport` on Kafka, where several processes share the facilities by partition."""

    is_local = False

    def __init__(
        self,
        bootstrap: str,
        *,
        prefix: str = DEFAULT_PREFIX,
        partitions: int = DEFAULT_PARTITIONS,
        replication: int | None = None,
        security: KafkaSecurity = UNSECURED,
    ) -> None:
        """`partitions` and `replication` apply only to topics that have to be created."""
        self._cluster = Cluster(bootstrap, security)
        self._topics = Topics(prefix)
        self._partitions, self._replication = partitions, replication
        self._days: DaysTopic | None = None
        self._partition_counts: dict[str, int] = {}
        self._connected = asyncio.Event()
        self._worker: KafkaWorker | None = None
        self._producer: Producer | None = None
        self._producer_lock = asyncio.Lock()
        self._producer_closer = AsyncExitStack()

    async def run(self, host: TransportHost) -> None:
        from streams.kafka.worker import KafkaWorker  # Faust is slow to import.

        async with self.connected():
            cluster, topics, counts = self._cluster, self._topics, self._partition_counts
            self._days = DaysTopic(cluster, topics, counts[topics.events], self._replication)
            await self._days.check()
            self._worker = KafkaWorker(cluster, topics, counts, host, self._days)
            try:
                await self._worker.run()
            finally:
                self._worker = None

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        """In place of `run`: `append` and `snapshots` work, and the process plans nothing."""
        quieten_libraries()
        self._partition_counts = await asyncio.to_thread(
            ensure_topics, self._cluster, self._topics, self._partitions, self._replication
        )
        self._connected.set()
        try:
            yield
        finally:
            self._connected.clear()
            await self._close_producer()

    async def append(
        self, events: Sequence[Event], dead_letters: Sequence[DeadLetter] = ()
    ) -> None:
        """Raises `KafkaUnavailable` unless all are acknowledged. Sending them again is safe."""
        if not self._connected.is_set():
            raise KafkaUnavailable(f"not connected to Kafka at {self._cluster.bootstrap}")
        topics = self._topics
        messages = [event_message(topics, event_json(one).encode(), one.id) for one in events]
        messages += (dead_letter_message(topics, letter) for letter in dead_letters)
        producer = None
        try:
            producer = await self._open_producer()
            await producer.write(messages)
        except BROKER_ERRORS as error:
            if producer is self._producer:
                await self._close_producer()  # Some errors leave a producer unusable for good.
            raise self._cluster.unavailable(error) from error

    async def snapshots(self, facility: str) -> AsyncGenerator[bytes | None, None]:
        await self._connected.wait()
        count = self._partition_counts[self._topics.events]
        codec = SnapshotCodec(self._topics, home_partition(facility, count), count)
        async with aclosing(follow_snapshots(self._cluster, codec, facility)) as snapshots:
            async for snapshot in snapshots:
                yield snapshot

    @property
    def waiting_for(self) -> str | None:
        return NOT_CONNECTED if self._worker is None else self._worker.waiting_for

    @property
    def ready(self) -> bool:
        return self.waiting_for is None

    @property
    def day_record_problem(self) -> str | None:
        return None if self._days is None else self._days.why_off or self._days.last_omission

    def archive_opener(self) -> ArchiveOpener:
        why_no_days = None if self._days is None else self._days.why_off
        return partial(open_kafka_archive, self._cluster, self._topics, why_no_days)

    def lag(self) -> dict[str, int]:
        """By the number of each partition that this process owns."""
        return {} if self._worker is None else self._worker.lag()

    async def _open_producer(self) -> Producer:
        async with asyncio.timeout(WRITE_SECONDS), self._producer_lock:
            if self._producer is None:
                opening = open_producer(self._cluster)
                self._producer = await self._producer_closer.enter_async_context(opening)
            return self._producer

    async def _close_producer(self) -> None:
        if self._producer is not None:
            self._producer = None
            await self._producer_closer.pop_all().aclose()
