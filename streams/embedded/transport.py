"""Feeds the agent from the journal, and stores what it commits."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from schemas.events import Event
from schemas.parsing import event_json
from schemas.rejection import DeadLetter
from streams.embedded.journal import Journal, Retention
from streams.embedded.writer import JournalThread
from streams.transport import Commit, Host, OwnershipLost

_PAGE = 1000


class EmbeddedTransport:
    """Use it in `async with`, which holds the folder. `append` works before `run` starts."""

    def __init__(self, folder: Path, retention: Retention | None = None) -> None:
        self._journal = JournalThread(folder, retention or Retention())
        self._streams: dict[str, _Stream] = {}

    async def __aenter__(self) -> Self:
        await self._journal.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._journal.close()

    async def run(self, host: Host) -> None:
        self._streams = {name: _Stream(name, self._journal) for name in host.facilities}
        feeds = [asyncio.create_task(stream.feed(host)) for stream in self._streams.values()]
        try:
            await asyncio.gather(*feeds)
        finally:
            self._streams = {}
            for feed in feeds:
                feed.cancel()
            await asyncio.wait(feeds)
            await asyncio.gather(*(host.revoke(facility) for facility in host.facilities))

    async def append(
        self, events: Sequence[Event], dead_letters: Sequence[DeadLetter] = ()
    ) -> None:
        by_facility = defaultdict(list)
        for event in events:
            by_facility[event.facility].append(event_json(event))
        # A caller that gives up must not leave events on disk that no feed hears of.
        await asyncio.shield(self._append(by_facility, dead_letters))

    @property
    def ready(self) -> bool:
        return bool(self._streams) and all(stream.caught_up for stream in self._streams.values())

    def lag(self) -> dict[str, int]:
        return {facility: stream.lag for facility, stream in self._streams.items()}

    async def _append(self, events: dict[str, list[str]], letters: Sequence[DeadLetter]) -> None:
        def change(journal: Journal) -> dict[str, int]:
            journal.add_dead_letters(letters)
            now = time.time()
            return {name: journal.add_events(name, texts, now) for name, texts in events.items()}

        for facility, head in (await self._journal.write(change)).items():
            if stream := self._streams.get(facility):
                stream.grew_to(head)


class _Stream:
    """One facility's part of the journal. It is that facility's `Store`."""

    def __init__(self, facility: str, journal: JournalThread) -> None:
        self.caught_up = False
        self._facility = facility
        self._journal = journal
        self._head = self._delivered = self._committed = 0
        self._failure: Exception | None = None
        self._news = asyncio.Event()

    @property
    def lag(self) -> int:
        return max(0, self._head - self._committed)

    def grew_to(self, head: int) -> None:
        self._head = max(self._head, head)
        self._news.set()

    async def feed(self, host: Host) -> None:
        start = await self._journal.read(lambda journal: journal.checkpoint(self._facility))
        self._delivered = self._committed = start.position
        self.grew_to(start.head)
        if start.plan is not None:
            host.announce(start.plan)
        await host.assign(self._facility, start.snapshot, self)
        while self._failure is None:
            self._news.clear()
            self.caught_up = self._delivered >= start.head
            if self._delivered < self._head:
                await self._deliver_page(host)
            else:
                await self._news.wait()
        raise self._failure

    async def commit(self, commit: Commit) -> None:
        position = self._committed if commit.position is None else commit.position
        try:
            await self._journal.write(lambda db: db.commit(self._facility, commit, position))
        except Exception as error:
            self._failure = error
            self._news.set()
            raise OwnershipLost(str(error)) from error
        self._committed = position

    async def _deliver_page(self, host: Host) -> None:
        records = await self._journal.read(
            lambda journal: journal.events_after(self._facility, self._delivered, _PAGE)
        )
        await host.deliver(self._facility, records)
        self._delivered = records[-1].position
