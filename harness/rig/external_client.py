"""A service's Kafka topics, as a producer and a reader outside it see them."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from aiokafka import ConsumerRecord, TopicPartition

from harness.rig.audit import AuditedEvent, AuditedPlan, AuditTrail
from harness.rig.day_audit import stored_entries
from harness.rig.days import EventJson
from streams.kafka.archive import open_kafka_archive
from streams.kafka.messages import (
    ORIGIN_HEADER,
    POSITION_HEADER,
    VERSION_HEADER,
    ProducerRecord,
    header,
)
from streams.kafka.producer import BROKER_ERRORS, Producer, open_producer
from streams.kafka.reader import SEARCH_WAIT_MS, open_reader, read_latest, read_range
from streams.kafka.snapshots import FacilitySnapshot, SnapshotCodec, snapshot_key
from streams.kafka.tasks import background
from streams.kafka.topics import Cluster, Topics, ensure_topics, home_partition


class ExternalClient:
    """Produces events to a service's topics, and reads its output into the audit trails."""

    def __init__(
        self, address: str, prefix: str, partitions: int, trails: Sequence[AuditTrail]
    ) -> None:
        self.cluster, self.topics, self.partitions = Cluster(address), Topics(prefix), partitions
        self.options = ["--kafka", address, "--topic-prefix", prefix]
        self.on_plan: Callable[[str, bytes, float], None] = lambda *_: None
        """Is given the facility, the plan and when it was read."""
        self._trails = {each.facility.id: each for each in trails}
        self._read_to = dict.fromkeys(self._partitions_of(self.topics.plans), 0)
        self._producer: Producer | None = None
        self._opening = asyncio.Lock()
        self._producers = AsyncExitStack()

    @asynccontextmanager
    async def following_plans(self) -> AsyncIterator[None]:
        """As they come, since compaction removes them."""
        await asyncio.to_thread(ensure_topics, self.cluster, self.topics, self.partitions)
        async with self._producers, background(self._follow_plans()) as following:
            yield
            if following.done():
                following.result()

    def message(self, event: EventJson, *, misplaced: bool = False) -> ProducerRecord:
        home = self._home(event["facility"])
        partition = (home + 1) % self.partitions if misplaced else home
        key = event["facility"].encode()
        return ProducerRecord(self.topics.events, json.dumps(event).encode(), key, partition)

    async def produce(self, messages: Sequence[ProducerRecord]) -> bool:
        """Whether all were acknowledged."""
        producer = None
        try:
            async with self._opening:
                if self._producer is None:
                    opening = open_producer(self.cluster)
                    self._producer = await self._producers.enter_async_context(opening)
                producer = self._producer
            await producer.write(messages)
        except BROKER_ERRORS:
            if producer is self._producer:
                self._producer = None
                await self._producers.pop_all().aclose()
            return False
        return True

    async def snapshots(self) -> Mapping[str, FacilitySnapshot]:
        found: dict[str, FacilitySnapshot] = {}
        async with open_reader(self.cluster, SEARCH_WAIT_MS) as reader:
            for facility in self._trails:
                codec = SnapshotCodec(self.topics, self._home(facility), self.partitions)
                place = TopicPartition(self.topics.snapshots, codec.partition)
                latest, _ = await read_latest(reader, {place: [snapshot_key(facility)]})
                found |= codec.decode({key: each.value for key, each in latest.items()}).snapshots
        return found

    async def collect(self) -> None:
        """Complete the audit trails, once the workers have stopped."""
        snapshots = await self.snapshots()
        for facility, snapshot in snapshots.items():
            self._trails[facility].snapshot = snapshot.state
        async for record in self.read_topic(self.topics.events):
            facility = json.loads(record.value)["facility"]
            origin = f"{record.topic}[{record.partition}]@{record.offset}"
            if record.partition != self._home(facility):
                self._trails[facility].misplaced.append(origin)
            elif record.offset <= snapshots[facility].position:
                origin = header(record.headers, ORIGIN_HEADER) or origin
                stored = AuditedEvent(record.offset, origin, record.value)
                self._trails[facility].events.append(stored)
        async for record in self.read_topic(self.topics.dead_letters):
            letter = json.loads(record.value)
            owner = self._trails[json.loads(letter["payload"])["facility"]]
            owner.dead_letters.append((letter["origin"], letter["reason"]))
        async for record in self.read_topic(self.topics.plans, self._read_to):
            self._record_plan(record)
        await asyncio.to_thread(self._collect_days)

    async def read_topic(
        self, topic: str, starts: Mapping[Any, int] | None = None
    ) -> AsyncIterator[ConsumerRecord]:
        async with open_reader(self.cluster, SEARCH_WAIT_MS) as reader:
            for partition, end in (await reader.end_offsets(self._partitions_of(topic))).items():
                span = range(starts[partition] if starts else 0, end)
                async for records in read_range(reader, partition, span):
                    for record in records:
                        yield record

    def _collect_days(self) -> None:
        with open_kafka_archive(self.cluster, self.topics) as archive:
            for facility, trail in self._trails.items():
                trail.day_entries = stored_entries(archive, facility)

    async def _follow_plans(self) -> None:
        while True:
            with suppress(*BROKER_ERRORS):
                async with open_reader(self.cluster) as reader:
                    reader.assign(list(self._read_to))
                    for partition, offset in self._read_to.items():
                        reader.seek(partition, offset)
                    while True:
                        self._record_plan(await reader.getone())
            await asyncio.sleep(0.5)

    def _record_plan(self, record: ConsumerRecord) -> None:
        partition = TopicPartition(record.topic, record.partition)
        if record.offset >= self._read_to[partition]:
            self._read_to[partition] = record.offset + 1
            numbers = (header(record.headers, name) for name in (VERSION_HEADER, POSITION_HEADER))
            version, position = map(int, numbers)
            facility = record.key.decode()
            self._trails[facility].plans.append(AuditedPlan(version, position, record.value))
            self.on_plan(facility, record.value, time.monotonic())

    def _home(self, facility: str) -> int:
        return home_partition(facility, self.partitions)

    def _partitions_of(self, topic: str) -> list[TopicPartition]:
        count = 1 if topic == self.topics.dead_letters else self.partitions
        return [TopicPartition(topic, number) for number in range(count)]
