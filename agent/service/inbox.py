"""The records that wait for one facility's loop."""

import asyncio
from collections.abc import Sequence

from streams.transport import StreamRecord

_CAPACITY = 5000


class Inbox:
    """A bounded queue that is emptied a whole burst at a time."""

    def __init__(self) -> None:
        self.closed = False
        self._queued: list[StreamRecord] = []
        self._taken: list[StreamRecord] = []
        self._has_space = asyncio.Event()

    async def put(self, records: Sequence[StreamRecord]) -> None:
        while len(self._queued) >= _CAPACITY and not self.closed:
            self._has_space.clear()
            await self._has_space.wait()
        self._queued += records

    @property
    def empty(self) -> bool:
        return not self._queued

    def take_all(self) -> list[StreamRecord]:
        self._taken, self._queued = self._queued, []
        self._has_space.set()
        return self._taken

    def done(self) -> None:
        """What was taken is committed."""
        self._taken = []

    def holds_older_than(self, moment: float) -> bool:
        unfinished = self._taken or self._queued
        return bool(unfinished) and unfinished[0].received < moment

    def close(self) -> None:
        self.closed = True
        self._has_space.set()

    def abandon(self) -> list[StreamRecord]:
        """Drop and return all that is not committed. It stays in its stream, for the next owner."""
        left, self._taken, self._queued = self._taken + self._queued, [], []
        return left
