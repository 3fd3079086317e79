"""Owning one partition: fence the last owner, recover, feed its facilities and commit for them."""

import asyncio
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from aiokafka import TopicPartition

from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.day_writer import DayWriter, recover_day_writers
from streams.kafka.days_topic import DaysTopic
from streams.kafka.errors import NEW_PREFIX_ADVICE, KafkaFailure
from streams.kafka.facility_buffer import FacilityBuffer
from streams.kafka.group import ConsumerGroup
from streams.kafka.messages import dead_letter_message, plan_message
from streams.kafka.producer import BROKER_ERRORS, open_producer
from streams.kafka.reader import SEARCH_WAIT_MS, open_reader, read_latest
from streams.kafka.routing import FetchedBatch, RecordRouter
from streams.kafka.snapshots import (
    CHECKPOINT_KEY,
    FacilitySnapshot,
    PartitionState,
    SnapshotCodec,
    snapshot_key,
)
from streams.kafka.tasks import background, first_of
from streams.kafka.topics import Cluster, Topics
from streams.kafka.writer import TransactionWriter
from streams.transport import Commit, OwnershipLost, TransportHost

log = logging.getLogger(__name__)

RETRY_SECONDS = 1.5
"""Longer than a heartbeat, so that a worker learns that it has lost a partition before it fences
the new owner.
"""
MAX_FAILED_COMMITS = 5
_MAX_QUEUED_BATCHES = 8
_OFFSET_SECONDS = 1.0


class WorkerContext(NamedTuple):
    """What a worker's partitions have in common."""

    cluster: Cluster
    topics: Topics
    partitions: int
    host: TransportHost
    group: ConsumerGroup
    days: DaysTopic


@dataclass(slots=True)
class FacilityStore:
    """Commits one facility's results in its partition's transaction."""

    facility: str
    position: int
    codec: SnapshotCodec
    checkpoint: PartitionCheckpoint
    writer: TransactionWriter
    days: DayWriter

    async def commit(self, commit: Commit) -> None:
        position = self.position if commit.position is None else commit.position
        topics = self.codec.topics
        messages = [
            self.codec.snapshot_message(self.facility, FacilitySnapshot(commit.snapshot, position))
        ]
        messages += [plan_message(topics, commit.plan, position)] if commit.plan else []
        messages += (dead_letter_message(topics, one, self.facility) for one in commit.dead_letters)
        try:
            pages = await self.days.changed_pages(commit)
        except BROKER_ERRORS as error:
            raise self.writer.fail(error) from error
        messages += self.days.messages(pages)
        self.position = position
        self.checkpoint.mark_committed(self.facility, position)
        await self.writer.write(messages)
        self.days.mark_stored(pages)


