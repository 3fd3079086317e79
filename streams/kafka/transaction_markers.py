"""Reading past a transaction marker that compaction has emptied.

A broker keeps such a batch, with no record in it, a day or more after a worker died in a
transaction. Java's client skips it. aiokafka 0.14 and kafka-python 3.0 raise, at every attempt.
"""

from typing import Any

_ABORT_KEY = b"\x00\x00\x00\x00"  # Its version and its type, two bytes each.


def patch_aiokafka() -> None:
    from aiokafka.consumer.fetcher import PartitionRecords

    PartitionRecords._contains_abort_marker = _contains_abort_marker


def patch_kafka_python() -> None:
    from kafka.consumer.fetcher import Fetcher

    Fetcher.PartitionRecords._contains_abort_marker = _contains_abort_marker


def _contains_abort_marker(_: object, batch: Any) -> bool:
    marker = next(batch, None) if batch.is_control_batch else None
    return marker is not None and bytes(marker.key).startswith(_ABORT_KEY)
