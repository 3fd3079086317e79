"""Whether the journal's disk has room, and waiting until it has."""

import asyncio
import logging
import os
import tempfile
from pathlib import Path

log = logging.getLogger(__name__)

PROBE_SECONDS = 1.0
_PROBE_BYTES = 2**20


class FreeSpace:
    def __init__(self, folder: Path) -> None:
        self.shortage: str | None = None
        """The error of the write that found no room, until there is some."""
        self._folder = folder
        self._closed = False
        self._watch: asyncio.Task[None] | None = None

    def ran_out(self, error: Exception) -> None:
        if self.shortage is None and not self._closed:
            log.error("%s. Events are refused until there is room", error)
            self.shortage = str(error)
            self._watch = asyncio.create_task(self._wait_for_room())

    async def found(self) -> bool:
        """Waits for room. False if the transport stops first."""
        if self._watch is not None:
            await asyncio.wait([self._watch])
        return not self._closed

    def close(self) -> None:
        self._closed = True
        if self._watch is not None:
            self._watch.cancel()

    async def _wait_for_room(self) -> None:
        while self.shortage is not None:
            await asyncio.sleep(PROBE_SECONDS)
            if await asyncio.to_thread(self._has_room):
                self.shortage = None
        log.info("there is room for the journal again")

    def _has_room(self) -> bool:
        """By writing, since free space says nothing of a quota."""
        try:
            with tempfile.TemporaryFile(dir=self._folder) as probe:
                probe.write(os.urandom(_PROBE_BYTES))
                probe.flush()
                os.fsync(probe.fileno())
        except OSError:
            return False
        return True
