"""Owning one partition: fence the last owner, recover, feed its facilities and commit for them."""

import asyncio
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from aiokafka import TopicPartition

from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.errors import START_AFRESH, KafkaFailure
from streams.kafka.facility_buffer import FacilityBuffer
from streams.kafka.group import Group
from streams.kafka.messages import dead_letter_message, plan_message
from streams.kafka.producer import BROKER_ERRORS, open_producer
from streams.kafka.reader import SEARCH_WAIT_MS, open_reader, read_latest
from streams.kafka.routing import Batch, Router
from streams.kafka.snapshots import PROGRESS_KEY, Snapshot, SnapshotCodec, Stored, snapshot_key
from streams.kafka.tasks import background, first_of
from streams.kafka.topics import Cluster, Topics
from streams.kafka.writer import Writer
from streams.transport import Commit, Host, OwnershipLost

log = logging.getLogger(__name__)

RETRY_SECONDS = 1.5
"""Over a heartbeat, so that a worker that lost its place hears so before it fences the heir."""
MAX_FAILED_COMMITS = 5
_MAX_QUEUED_BATCHES = 8
_OFFSET_SECONDS = 1.0


class Setting(NamedTuple):
    """What a worker's partitions have in common."""

    cluster: Cluster
    topics: Topics
    partitions: int
    host: Host
    group: Group


@dataclass(slots=True)
class FacilityStore:
    facility: str
    position: int
    codec: SnapshotCodec
    progress: PartitionCheckpoint
    writer: Writer

    async def commit(self, commit: Commit) -> None:
        position = self.position if commit.position is None else commit.position
        topics = self.codec.topics
        messages = [self.codec.snapshot_message(self.facility, Snapshot(commit.snapshot, position))]
        messages += [plan_message(topics, commit.plan, position)] if commit.plan else []
        messages += (dead_letter_message(topics, one, self.facility) for one in commit.dead_letters)
        self.position = position
        self.progress.settle(self.facility, position)
        await self.writer.write(messages)


