"""Faust, changed where it would lose events. This is the only file that knows its insides.

Faust drops records at a rebalance and commits offsets that it should not. So it is given no
tables, no producer and no acknowledgements, and its stream carries batches that say which
offsets they span. A dropped batch then shows as a gap, and is fetched again.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from faust.app.base import BootStrategy
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types.tuples import TP, ConsumerMessage, Message

from streams.kafka.producer import BROKER_ERRORS
from streams.kafka.routing import FetchedBatch
from streams.kafka.topics import Cluster

log = logging.getLogger(__name__)

SESSION_SECONDS = 6
"""How long a silent worker keeps its partitions: the least that a broker allows by default."""
BROKER_WAIT_SECONDS = 2


class ConsumerThread(driver.AIOKafkaConsumerThread):
    """Owns the consumer, on a thread of its own so that a busy planner misses no heartbeat."""

    app: "FaustApp"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._starts: dict[TopicPartition, int] = {}
        self._fetching: asyncio.Future[Any] | None = None

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        return AIOKafkaConsumer(
            **self.app.cluster.options,
            group_id=self.app.conf.id,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            isolation_level="read_committed",  # Faust's own would read aborted forwards.
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            max_poll_records=1000,
            fetch_max_wait_ms=250,  # A partition that is sought or resumed waits this long.
            heartbeat_interval_ms=1000,
            session_timeout_ms=SESSION_SECONDS * 1000,
            rebalance_timeout_ms=20_000,
            request_timeout_ms=30_000,
        )

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        consumer = self._ensure_consumer()
        consumer.pause(*consumer.assignment())
        self._starts.clear()
        await super().on_partitions_assigned(assigned, generation_id)

    def read_from(self, partition: TopicPartition, offset: int) -> None:
        consumer = self._ensure_consumer()
        if partition in consumer.assignment():
            consumer.seek(partition, offset)
            consumer.resume(partition)
            self._starts[partition] = offset

    def set_paused(self, partition: TopicPartition, paused: bool) -> None:
        consumer = self._ensure_consumer()
        if partition in consumer.assignment() and partition in self._starts:
            (consumer.pause if paused else consumer.resume)(partition)

    async def fetch(self, seconds: float) -> list[FetchedBatch]:
        """A batch for every partition being read, so that even a lost last one is noticed."""
        consumer = self._ensure_consumer()
        self._fetching = asyncio.ensure_future(self._fetch(consumer, seconds))
        await asyncio.wait([self._fetching])
        return [] if self._fetching.cancelled() else self._fetching.result()

    async def _fetch(self, consumer: AIOKafkaConsumer, seconds: float) -> list[FetchedBatch]:
        fetched = await consumer.getmany(timeout_ms=seconds * 1000)
        batches = []
        # No await from here on: a seek must not come between the records and their offsets.
        for partition in self._starts.keys() & consumer.assignment():
            state = consumer._subscription.subscription.assignment.state_value(partition)
            if state.has_valid_position:
                start, end = self._starts[partition], state.position
                batches.append(
                    FetchedBatch(partition.partition, start, end, fetched.get(partition, []))
                )
                self._starts[partition] = end
        return batches

    async def commit_offset(self, partition: TopicPartition, offset: int) -> bool:
        try:
            async with asyncio.timeout(BROKER_WAIT_SECONDS):
                await self._ensure_consumer().commit({partition: offset})
        except BROKER_ERRORS as error:
            log.debug("The group's offset for %s was not recorded: %r", partition, error)
            return False
        return True

    async def stop(self) -> None:
        """Faust overlooks a thread that is still starting, and the process then never exits."""
        if self._thread_running is not None:
            await asyncio.wait([self._thread_running])
        await super().stop()

    def _stopped_set(self) -> None:
        with suppress(RuntimeError):  # After a crash, the thread may have closed its loop already.
            super()._stopped_set()

    async def on_thread_stop(self) -> None:
        """Faust would wait out the last fetch, and for ever for a broker that is away."""
        if self._fetching is not None:
            self._fetching.cancel()
        stopping = asyncio.ensure_future(super().on_thread_stop())
        await asyncio.wait([stopping], timeout=BROKER_WAIT_SECONDS)
        if not stopping.done() and self._consumer is not None:
            await self._consumer._client.close()


class BatchMessage(ConsumerMessage):
    """All of one fetch, since each message costs Faust several turns of the event loop.

    It is always at offset 0, since Faust drops a message that is behind one it has seen.
    """

    def __init__(self, through: TP, batches: list[FetchedBatch], generation: int) -> None:
        super().__init__(through.topic, through.partition, 0, 0.0, 0, None, None, b"", None)
        self.generation_id = generation
        self.batches = batches


class BatchConsumer(driver.Consumer):
    """Faust's consumer, changed to yield each fetch as one `BatchMessage`."""

    _thread: ConsumerThread

    def _new_consumer_thread(self) -> ConsumerThread:
        return ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, Message]]:  # noqa: ASYNC109
        if not self.flow_active:
            await self.wait(self.can_resume_flow.wait())
        batches = await self._thread.call_thread(self._thread.fetch, timeout)
        if batches and (active := self._get_active_partitions()):
            message = BatchMessage(min(active), batches, self.app.consumer_generation_id)
            yield message.tp, message

    async def perform_seek(self) -> None:
        """Does nothing: the stored checkpoint says where to read from, not the group's offset."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Does nothing: Faust would report a partition as stuck, since it commits no offsets
        itself.
        """


class _NoTables(TableManager):
    async def on_start(self) -> None:
        """Faust sleeps for a second here, in case tables are yet to be declared."""
        await self._update_channels()
        await self.recovery.start()


class _NoProducer(BootStrategy):
    enable_kafka_producer = False


class FaustApp(faust.App):
    """A Faust application with no tables, producer, web server or files."""

    BootStrategy = _NoProducer

    def __init__(self, cluster: Cluster, group: str) -> None:
        self.cluster = cluster
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            broker=[f"kafka://{server}" for server in cluster.servers],
            store="memory://",
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            TableManager=_NoTables,
        )

    def _new_consumer(self) -> BatchConsumer:
        return BatchConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            beacon=self.beacon,
            loop=self.loop,
        )

    def _create_directories(self) -> None:
        """Does nothing: nothing is stored on disk."""
