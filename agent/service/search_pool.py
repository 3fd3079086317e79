"""Improvement off the event loop, on a few threads that all facilities share."""

import asyncio
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from agent.core.planning.engine import Proposal, SearchJob
from agent.service.pacing import Pacer
from agent.service.settings import ServiceSettings
from solvers.stop import Stop

MAX_WAIT_SECONDS = 3.0
"""How long a search waits for a crowded event loop. With no limit, a flood would starve it."""
_POLL_SECONDS = 0.02


class RunningSearch(NamedTuple):
    """A search that was submitted to the pool, with its future result."""

    search: SearchJob
    result: asyncio.Future[Proposal | None]
    cancelled: threading.Event

    def cancel(self) -> None:
        self.cancelled.set()
        self.result.cancel()


class SearchPool:
    """The low-priority threads on which the searches of all facilities run."""

    def __init__(self, settings: ServiceSettings, pacer: Pacer) -> None:
        self._pacer = pacer
        self._seconds = {"tabu": settings.tabu_ms / 1000, "cpsat": settings.cpsat_ms / 1000}
        self._threads = ThreadPoolExecutor(
            settings.search_threads, thread_name_prefix="search", initializer=_lower_priority
        )

    def start(self, search: SearchJob) -> RunningSearch:
        cancelled = threading.Event()
        result = asyncio.wrap_future(self._threads.submit(self._run, search, cancelled))
        return RunningSearch(search, result, cancelled)

    async def close(self) -> None:
        await asyncio.to_thread(self._threads.shutdown, cancel_futures=True)

    def _run(self, search: SearchJob, cancelled: threading.Event) -> Proposal | None:
        """The budget starts here, so that waiting for a thread does not use it up."""
        seconds = self._seconds[search.tier]
        if seconds == 0:
            return None
        self._wait_while_crowded(cancelled)
        if cancelled.is_set():
            return None
        return search.run(Stop(deadline=time.monotonic() + seconds, cancelled=cancelled))

    def _wait_while_crowded(self, cancelled: threading.Event) -> None:
        """Waits while the event loop is crowded, since building a model holds the GIL."""
        deadline = time.monotonic() + MAX_WAIT_SECONDS
        while self._pacer.crowded and time.monotonic() < deadline and not cancelled.is_set():
            cancelled.wait(_POLL_SECONDS)


def _lower_priority() -> None:
    """A search must not keep a repair, or a broker beside us, waiting for a core."""
    if sys.platform == "linux":  # Elsewhere this would lower the whole process.
        with suppress(OSError):
            os.nice(5)
