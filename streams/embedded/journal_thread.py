"""The journal on a thread of its own, where writes that wait together share one flush to disk."""

import asyncio
import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from streams.embedded.journal import Journal, JournalError, JournalFull, Retention

T = TypeVar("T")

# SQLite reports a quota, or a limit on a file's size, as a failed write.
_DISK_FULL_CODES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)


class _Write(NamedTuple):
    change: Callable[[Journal], Any]
    result: Future[Any]


class JournalThread:
    """Runs a `Journal`'s blocking calls on one thread, and commits waiting writes as a group."""

    _journal: Journal

    def __init__(self, folder: Path, retention: Retention) -> None:
        self._folder = folder
        self._retention = retention
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="journal")
        self._waiting: SimpleQueue[_Write] = SimpleQueue()

    async def open(self) -> None:
        opening = self._thread.submit(Journal, self._folder, self._retention)
        self._journal = await asyncio.wrap_future(opening)

    async def close(self) -> None:
        """Writes that are already waiting are made first."""
        await asyncio.wrap_future(self._thread.submit(self._journal.close))
        self._thread.shutdown()

    async def read(self, query: Callable[[Journal], T]) -> T:
        try:
            return await asyncio.wrap_future(self._thread.submit(query, self._journal))
        except sqlite3.Error as error:
            raise JournalError(f"cannot read the journal in {self._folder}: {error}") from error

    async def write(self, change: Callable[[Journal], T]) -> T:
        """Returns once the change is on disk, whole."""
        result: Future[T] = Future()
        self._waiting.put(_Write(change, result))
        self._thread.submit(self._flush)
        try:
            return await asyncio.wrap_future(result)
        except sqlite3.Error as error:
            full = getattr(error, "sqlite_errorcode", None) in _DISK_FULL_CODES
            kind = JournalFull if full else JournalError
            raise kind(f"cannot write the journal in {self._folder}: {error}") from error

    def _flush(self) -> None:
        waiting = [self._waiting.get() for _ in range(self._waiting.qsize())]
        if group := [write for write in waiting if write.result.set_running_or_notify_cancel()]:
            self._transact(group)

    def _transact(self, group: Sequence[_Write]) -> None:
        try:
            with self._journal.transaction():
                values = [write.change(self._journal) for write in group]
        except Exception as error:
            if len(group) == 1:
                group[0].result.set_exception(error)
            else:  # Only the write at fault should fail.
                for write in group:
                    self._transact([write])
        else:
            for write, value in zip(group, values, strict=True):
                write.result.set_result(value)
