"""Both stores keep day entries alike."""

import asyncio
import pickle
from contextlib import AsyncExitStack
from datetime import date, timedelta

import pytest

from agent.core.days.reading import ALL_KINDS
from schemas.days import DayEntry
from streams.embedded.transport import EmbeddedTransport
from streams.transport import Commit
from tests.streams.kafka.recording import RecordingWorker
from tests.support.broker import broker, kafka
from tests.support.service import eventually

__all__ = ["broker", "kafka"]

ON_KAFKA = pytest.param("kafka", marks=[pytest.mark.kafka, pytest.mark.timeout(600)])
MONDAY, TUESDAY, FRIDAY = (date(2026, 3, day) for day in (2, 3, 6))
ODD_NAME = 'a/"b",\\\n\0é]'


def entry(day, name, text, kind="case"):
    return DayEntry(day, kind, name, text and f'{{"says":"{text}"}}'.encode())


class Store:
    """north and south share a partition on Kafka."""

    def __init__(self, folder, kafka):
        self._folder, self._kafka, self._stack = folder, kafka, AsyncExitStack()

    async def restart(self):
        await self.stop()
        transport = None
        if self._kafka is None:
            transport = await self._stack.enter_async_context(EmbeddedTransport(self._folder))
        self.worker = RecordingWorker(self._kafka, ("north", "south"), transport=transport)
        self._stack.push_async_callback(self.worker.stop)
        await self.worker.until(lambda: len(self.worker.stores) == 2)

    async def stop(self):
        await self._stack.aclose()

    async def commit(self, *entries, facility="north", first=None):
        await self.worker.stores[facility].commit(Commit(b"", None, None, (), entries, first))

    def archive(self):
        return pickle.loads(pickle.dumps(self.worker.transport.archive_opener()))()

    async def holds(self, *entries, first=date.min, last=date.max, kinds=ALL_KINDS):
        """Kafka shows a transaction a moment after it has confirmed it."""

        def read():
            with self.archive() as archive:
                return sorted(archive.day_entries("north", first, last, kinds)) == sorted(entries)

        return await eventually(lambda: asyncio.to_thread(read))


@pytest.fixture(params=["journal", ON_KAFKA])
async def store(request, tmp_path):
    store = Store(tmp_path, request.getfixturevalue("kafka") if request.param == "kafka" else None)
    await store.restart()
    yield store
    await store.stop()


async def test_entries_are_replaced_removed_selected_and_expired(store, monkeypatch):
    a, odd = entry(MONDAY, "A", "done"), entry(MONDAY, ODD_NAME, "né")
    history, far = entry(MONDAY, "A", "events", "history"), entry(date(2099, 1, 1), "F", "booked")
    floor, moved = entry(TUESDAY, "", "hours", "floor"), entry(FRIDAY, "B", "moved")
    await store.commit(entry(MONDAY, "A", "booked"), entry(MONDAY, "B", "booked"), odd, far)
    await store.commit(entry(MONDAY, "A", "another's"), facility="south")

    await store.restart()
    await store.commit(entry(MONDAY, "A", None), a, history, floor, entry(MONDAY, "B", None), moved)
    assert await store.holds(a, odd, history, floor, moved, far)
    assert await store.holds(a, odd, first=MONDAY, last=TUESDAY, kinds=["case"])
    assert await store.holds(floor, moved, first=TUESDAY, last=FRIDAY)

    monkeypatch.setattr("streams.kafka.day_writer._CACHE_BYTES", 0)
    await store.commit(entry(MONDAY, "late", "too late"), first=TUESDAY)
    await store.commit(added := entry(FRIDAY, "C", "booked"))
    assert await store.holds(floor, moved, added, far)
    with store.archive() as archive:
        assert archive.recorded_facilities() == ["north", "south"]


async def test_a_burst_of_bookings_is_one_commit(store):
    burst = [
        entry(MONDAY + timedelta(number % 50), f"C{number}", f"{number:x}" * 50)
        for number in range(20_000)
    ]
    await store.commit(*burst)
    assert await store.holds(*burst)
    assert store.worker.transport.day_record_problem is None
