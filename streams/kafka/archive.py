"""Reading the topics from outside the consumer group. It creates nothing and commits nothing."""

import time
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import date
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from schemas.days import DayEntry, EntryKind
from streams.archive import NoDayRecord, StoredPlan, StoredRecord
from streams.kafka.day_reader import DayReader
from streams.kafka.errors import KafkaFailure
from streams.kafka.logs import quieten_libraries
from streams.kafka.messages import POSITION_HEADER, VERSION_HEADER, header, origin_of
from streams.kafka.topics import CONNECT_SECONDS, Cluster, Topics, home_partition
from streams.kafka.transaction_markers import patch_kafka_python

_PAGE = 2000
_LIMIT_MS = int(CONNECT_SECONDS * 1000)


class KafkaArchive:
    """The `Archive` of a service's Kafka topics."""

    def __init__(
        self, consumer: Any, cluster: Cluster, topics: Topics, why_no_days: str | None
    ) -> None:
        self._consumer = consumer
        self._cluster = cluster
        self._topics = topics
        self._why_no_days = why_no_days

    def dead_letters(self) -> Iterator[bytes]:
        return (record.value for record in self._read_topic(self._topics.dead_letters))

    def plans(self) -> Iterator[StoredPlan]:
        for record in self._read_topic(self._topics.plans):
            version, position = (
                header(record.headers, name) for name in (VERSION_HEADER, POSITION_HEADER)
            )
            if record.key and version and position:
                yield StoredPlan(record.key.decode(), int(version), int(position), record.value)

    def records_back_from(self, facility: str, position: int) -> Iterator[StoredRecord]:
        """Records of the other facilities on its partition are among them."""
        partitions = self._partitions(self._topics.events)
        home = partitions[home_partition(facility, len(partitions))]
        first, end = self._span(home)
        for stop in range(min(position + 1, end), first, -_PAGE):
            for record in reversed(list(self._read(home, max(first, stop - _PAGE), stop))):
                yield StoredRecord(record.offset, origin_of(record), record.value)

    def day_entries(
        self, facility: str, first: date, last: date, kinds: Collection[EntryKind]
    ) -> Iterator[DayEntry]:
        return self._days().entries(facility, first, last, kinds)

    def recorded_facilities(self) -> list[str]:
        return self._days().facilities()

    def _days(self) -> DayReader:
        if self._why_no_days is not None:
            raise NoDayRecord(self._why_no_days)
        return DayReader(
            self._cluster, self._topics.days, len(self._partitions(self._topics.events))
        )

    def _read_topic(self, topic: str) -> Iterator[Any]:
        for partition in self._partitions(topic):
            yield from self._read(partition, *self._span(partition))

    def _partitions(self, topic: str) -> list[Any]:
        numbers = self._consumer.partitions_for_topic(topic)
        if not numbers:
            raise KafkaFailure(
                f"Kafka at {self._cluster.bootstrap} has no topic {topic}; check --topic-prefix"
            )
        return [TopicPartition(topic, number) for number in sorted(numbers)]

    def _span(self, partition: Any) -> tuple[int, int]:
        first = self._consumer.beginning_offsets([partition], _LIMIT_MS)[partition]
        return first, self._consumer.end_offsets([partition], _LIMIT_MS)[partition]

    def _read(self, partition: Any, start: int, stop: int) -> Iterator[Any]:
        self._consumer.assign([partition])
        self._consumer.seek(partition, start)
        at, last_progress_at = start, time.monotonic()
        while at < stop:
            # Transaction markers move the position and return nothing, so wait briefly.
            records = self._consumer.poll(timeout_ms=50).get(partition, ())
            yield from (record for record in records if record.offset < stop and record.value)
            if (reached := self._consumer.position(partition, _LIMIT_MS) or 0) > at:
                at, last_progress_at = reached, time.monotonic()
            elif time.monotonic() - last_progress_at > CONNECT_SECONDS:
                raise self._cluster.unavailable(TimeoutError(f"reading {partition.topic}"))


@contextmanager
def open_kafka_archive(
    cluster: Cluster, topics: Topics, why_no_days: str | None = None
) -> Iterator[KafkaArchive]:
    """Raises `KafkaFailure`, also for what goes wrong while it is read.

    A worker that records no days gives `why_no_days`, so that stale ones are not served.
    """
    quieten_libraries()
    patch_kafka_python()
    options = {
        "isolation_level": "read_committed",
        "auto_offset_reset": "earliest",
        "enable_auto_commit": False,
        "allow_auto_create_topics": False,
        "fetch_max_wait_ms": 20,
    }
    with (
        cluster.explaining_errors(),
        closing(KafkaConsumer(**cluster.blocking_options, **options)) as consumer,
    ):
        yield KafkaArchive(consumer, cluster, topics, why_no_days)
