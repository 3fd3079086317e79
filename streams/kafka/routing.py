"""Where each record goes: to its facility, on to another partition, or to the dead letters."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from aiokafka import ConsumerRecord

from schemas.rejection import Rejection
from streams.dead_letters import dead_letter
from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.messages import (
    ORIGIN_HEADER,
    ProducerRecord,
    dead_letter_message,
    facility_of,
    origin_of,
)
from streams.kafka.topics import Topics, home_partition
from streams.transport import StreamRecord


class FetchedBatch(NamedTuple):
    """All the records of a partition from offset `start` to just before `end`."""

    partition: int
    start: int
    end: int
    records: Sequence[ConsumerRecord]


@dataclass(slots=True)
class RoutedBatch:
    """A batch's records, sorted into those for local facilities and those to write to Kafka."""

    deliveries: dict[str, list[StreamRecord]] = field(default_factory=dict)
    to_produce: list[ProducerRecord] = field(default_factory=list)
    """Forwarded records and dead letters."""
    rejections: list[str] = field(default_factory=list)


class RecordRouter:
    """Routes one partition's records by the facility that each names."""

    def __init__(
        self, topics: Topics, partition: int, partitions: int, served: Iterable[str]
    ) -> None:
        self._topics = topics
        self._partition = partition
        self._homes = {facility: home_partition(facility, partitions) for facility in served}
        self.local_facilities = [
            facility for facility, home in self._homes.items() if home == partition
        ]

    def route(
        self, batch: FetchedBatch, checkpoint: PartitionCheckpoint, positions: Mapping[str, int]
    ) -> RoutedBatch:
        """Routes the records not yet processed, and notes them in `checkpoint`.

        `positions` has, by facility, the offset of the last record that its snapshot includes.
        """
        routed = RoutedBatch()
        for record in batch.records:
            try:
                facility = facility_of(record.value)
            except Rejection as rejection:
                if checkpoint.needs_processing(record.offset, None):
                    self._reject(record, rejection, routed)
                continue
            included = record.offset <= positions.get(facility, -1)
            if not included and checkpoint.needs_processing(record.offset, facility):
                self._dispatch(record, facility, checkpoint, routed)
        checkpoint.advance(batch.end)
        return routed

    def _dispatch(
        self,
        record: ConsumerRecord,
        facility: str,
        checkpoint: PartitionCheckpoint,
        routed: RoutedBatch,
    ) -> None:
        home = self._homes.get(facility)
        if home == self._partition:
            checkpoint.mark_delivered(facility, record.offset)
            routed.deliveries.setdefault(facility, []).append(_delivery(record))
        elif home is not None:
            headers = [(ORIGIN_HEADER, origin_of(record).encode())]
            key = facility.encode()
            routed.to_produce.append(
                ProducerRecord(self._topics.events, record.value, key, home, headers)
            )
        else:
            checkpoint.mark_committed(
                facility, record.offset
            )  # It may have been served until a restart.
            detail = f"no facility {facility!r} is served here"
            self._reject(record, Rejection("unknown_facility", detail), routed, facility)

    def _reject(
        self,
        record: ConsumerRecord,
        rejection: Rejection,
        routed: RoutedBatch,
        facility: str | None = None,
    ) -> None:
        letter = dead_letter(rejection, record.value, origin_of(record))
        routed.to_produce.append(dead_letter_message(self._topics, letter, facility))
        routed.rejections.append(rejection.reason)


def records_of(facility: str, fetched: Iterable[ConsumerRecord]) -> list[StreamRecord]:
    """One facility's share of records that have been routed before."""
    records = []
    for record in fetched:
        with suppress(Rejection):
            if facility_of(record.value) == facility:
                records.append(_delivery(record))
    return records


def _delivery(record: ConsumerRecord) -> StreamRecord:
    return StreamRecord(record.value, origin_of(record), record.offset, _received(record))


def _received(record: ConsumerRecord) -> float:
    """On a topic made by someone else the stamp is the producer's, and may be anything."""
    now = time.time()
    stamp: float = (record.timestamp or 0) / 1000
    return stamp if 0 < stamp < now else now
