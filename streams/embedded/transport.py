"""Feeds the agent from the journal, and stores what it commits."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Sequence
from functools import partial
from pathlib import Path
from typing import Self

from schemas.events import Event
from schemas.parsing import event_json
from schemas.rejection import DeadLetter
from streams.archive import ArchiveOpener
from streams.embedded.archive import open_journal_archive
from streams.embedded.free_space import FreeSpace
from streams.embedded.journal import Journal, JournalFull, Retention
from streams.embedded.journal_thread import JournalThread
from streams.transport import Commit, OwnershipLost, TransportHost

_PAGE = 1000


class EmbeddedTransport:
    """The `Transport` on a local journal.

    Use it in `async with`, which locks the folder. `append` works before `run` starts.
    """

    is_local = True
    day_record_problem = None

    def __init__(self, folder: Path, retention: Retention | None = None) -> None:
        self._folder = folder.absolute()
        self._journal = JournalThread(folder, retention or Retention())
        self._free_space = FreeSpace(folder)
        self._streams: dict[str, _FacilityStream] = {}

    async def __aenter__(self) -> Self:
        await self._journal.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._free_space.close()
        await self._journal.close()

    async def run(self, host: TransportHost) -> None:
        self._streams = {
            name: _FacilityStream(name, self._journal, self._free_space) for name in host.facilities
        }
        deliveries = [
            asyncio.create_task(stream.deliver_to(host)) for stream in self._streams.values()
        ]
        try:
            await asyncio.gather(*deliveries)
        finally:
            self._streams = {}
            self._free_space.close()
            for deliver_to in deliveries:
                deliver_to.cancel()
            await asyncio.wait(deliveries)
            await asyncio.gather(*(host.revoke(facility) for facility in host.facilities))

    async def append(
        self, events: Sequence[Event], dead_letters: Sequence[DeadLetter] = ()
    ) -> None:
        # Any space that is left is needed to commit the events already acknowledged.
        if self._free_space.shortage:
            raise JournalFull(self._free_space.shortage)
        by_facility = defaultdict(list)
        for event in events:
            by_facility[event.facility].append(event_json(event))
        # Shielded, or a cancelled caller could leave events on disk that are never delivered.
        await asyncio.shield(self._append(by_facility, dead_letters))

    async def snapshots(self, facility: str) -> AsyncGenerator[bytes | None, None]:
        yield (await self._journal.read(lambda journal: journal.checkpoint(facility))).snapshot

    @property
    def waiting_for(self) -> str | None:
        if self._streams and all(stream.caught_up for stream in self._streams.values()):
            return self._free_space.shortage
        return self._free_space.shortage or "the journal is loading"

    def archive_opener(self) -> ArchiveOpener:
        return partial(open_journal_archive, self._folder)

    def lag(self) -> dict[str, int]:
        return {facility: stream.lag for facility, stream in self._streams.items()}

    async def _append(self, events: dict[str, list[str]], letters: Sequence[DeadLetter]) -> None:
        def change(journal: Journal) -> dict[str, int]:
            journal.add_dead_letters(letters)
            now = time.time()
            return {name: journal.add_events(name, texts, now) for name, texts in events.items()}

        try:
            heads = await self._journal.write(change)
        except JournalFull as error:
            self._free_space.mark_full(error)
            raise
        for facility, head in heads.items():
            if stream := self._streams.get(facility):
                stream.advance_head(head)


class _FacilityStream:
    """One facility's part of the journal. It is that facility's `Store`."""

    def __init__(self, facility: str, journal: JournalThread, free_space: FreeSpace) -> None:
        self.caught_up = False
        self._facility = facility
        self._journal = journal
        self._free_space = free_space
        self._head = self._delivered = self._committed = 0
        self._failure: Exception | None = None
        self._wakeup = asyncio.Event()

    @property
    def lag(self) -> int:
        return max(0, self._head - self._committed)

    def advance_head(self, head: int) -> None:
        self._head = max(self._head, head)
        self._wakeup.set()

    async def deliver_to(self, host: TransportHost) -> None:
        start = await self._journal.read(lambda journal: journal.checkpoint(self._facility))
        self._delivered = self._committed = start.position
        self.advance_head(start.head)
        if start.plan is not None:
            host.announce(start.plan)
        await host.assign(self._facility, start.snapshot, self)
        while self._failure is None:
            self._wakeup.clear()
            self.caught_up = self._delivered >= start.head
            if self._delivered < self._head:
                await self._deliver_page(host)
            else:
                await self._wakeup.wait()
        raise self._failure

    async def commit(self, commit: Commit) -> None:
        position = self._committed if commit.position is None else commit.position
        try:
            await self._write(commit, position)
        except Exception as error:
            self._failure = error
            self._wakeup.set()
            raise OwnershipLost(str(error)) from error
        self._committed = position

    async def _write(self, commit: Commit, position: int) -> None:
        """On a full disk, waits for free space, unless the transport stops first."""
        while True:
            try:
                return await self._journal.write(
                    lambda journal: journal.commit(self._facility, commit, position)
                )
            except JournalFull as error:
                self._free_space.mark_full(error)
                if not await self._free_space.wait():
                    raise

    async def _deliver_page(self, host: TransportHost) -> None:
        records = await self._journal.read(
            lambda journal: journal.events_after(self._facility, self._delivered, _PAGE)
        )
        await host.deliver(self._facility, records)
        self._delivered = records[-1].position
