"""Where each record goes: to its facility, on to another partition, or to the dead letters."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from aiokafka import ConsumerRecord

from schemas.rejection import Rejection
from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.messages import (
    ORIGIN_HEADER,
    Message,
    dead_letter_message,
    facility_of,
    origin_of,
)
from streams.kafka.topics import Topics, home_partition
from streams.letters import dead_letter
from streams.transport import Record


class Batch(NamedTuple):
    """All the records of a partition from offset `start` to just before `end`."""

    partition: int
    start: int
    end: int
    records: Sequence[ConsumerRecord]


@dataclass(slots=True)
class Routed:
    deliveries: dict[str, list[Record]] = field(default_factory=dict)
    strays: list[Message] = field(default_factory=list)
    """Forwarded records and dead letters."""
    rejections: list[str] = field(default_factory=list)


class Router:
    def __init__(
        self, topics: Topics, partition: int, partitions: int, served: Iterable[str]
    ) -> None:
        self._topics = topics
        self._partition = partition
        self._homes = {facility: home_partition(facility, partitions) for facility in served}
        self.residents = [facility for facility, home in self._homes.items() if home == partition]

    def route(
        self, batch: Batch, progress: PartitionCheckpoint, positions: Mapping[str, int]
    ) -> Routed:
        """Sort what is still due, and note it in `progress`. `positions` are the snapshots'."""
        routed = Routed()
        for record in batch.records:
            try:
                facility = facility_of(record.value)
            except Rejection as rejection:
                if progress.is_due(record.offset, None):
                    self._reject(record, rejection, routed)
                continue
            included = record.offset <= positions.get(facility, -1)
            if not included and progress.is_due(record.offset, facility):
                self._dispatch(record, facility, progress, routed)
        progress.advance(batch.end)
        return routed

    def _dispatch(
        self, record: ConsumerRecord, facility: str, progress: PartitionCheckpoint, routed: Routed
    ) -> None:
        home = self._homes.get(facility)
        if home == self._partition:
            progress.take(facility, record.offset)
            routed.deliveries.setdefault(facility, []).append(_delivery(record))
        elif home is not None:
            headers = [(ORIGIN_HEADER, origin_of(record).encode())]
            key = facility.encode()
            routed.strays.append(Message(self._topics.events, record.value, key, home, headers))
        else:
            progress.settle(facility, record.offset)  # It may have been served until a restart.
            detail = f"no facility {facility!r} is served here"
            self._reject(record, Rejection("unknown_facility", detail), routed, facility)

    def _reject(
        self,
        record: ConsumerRecord,
        rejection: Rejection,
        routed: Routed,
        facility: str | None = None,
    ) -> None:
        letter = dead_letter(rejection, record.value, origin_of(record))
        routed.strays.append(dead_letter_message(self._topics, letter, facility))
        routed.rejections.append(rejection.reason)


def records_of(facility: str, fetched: Iterable[ConsumerRecord]) -> list[Record]:
    """One facility's share of records that have been routed before."""
    records = []
    for record in fetched:
        with suppress(Rejection):
            if facility_of(record.value) == facility:
                records.append(_delivery(record))
    return records


def _delivery(record: ConsumerRecord) -> Record:
    return Record(record.value, origin_of(record), record.offset, _received(record))


def _received(record: ConsumerRecord) -> float:
    """On a topic made by someone else the stamp is the producer's, and may be anything."""
    now = time.time()
    stamp: float = (record.timestamp or 0) / 1000
    return stamp if 0 < stamp < now else now
