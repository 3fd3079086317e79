"""Writing events and following plans from outside the service, on kafka-python."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from streams.kafka.errors import KafkaFailure, KafkaUnavailable
from streams.kafka.logs import quieten_libraries
from streams.kafka.messages import event_message
from streams.kafka.topics import CONNECT_SECONDS, DEFAULT_PREFIX, Cluster, Topics, ensure_topics
from streams.kafka.transaction_markers import patch_kafka_python

__all__ = ["KafkaFailure", "KafkaUnavailable", "follow_plans", "send_events"]

_MAX_UNACKNOWLEDGED = 5000
_DELIVERY_SECONDS = 2 * CONNECT_SECONDS


def send_events(
    brokers: Cluster | str, payloads: Iterable[bytes], *, prefix: str = DEFAULT_PREFIX
) -> int:
    """Write each payload as it comes. Returns how many, once every one is acknowledged."""
    quieten_libraries()
    cluster, topics = _cluster(brokers), Topics(prefix)
    ensure_topics(cluster, topics)
    with cluster.explaining_errors():
        producer = KafkaProducer(
            **cluster.blocking_options,
            acks="all",
            enable_idempotence=True,
            linger_ms=5,
            max_block_ms=int(CONNECT_SECONDS * 1000),
            delivery_timeout_ms=int(_DELIVERY_SECONDS * 1000),
        )
        try:
            return _send_all(producer, topics, payloads)
        finally:
            producer.close(timeout=CONNECT_SECONDS)


def _cluster(brokers: Cluster | str) -> Cluster:
    """Bare addresses mean neither TLS nor SASL."""
    return Cluster(brokers) if isinstance(brokers, str) else brokers


def _send_all(producer: Any, topics: Topics, payloads: Iterable[bytes]) -> int:
    failures: list[Exception] = []
    count = 0
    for count, payload in enumerate(payloads, start=1):
        message = event_message(topics, payload, origin=f"send, record {count}")
        producer.send(**message._asdict()).add_errback(failures.append)
        if count % _MAX_UNACKNOWLEDGED == 0:
            producer.flush(_DELIVERY_SECONDS)  # The producer's own buffer has no bound.
        if failures:
            raise failures[0]
    producer.flush(_DELIVERY_SECONDS)
    if failures:
        raise failures[0]
    return count


def follow_plans(
    brokers: Cluster | str, *, prefix: str = DEFAULT_PREFIX, facility: str | None = None
) -> Iterator[bytes]:
    """The latest plan of each facility, or of one, and then each new plan as it is committed."""
    quieten_libraries()
    patch_kafka_python()
    cluster, topics = _cluster(brokers), Topics(prefix)
    count = ensure_topics(cluster, topics)[topics.plans]
    partitions = [TopicPartition(topics.plans, number) for number in range(count)]
    key = None if facility is None else facility.encode()
    options = {
        "isolation_level": "read_committed",
        "auto_offset_reset": "earliest",
        "enable_auto_commit": False,
    }
    with (
        cluster.explaining_errors(),
        closing(KafkaConsumer(**cluster.blocking_options, **options)) as consumer,
    ):
        consumer.assign(partitions)
        yield from _latest(consumer, partitions, key)
        while True:
            yield from (record.value for record in _poll(consumer, key, 1000) if record.value)


def _latest(consumer: Any, partitions: list[Any], key: bytes | None) -> list[bytes]:
    limit = CONNECT_SECONDS * 1000
    ends = consumer.end_offsets(partitions, limit)
    latest: dict[bytes | None, bytes | None] = {}
    while any((consumer.position(each, limit) or 0) < end for each, end in ends.items()):
        latest.update((record.key, record.value) for record in _poll(consumer, key, 50))
    return [plan for plan in latest.values() if plan]


def _poll(consumer: Any, key: bytes | None, wait_ms: int) -> list[Any]:
    batches = consumer.poll(timeout_ms=wait_ms)
    if not batches:
        # Polling a dead broker looks like a quiet floor; this raises instead.
        consumer.end_offsets(list(consumer.assignment()), CONNECT_SECONDS * 1000)
    return [record for batch in batches.values() for record in batch if key in (None, record.key)]
