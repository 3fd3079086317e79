"""The snapshot topic. Its partition N holds all that is known of partition N of the events.

A value is one line of JSON, which names the format, and then for a facility its state in zlib.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.errors import KafkaFailure
from streams.kafka.messages import Message, check_size
from streams.kafka.topics import Topics

FORMAT = 1
_FACILITY = b"facility/"
PROGRESS_KEY = b"progress"


def snapshot_key(facility: str) -> bytes:
    return _FACILITY + facility.encode()


class Snapshot(NamedTuple):
    state: bytes
    position: int
    """The offset of the last event that it includes, or -1."""


class Stored(NamedTuple):
    progress: PartitionCheckpoint
    snapshots: dict[str, Snapshot]


class SnapshotCodec(NamedTuple):
    topics: Topics
    partition: int
    partitions: int

    def snapshot_message(self, facility: str, snapshot: Snapshot) -> Message:
        # The agent has compressed what can be, so a second pass would only cost time.
        body = zlib.compress(snapshot.state, level=0)
        check_size(body, f"the compressed snapshot of {facility}")
        return self._message(snapshot_key(facility), {"position": snapshot.position}, body)

    def progress_message(self, progress: PartitionCheckpoint) -> Message:
        return self._message(PROGRESS_KEY, {"read": progress.read, "owed": progress.owed})

    def decode(self, latest: Mapping[bytes, bytes]) -> Stored:
        """From the last value of each key."""
        progress, snapshots = PartitionCheckpoint(), {}
        for key, value in latest.items():
            try:
                head, body = self._split(value)
                if key == PROGRESS_KEY:
                    progress = PartitionCheckpoint(head["read"], head["owed"])
                elif key.startswith(_FACILITY):
                    facility = key.removeprefix(_FACILITY).decode()
                    snapshots[facility] = Snapshot(zlib.decompress(body), head["position"])
            except (ValueError, KeyError, TypeError, zlib.error) as error:
                raise KafkaFailure(f"{key!r} in {self._place} is damaged: {error!r}") from error
        return Stored(progress, snapshots)

    def _message(self, key: bytes, fields: dict[str, Any], body: bytes = b"") -> Message:
        head = json.dumps({"format": FORMAT, "partitions": self.partitions} | fields)
        return Message(self.topics.snapshots, head.encode() + b"\n" + body, key, self.partition)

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
