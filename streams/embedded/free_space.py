"""Whether the journal's disk has free space, and waiting until it has."""

import asyncio
import logging
import os
import tempfile
from pathlib import Path

log = logging.getLogger(__name__)

PROBE_SECONDS = 1.0
_PROBE_BYTES = 2**20


class FreeSpace:
    """Remembers that the disk is full, and probes it until a write succeeds again."""

    def __init__(self, folder: Path) -> None:
        self.shortage: str | None = None
        """The error of the write that found the disk full. None while there is free space."""
        self._folder = folder
        self._closed = False
        self._probe_task: asyncio.Task[None] | None = None

    def mark_full(self, error: Exception) -> None:
        if self.shortage is None and not self._closed:
            log.error("%s. Events are refused until there is room", error)
            self.shortage = str(error)
            self._probe_task = asyncio.create_task(self._probe_until_free())

    async def wait(self) -> bool:
        """Waits for free space. Returns False if the transport stops first."""
        if self._probe_task is not None:
            await asyncio.wait([self._probe_task])
        return not self._closed

    def close(self) -> None:
        self._closed = True
        if self._probe_task is not None:
            self._probe_task.cancel()

    async def _probe_until_free(self) -> None:
        while self.shortage is not None:
            await asyncio.sleep(PROBE_SECONDS)
            if await asyncio.to_thread(self._can_write):
                self.shortage = None
        log.info("there is room for the journal again")

    def _can_write(self) -> bool:
        """Tries a real write, since the file system's count of free bytes ignores quotas."""
        try:
            with tempfile.TemporaryFile(dir=self._folder) as probe:
                probe.write(os.urandom(_PROBE_BYTES))
                probe.flush()
                os.fsync(probe.fileno())
        except OSError:
            return False
        return True