class Partition:
    def __init__(self, setting: Setting, number: int) -> None:
        self._cluster, self._topics, count, self._host, self._group = setting
        self._number = number
        self._events = TopicPartition(self._topics.events, number)
        self._codec = SnapshotCodec(self._topics, number, count)
        self._router = Router(self._topics, number, count, self._host.facilities)
        self._inbox: asyncio.Queue[Batch] = asyncio.Queue()
        self._paused = False
        self._writer: Writer | None = None
        self._failed_commits = 0
        self._recorded: int | None = None
        self._lanes: dict[str, FacilityBuffer] = {}
        self._progress: PartitionCheckpoint | None = None
        """None unless the partition is being served."""
        self._backlog_end = 0

    def __str__(self) -> str:
        return f"partition {self._number} of {self._topics.events}"

    @property
    def caught_up(self) -> bool:
        """The host has been given every record that was there when the partition was taken."""
        end = self._backlog_end
        if self._progress is None or self._progress.next < end:
            return False
        return not any(lane.holds_before(end) for lane in self._lanes.values())

    @property
    def durable(self) -> int | None:
        return None if self._writer is None else self._writer.durable

    def offer(self, batch: Batch) -> None:
        """Never waits, so that a flood on one partition does not hold up the others."""
        if self._progress is None or (batch.start == batch.end and not self._inbox.empty()):
            return
        self._inbox.put_nowait(batch)
        if self._inbox.qsize() >= _MAX_QUEUED_BATCHES:
            self._pause(True)

    async def run(self) -> None:
        """Until cancelled. Whatever goes wrong at the broker, start again from what it holds."""
        while True:
            try:
                await self._own()
            except (OwnershipLost, *BROKER_ERRORS) as error:
                if self._failed_commits >= MAX_FAILED_COMMITS:
                    raise KafkaFailure(f"every commit for {self} fails: {error!r}") from error
                log.warning("Recovering %s from its snapshots after %r", self, error)
            await asyncio.sleep(RETRY_SECONDS)

    async def _own(self) -> None:
        fence = self._topics.transactional_id(self._number)
        async with open_producer(self._cluster, fence) as producer:
            stored = await self._recover()  # Only now can nobody else add to it.
            self._writer = writer = Writer(producer, self._codec, stored.progress)
            try:
                async with background(writer.run()) as writing:
                    await self._serve(stored, writer, writing)
            finally:
                self._failed_commits = 0 if writer.transactions else self._failed_commits + 1

    async def _recover(self) -> Stored:
        events, snapshots = self._events, TopicPartition(self._topics.snapshots, self._number)
        keys = [PROGRESS_KEY, *map(snapshot_key, self._router.residents)]
        async with open_reader(self._cluster, SEARCH_WAIT_MS) as reader:
            first = (await reader.beginning_offsets([events]))[events]
            self._backlog_end = end = (await reader.end_offsets([events]))[events]
            latest, _ = await read_latest(reader, {snapshots: keys})
        stored = self._codec.decode({key: record.value for key, record in latest.items()})
        if stored.progress.read > end:
            raise KafkaFailure(
                f"{self} ends at offset {end}, but its snapshots reach {stored.progress.read}. "
                f"If the topic was made anew, {START_AFRESH}"
            )
        if latest and stored.progress.next < first:
            log.error("Offsets %d to %d of %s expired unread", stored.progress.next, first, self)
        stored.progress.advance(first)
        return stored

    async def _serve(self, stored: Stored, writer: Writer, writing: asyncio.Task[None]) -> None:
        positions = {facility: each.position for facility, each in stored.snapshots.items()}
        assigned = []
        try:
            for facility in self._router.residents:
                state, position = stored.snapshots.get(facility, (None, -1))
                store = FacilityStore(facility, position, self._codec, stored.progress, writer)
                assigned.append(facility)
                await self._host.assign(facility, state, store)
            self._inbox = asyncio.Queue()
            self._seek(stored.progress.next)
            self._progress = stored.progress
            self._lanes = {
                name: FacilityBuffer(self._cluster, self._events, name, self._host)
                for name in assigned
            }
            lanes = [lane.run() for lane in self._lanes.values()]
            feeding = self._feed(stored.progress, positions, writer)
            await first_of(feeding, *lanes, self._keep_recording_offset(), asyncio.wait([writing]))
            await writing
        finally:
            self._progress = None
            self._pause(True)
            # The writer outlives this, so that a facility can finish the commit that it began.
            await asyncio.gather(*map(self._host.revoke, assigned))
            if not writing.done():
                await self._record_offset()

    async def _feed(
        self, progress: PartitionCheckpoint, positions: Mapping[str, int], writer: Writer
    ) -> None:
        while True:
            if self._inbox.empty():
                self._pause(False)
            batch = await self._inbox.get()
            if batch.end < batch.start:  # New events would be taken for ones already read.
                raise OwnershipLost(f"{self} went back from offset {batch.start}")
            if batch.start > progress.next:
                self._seek(progress.next)  # Faust dropped the batch before this one.
                continue
            routed = self._router.route(batch, progress, positions)
            for facility, records in routed.deliveries.items():
                self._lanes[facility].offer(records)
            if routed.strays:
                await writer.write(routed.strays)
            for reason in routed.rejections:
                self._host.count_rejection(reason)
            await asyncio.sleep(0)  # Getting from a queue that is not empty does not yield.

    def _seek(self, offset: int) -> None:
        self._paused = False
        self._group.seek(self._number, offset)

    def _pause(self, paused: bool) -> None:
        if paused != self._paused:
            self._paused = paused
            self._group.pause(self._number, paused)

    async def _keep_recording_offset(self) -> None:
        while True:
            await self._record_offset()
            await asyncio.sleep(_OFFSET_SECONDS)

    async def _record_offset(self) -> None:
        offset = self.durable
        if offset is None or offset == self._recorded:
            return
        if await self._group.record_offset(self._number, offset):
            self._recorded = offset
