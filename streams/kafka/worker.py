"""One process's share of the work: the partitions that the group gives it, and all the plans."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import aclosing

from aiokafka import ConsumerRecord, TopicPartition

from streams.kafka.days_topic import DaysTopic
from streams.kafka.errors import NEW_PREFIX_ADVICE, NOT_CONNECTED, KafkaFailure
from streams.kafka.group import ConsumerGroup
from streams.kafka.messages import VERSION_HEADER, header
from streams.kafka.partition import RETRY_SECONDS, PartitionProcessor, WorkerContext
from streams.kafka.producer import BROKER_ERRORS
from streams.kafka.reader import follow, open_reader
from streams.kafka.routing import FetchedBatch
from streams.kafka.tasks import cancel, first_of
from streams.kafka.topics import Cluster, Topics, home_partition
from streams.transport import PublishedPlan, TransportHost

log = logging.getLogger(__name__)

_PROBE_SECONDS = 1.0
_PROBE_TIMEOUT_SECONDS = 3.0


class KafkaWorker:
    """Runs a `PartitionProcessor` for each assigned partition, and follows all the plans."""

    def __init__(
        self,
        cluster: Cluster,
        topics: Topics,
        counts: Mapping[str, int],
        host: TransportHost,
        days: DaysTopic,
    ) -> None:
        if counts[topics.snapshots] != counts[topics.events]:
            raise KafkaFailure(
                f"{topics.events} has {counts[topics.events]} partitions and {topics.snapshots} "
                f"has {counts[topics.snapshots]}: they must have the same number"
            )
        self._cluster, self._topics, self._partition_counts, self._host = (
            cluster,
            topics,
            counts,
            host,
        )
        self._group = ConsumerGroup(cluster, topics, self)
        self._context = WorkerContext(
            cluster, topics, counts[topics.events], host, self._group, days
        )
        self._owned: dict[int, PartitionProcessor] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._failures: asyncio.Queue[BaseException] = asyncio.Queue()
        self._end_offsets: dict[int, int] = {}
        self._versions: dict[str, int] = {}
        self._in_group = self._connected = self._has_plans = self._stopping = False

    @property
    def waiting_for(self) -> str | None:
        if not self._connected:
            return NOT_CONNECTED
        if not self._in_group:
            return "the workers are sharing out the partitions"
        if behind := [str(number) for number, each in self._owned.items() if not each.caught_up]:
            return f"partitions of {self._topics.events} are recovering: {', '.join(behind)}"
        return None if self._has_plans else "the plans are being read"

    def lag(self) -> dict[str, int]:
        return {
            str(number): max(0, self._end_offsets[number] - durable_offset)
            for number, partition in self._owned.items()
            if number in self._end_offsets
            and (durable_offset := partition.durable_offset) is not None
        }

    async def run(self) -> None:
        try:
            await first_of(self._group.run(), self._follow_plans(), self._probe(), self._failure())
        finally:
            self._stopping = True
            await self.on_revoked()
            await self._group.leave()

    def on_assigned(self, partitions: Sequence[int]) -> None:
        if self._stopping:
            return
        if any(number >= self._context.partitions for number in partitions):
            raise KafkaFailure(
                f"partitions were added to {self._topics.events} while it was in use"
            )
        for number in set(partitions) - self._owned.keys():
            self._owned[number] = partition = PartitionProcessor(self._context, number)
            self._tasks.append(asyncio.create_task(partition.run()))
            self._tasks[-1].add_done_callback(self._note_failure)
        self._in_group = True
        log.info("Working on partitions %s of %s", list(partitions), self._topics.events)

    async def on_revoked(self) -> None:
        self._in_group = False
        await cancel(self._tasks)
        self._owned, self._tasks = {}, []

    def on_batch(self, batch: FetchedBatch) -> None:
        if partition := self._owned.get(batch.partition):
            partition.offer(batch)

    def _note_failure(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._failures.put_nowait(error)

    async def _failure(self) -> None:
        raise await self._failures.get()

    async def _follow_plans(self) -> None:
        topic, wanted = self._topics.plans, defaultdict(set)
        for facility in self._host.facilities:
            home = TopicPartition(topic, home_partition(facility, self._partition_counts[topic]))
            wanted[home].add(facility.encode())
        while True:
            try:
                async with aclosing(follow(self._cluster, wanted)) as updates:
                    async for records in updates:
                        self._announce(records)
                        self._has_plans = True
            except BROKER_ERRORS as error:
                log.warning("Reading %s again after %r", topic, error)
            self._has_plans = False
            await asyncio.sleep(RETRY_SECONDS)

    def _announce(self, records: Iterable[ConsumerRecord]) -> None:
        for record in records:
            facility = record.key.decode()
            version = header(record.headers, VERSION_HEADER) or ""
            if record.value and version.isdecimal():
                self._check_version_order(facility, int(version))
                self._host.announce(PublishedPlan(facility, int(version), record.value))

    def _check_version_order(self, facility: str, version: int) -> None:
        """The host ignores old versions, and so would serve its last plan for ever."""
        if version < (last := self._versions.get(facility, 0)):
            raise KafkaFailure(
                f"the plans of {facility} went back from version {last} to {version}, "
                f"so Kafka has lost what was stored: {NEW_PREFIX_ADVICE}"
            )
        self._versions[facility] = version

    async def _probe(self) -> None:
        """Ask where the events end: that gives the lag, and shows whether the brokers answer."""
        topic = self._topics.events
        while True:
            try:
                async with open_reader(self._cluster) as reader:
                    while True:
                        asked = [TopicPartition(topic, number) for number in self._owned or [0]]
                        async with asyncio.timeout(_PROBE_TIMEOUT_SECONDS):
                            ends = await reader.end_offsets(asked)
                        self._end_offsets = {each.partition: end for each, end in ends.items()}
                        self._connected = True
                        await asyncio.sleep(_PROBE_SECONDS)
            except BROKER_ERRORS as error:
                if self._connected:
                    log.warning("%s", self._cluster.unavailable(error))
                self._connected = False
            await asyncio.sleep(_PROBE_SECONDS)
