"""The snapshot topic. Its partition N holds all that is known of partition N of the events.

A value is one line of JSON, which names the format, and then for a facility its state in zlib.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.errors import KafkaFailure
from streams.kafka.messages import ProducerRecord, check_size
from streams.kafka.topics import Topics

FORMAT = 1
_FACILITY = b"facility/"
CHECKPOINT_KEY = b"progress"


def snapshot_key(facility: str) -> bytes:
    return _FACILITY + facility.encode()


class FacilitySnapshot(NamedTuple):
    """A facility's serialised state, and how much of the events partition it includes."""

    state: bytes
    position: int
    """The offset of the last event that it includes, or -1."""


class PartitionState(NamedTuple):
    """All that is stored for one partition: its checkpoint, and its facilities' snapshots."""

    checkpoint: PartitionCheckpoint
    snapshots: dict[str, FacilitySnapshot]


class SnapshotCodec(NamedTuple):
    """Encodes and decodes the records of one partition of the snapshot topic."""

    topics: Topics
    partition: int
    partitions: int

    def snapshot_message(self, facility: str, snapshot: FacilitySnapshot) -> ProducerRecord:
        # The agent has compressed what can be, so a second pass would only cost time.
        body = zlib.compress(snapshot.state, level=0)
        check_size(body, f"the compressed snapshot of {facility}")
        return self._message(snapshot_key(facility), {"position": snapshot.position}, body)

    def checkpoint_message(self, checkpoint: PartitionCheckpoint) -> ProducerRecord:
        return self._message(
            CHECKPOINT_KEY, {"read": checkpoint.read_offset, "owed": checkpoint.uncommitted}
        )

    def decode(self, latest: Mapping[bytes, bytes]) -> PartitionState:
        """From the last value of each key."""
        checkpoint, snapshots = PartitionCheckpoint(), {}
        for key, value in latest.items():
            try:
                head, body = self._split(value)
                if key == CHECKPOINT_KEY:
                    checkpoint = PartitionCheckpoint(head["read"], head["owed"])
                elif key.startswith(_FACILITY):
                    facility = key.removeprefix(_FACILITY).decode()
                    snapshots[facility] = FacilitySnapshot(zlib.decompress(body), head["position"])
            except (ValueError, KeyError, TypeError, zlib.error) as error:
                raise KafkaFailure(f"{key!r} in {self._place} is damaged: {error!r}") from error
        return PartitionState(checkpoint, snapshots)

    def _message(self, key: bytes, fields: dict[str, Any], body: bytes = b"") -> ProducerRecord:
        head = json.dumps({"format": FORMAT, "partitions": self.partitions} | fields)
        return ProducerRecord(
            self.topics.snapshots, head.encode() + b"\n" + body, key, self.partition
        )

    def _split(self, value: bytes) -> tuple[dict[str, Any], bytes]:
        line, _, body = value.partition(b"\n")
        head = json.loads(line)
        if head["format"] > FORMAT:
            raise KafkaFailure(
                f"{self._place} is in format {head['format']}, and this release reads up to "
                f"{FORMAT}: upgrade Slotwise"
            )
        if head["partitions"] != self.partitions:
            raise KafkaFailure(
                f"{self.topics.events} had {head['partitions']} partitions and now has "
                f"{self.partitions}, which parts facilities from their state: use a new prefix"
            )
        return head, body

    @property
    def _place(self) -> str:
        return f"partition {self.partition} of {self.topics.snapshots}"
