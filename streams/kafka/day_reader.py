"""Reading the record of the days from outside the consumer group. It creates nothing."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from functools import cached_property
from typing import Any

from kafka import KafkaAdminClient

from schemas.days import DayEntry, EntryKind
from streams.archive import NoDayRecord
from streams.kafka.day_pages import PageKey, decode_page, page_partition, read_pages
from streams.kafka.days_topic import describe, no_record, why_unusable
from streams.kafka.producer import explaining_broker_errors
from streams.kafka.reader import SEARCH_WAIT_MS, open_reader
from streams.kafka.topics import Cluster, home_partition


class DayReader:
    """The part of a `KafkaArchive` that reads the days topic.

    It uses aiokafka, since kafka-python checks each byte of a record in Python.
    """

    def __init__(self, cluster: Cluster, topic: str, partitions: int) -> None:
        """`partitions` is the number that the events have."""
        self._cluster, self._topic, self._partitions = cluster, topic, partitions

    def facilities(self) -> list[str]:
        pages = self._latest(range(self._partitions), lambda _: True)
        return sorted({key.facility for key in pages})

    def entries(
        self, facility: str, first: date, last: date, kinds: Collection[EntryKind]
    ) -> Iterator[DayEntry]:
        def wanted(key: PageKey) -> bool:
            return key.facility == facility and first <= key.date <= last and key.kind in kinds

        home = home_partition(facility, self._partitions)
        numbers = {page_partition(kind, home, self._partitions) for kind in kinds}
        return (
            DayEntry(key.date, key.kind, name, entry)
            for key, page in self._latest(numbers, wanted).items()
            for name, entry in decode_page(key, page).items()
        )

    def _latest(
        self, numbers: Iterable[int], wanted: Callable[[PageKey], bool]
    ) -> dict[PageKey, bytes]:
        async def read() -> dict[PageKey, bytes | None]:
            async with open_reader(self._cluster, SEARCH_WAIT_MS) as reader:
                versions = read_pages(reader, self._topic, numbers)
                return {key: page if wanted(key) else None async for key, page in versions}

        self._require("READ")
        # On a thread, since the caller's own may be running a loop.
        with explaining_broker_errors(self._cluster), ThreadPoolExecutor(1) as thread:
            latest = thread.submit(asyncio.run, read()).result()
        if not latest:  # Somebody who may only read is served, unless this explains the silence.
            self._require("WRITE")
        return {key: page for key, page in latest.items() if page}

    def _require(self, right: str) -> None:
        with self._cluster.explaining_errors():
            if why := why_unusable(self._description, self._partitions, right):
                raise NoDayRecord(no_record(why))

    @cached_property
    def _description(self) -> dict[str, Any]:
        with closing(KafkaAdminClient(**self._cluster.blocking_options)) as admin:
            return describe(admin, self._topic)
