"""The records of the days topic. Each is a *page*: all a facility's entries of one date and kind.

So compaction leaves a few records a day, and a burst of bookings is a small transaction. A value
is JSON Lines in zstd: first `{"format": 1}`, and then `[name, entry]` for each entry.
"""

import json
import re
from collections.abc import AsyncIterator, Iterable, Mapping
from datetime import date
from typing import NamedTuple, Self, get_args

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.codec import zstd_decode, zstd_encode

from schemas.days import EntryKind
from streams.kafka.errors import KafkaFailure
from streams.kafka.reader import read_range

FORMAT = 1
_KINDS: dict[str, EntryKind] = {kind: kind for kind in get_args(EntryKind)}
_LINE = re.compile(rb'\["((?:[^"\\]|\\.)*)",')


class PageKey(NamedTuple):
    """Which page a record holds."""

    facility: str
    date: date
    kind: EntryKind

    def __str__(self) -> str:
        return f"{self.facility}/{self.date}/{self.kind}"

    def encode(self) -> bytes:
        return str(self).encode()

    @classmethod
    def decode(cls, key: bytes | None) -> Self | None:
        """None for a key that this release does not write."""
        try:
            facility, day, kind = (key or b"").decode().rsplit("/", 2)
            return cls(facility, date.fromisoformat(day), _KINDS[kind])
        except (ValueError, KeyError):
            return None


def page_partition(kind: EntryKind, home: int, partitions: int) -> int:
    """`home` is the facility's partition of the events, and `partitions` is their number.

    Histories lie apart, so that a report need not fetch them. No two transactional ids share a
    partition, since one's open transaction would hide what the other has committed.
    """
    return home + partitions if kind == "history" else home


def encode_page(entries: Mapping[str, bytes]) -> bytes:
    lines = [b'{"format": %d}' % FORMAT]
    for name, entry in entries.items():
        lines.append(b"[%b,%b]" % (json.dumps(name).encode(), entry.replace(b"\n", b" ")))
    return bytes(zstd_encode(b"\n".join(lines), level=1))


def decode_page(key: PageKey, value: bytes) -> dict[str, bytes]:
    """The entries by name. Raises `KafkaFailure`."""
    try:
        head, *lines = zstd_decode(value).split(b"\n")
        if (found := json.loads(head)["format"]) <= FORMAT:
            return dict(map(_decode_line, lines))
    except Exception as error:  # The codec's own error has no narrower base.
        raise KafkaFailure(f"the record {key} of the days topic is damaged: {error!r}") from error
    raise KafkaFailure(
        f"the record {key} of the days topic is in format {found}, and this release reads up to "
        f"{FORMAT}: upgrade Slotwise"
    )


def _decode_line(line: bytes) -> tuple[str, bytes]:
    if not (start := _LINE.match(line)):
        raise ValueError("a line has no name")
    name = json.loads(b'"%b"' % start[1]) if b"\\" in start[1] else start[1].decode()
    return name, line[start.end() : -1]


async def read_pages(
    reader: AIOKafkaConsumer, topic: str, numbers: Iterable[int]
) -> AsyncIterator[tuple[PageKey, bytes | None]]:
    """Every committed version in these partitions, oldest first. None removes the page."""
    partitions = [TopicPartition(topic, number) for number in numbers]
    starts = await reader.beginning_offsets(partitions)
    for partition, end in (await reader.end_offsets(partitions)).items():
        async for records in read_range(reader, partition, range(starts[partition], end)):
            for record in records:
                if key := PageKey.decode(record.key):
                    yield key, record.value