class PartitionProcessor:
    """Recovers one assigned partition of the events topic, and routes its records to facilities."""

    def __init__(self, context: WorkerContext, number: int) -> None:
        self._cluster, self._topics, count, self._host, self._group, self._days = context
        self._number = number
        self._events = TopicPartition(self._topics.events, number)
        self._codec = SnapshotCodec(self._topics, number, count)
        self._router = RecordRouter(self._topics, number, count, self._host.facilities)
        self._inbox: asyncio.Queue[FetchedBatch] = asyncio.Queue()
        self._paused = False
        self._writer: TransactionWriter | None = None
        self._failed_commits = 0
        self._committed_offset: int | None = None
        self._buffers: dict[str, FacilityBuffer] = {}
        self._checkpoint: PartitionCheckpoint | None = None
        """None unless the partition is being served."""
        self._backlog_end = 0

    def __str__(self) -> str:
        return f"partition {self._number} of {self._topics.events}"

    @property
    def caught_up(self) -> bool:
        """The host has been given every record that was there when the partition was taken."""
        end = self._backlog_end
        if self._checkpoint is None or self._checkpoint.next_offset < end:
            return False
        return not any(buffer.holds_before(end) for buffer in self._buffers.values())

    @property
    def durable_offset(self) -> int | None:
        return None if self._writer is None else self._writer.durable_offset

    def offer(self, batch: FetchedBatch) -> None:
        """Never waits, so that a flood on one partition does not hold up the others."""
        if self._checkpoint is None or (batch.start == batch.end and not self._inbox.empty()):
            return
        self._inbox.put_nowait(batch)
        if self._inbox.qsize() >= _MAX_QUEUED_BATCHES:
            self._pause(True)

    async def run(self) -> None:
        """Runs until cancelled.

        After any broker error, it recovers again from the stored snapshots.
        """
        failure: Exception | None = None
        while True:
            try:
                await self._own(failure)
            except (OwnershipLost, *BROKER_ERRORS) as error:
                if self._failed_commits >= MAX_FAILED_COMMITS:
                    raise KafkaFailure(f"every commit for {self} fails: {error!r}") from error
                log.warning("Recovering %s from its snapshots after %r", self, error)
                failure = error
            await asyncio.sleep(RETRY_SECONDS)

    async def _own(self, last_failure: Exception | None) -> None:
        transactional_id = self._topics.transactional_id(self._number)
        async with open_producer(self._cluster, transactional_id) as producer:
            if last_failure is not None and self._router.local_facilities:
                await self._days.check(last_failure)  # The record must not hold up the plans.
            # Read only after fencing, when the previous owner can no longer write.
            stored = await self._recover()
            days = await recover_day_writers(
                self._days, self._router.local_facilities, self._number
            )
            self._writer = writer = TransactionWriter(producer, self._codec, stored.checkpoint)
            try:
                async with background(writer.run()) as writing:
                    await self._serve(stored, days, writer, writing)
            finally:
                self._failed_commits = 0 if writer.transactions else self._failed_commits + 1

    async def _recover(self) -> PartitionState:
        events, snapshots = self._events, TopicPartition(self._topics.snapshots, self._number)
        keys = [CHECKPOINT_KEY, *map(snapshot_key, self._router.local_facilities)]
        async with open_reader(self._cluster, SEARCH_WAIT_MS) as reader:
            first = (await reader.beginning_offsets([events]))[events]
            self._backlog_end = end = (await reader.end_offsets([events]))[events]
            latest, _ = await read_latest(reader, {snapshots: keys})
        stored = self._codec.decode({key: record.value for key, record in latest.items()})
        if (read := stored.checkpoint.read_offset) > end:
            raise KafkaFailure(
                f"{self} ends at offset {end}, but its snapshots reach {read}. "
                f"If the topic was made anew, {NEW_PREFIX_ADVICE}"
            )
        if latest and stored.checkpoint.next_offset < first:
            log.error(
                "Offsets %d to %d of %s expired unread", stored.checkpoint.next_offset, first, self
            )
        stored.checkpoint.advance(first)
        return stored

    async def _serve(
        self,
        stored: PartitionState,
        days: Mapping[str, DayWriter],
        writer: TransactionWriter,
        writing: asyncio.Task[None],
    ) -> None:
        positions = {facility: each.position for facility, each in stored.snapshots.items()}
        assigned = []
        try:
            for facility in self._router.local_facilities:
                state, position = stored.snapshots.get(facility, (None, -1))
                store = FacilityStore(
                    facility, position, self._codec, stored.checkpoint, writer, days[facility]
                )
                assigned.append(facility)
                await self._host.assign(facility, state, store)
            self._inbox = asyncio.Queue()
            self._seek(stored.checkpoint.next_offset)
            self._checkpoint = stored.checkpoint
            self._buffers = {
                name: FacilityBuffer(self._cluster, self._events, name, self._host)
                for name in assigned
            }
            draining = [buffer.run() for buffer in self._buffers.values()]
            routing = self._route_batches(stored.checkpoint, positions, writer)
            await first_of(
                routing, *draining, self._commit_offset_periodically(), asyncio.wait([writing])
            )
            await writing
        finally:
            self._checkpoint = None
            self._pause(True)
            # The writer outlives this, so that a facility can finish the commit that it began.
            await asyncio.gather(*map(self._host.revoke, assigned))
            if not writing.done():
                await self._commit_offset()

    async def _route_batches(
        self,
        checkpoint: PartitionCheckpoint,
        positions: Mapping[str, int],
        writer: TransactionWriter,
    ) -> None:
        while True:
            if self._inbox.empty():
                self._pause(False)
            batch = await self._inbox.get()
            if batch.end < batch.start:  # New events would be taken for ones already read.
                raise OwnershipLost(f"{self} went back from offset {batch.start}")
            if batch.start > checkpoint.next_offset:
                self._seek(checkpoint.next_offset)  # Faust dropped the batch before this one.
                continue
            routed = self._router.route(batch, checkpoint, positions)
            for facility, records in routed.deliveries.items():
                self._buffers[facility].offer(records)
            if routed.to_produce:
                await writer.write(routed.to_produce)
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

    async def _commit_offset_periodically(self) -> None:
        while True:
            await self._commit_offset()
            await asyncio.sleep(_OFFSET_SECONDS)

    async def _commit_offset(self) -> None:
        offset = self.durable_offset
        if offset is None or offset == self._committed_offset:
            return
        if await self._group.commit_offset(self._number, offset):
            self._committed_offset = offset
