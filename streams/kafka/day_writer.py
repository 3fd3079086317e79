"""Turning one facility's day entries into the pages that its transaction rewrites."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Mapping

from aiokafka import TopicPartition

from streams.kafka.day_pages import PageKey, decode_page, encode_page, page_partition, read_pages
from streams.kafka.days_topic import DaysTopic
from streams.kafka.errors import KafkaFailure
from streams.kafka.messages import ProducerRecord
from streams.kafka.reader import SEARCH_WAIT_MS, open_reader, read_latest
from streams.kafka.topics import MAX_STATE_BYTES
from streams.transport import Commit

Pages = Mapping[PageKey, bytes | None]
"""None removes the page."""

_CACHE_BYTES = 2 * 2**20


class DayWriter:
    """Knows which pages a facility has, and remembers the contents of those written last."""

    def __init__(self, topic: DaysTopic, facility: str, home: int) -> None:
        self._topic, self._facility, self._home = topic, facility, home
        self._stored: set[PageKey] = set()
        self._cache: dict[PageKey, bytes] = {}
        """The least recently written comes first."""
        self._cache_bytes = 0

    async def changed_pages(self, commit: Commit) -> Pages:
        """Tell `mark_stored` once they are committed."""
        if self._topic.why_off is not None:
            return {}
        first = commit.first_day_kept
        pages: dict[PageKey, bytes | None] = {
            key: None for key in self._stored if first and key.date < first
        }
        changes: defaultdict[PageKey, dict[str, bytes | None]] = defaultdict(dict)
        for day, kind, name, entry in commit.day_entries:
            if not first or day >= first:
                changes[PageKey(self._facility, day, kind)][name] = entry
        before = await self._contents(changes.keys() & self._stored)
        for key, entries in changes.items():
            try:
                if (page := self._rewrite(key, before.get(key), entries)) != before.get(key):
                    pages[key] = page
            except KafkaFailure as unreadable:
                self._topic.omit(f"a day is not being recorded: {unreadable}")
            await asyncio.sleep(0)  # A burst of bookings must not stall the other facilities.
        return pages

    def messages(self, pages: Pages) -> list[ProducerRecord]:
        return [
            ProducerRecord(self._topic.name, page, key.encode(), self._partition(key))
            for key, page in pages.items()
        ]

    def mark_stored(self, pages: Pages) -> None:
        for key, page in pages.items():
            self._cache_bytes += len(page or b"") - len(self._cache.pop(key, b""))
            if page is None:
                self._stored.discard(key)
            else:
                self._stored.add(key)
                self._cache[key] = page
        # These stay whatever their size: a reader may not see them until the next transaction.
        while self._cache_bytes > _CACHE_BYTES and (oldest := next(iter(self._cache))) not in pages:
            self._cache_bytes -= len(self._cache.pop(oldest))

    async def _contents(self, keys: Collection[PageKey]) -> dict[PageKey, bytes]:
        found = {key: self._cache[key] for key in keys if key in self._cache}
        if missing := {key.encode(): key for key in keys if key not in found}:
            wanted = defaultdict(set)
            for encoded, key in missing.items():
                wanted[TopicPartition(self._topic.name, self._partition(key))].add(encoded)
            async with open_reader(self._topic.cluster, SEARCH_WAIT_MS) as reader:
                latest, _ = await read_latest(reader, wanted)
            found |= {missing[encoded]: record.value for encoded, record in latest.items()}
        return found

    def _rewrite(
        self, key: PageKey, page: bytes | None, changes: Mapping[str, bytes | None]
    ) -> bytes | None:
        """The largest changes are left out until it fits, so that no event is refused for it."""
        before = decode_page(key, page) if page else {}
        names = sorted(changes, key=lambda name: len(changes[name] or b""))
        while names:
            after = {**before, **{name: changes[name] for name in names}}
            entries = {name: entry for name, entry in after.items() if entry is not None}
            rewritten = encode_page(entries) if entries else None
            if len(rewritten or b"") <= MAX_STATE_BYTES:
                return rewritten
            self._topic.omit(
                f"entries are missing from the record {key}, which has reached the limit of "
                f"{MAX_STATE_BYTES:,} bytes on Kafka"
            )
            del names[len(names) * 3 // 4 :]
        return page

    def _partition(self, key: PageKey) -> int:
        return page_partition(key.kind, self._home, self._topic.partitions)


async def recover_day_writers(
    topic: DaysTopic, facilities: Collection[str], home: int
) -> dict[str, DayWriter]:
    """For the facilities of one partition, once its last owner is fenced."""
    writers = {facility: DayWriter(topic, facility, home) for facility in facilities}
    if writers and topic.why_off is None:
        numbers = [page_partition(kind, home, topic.partitions) for kind in ("case", "history")]
        async with open_reader(topic.cluster, SEARCH_WAIT_MS) as reader:
            async for key, page in read_pages(reader, topic.name, numbers):
                if key.facility in writers:
                    writers[key.facility].mark_stored({key: page})
    return writers
