"""Previews run in a process of their own: on a thread, they would fight the repair for the GIL."""

import asyncio
import pickle
import time
import uuid
from asyncio.subprocess import Process
from contextlib import suppress
from typing import Any

from agent.service.children import start_child, stop_child
from agent.service.previews.errors import PreviewUnavailable
from agent.service.previews.messages import LENGTH_PREFIX, PreviewRequest
from schemas.plan import Tier
from schemas.previews import AddOn

_MAX_WAITING = 16
_TIMEOUT_SECONDS = 60
_NICENESS = 5


class PreviewProcess:
    """Sends previews to a child process, one at a time.

    The process starts when it is first needed, and again if it dies.
    """

    def __init__(self, *, on_wall_clock: bool, search_ms: int) -> None:
        self._on_wall_clock = on_wall_clock
        self._tabu_ms = search_ms
        self._process: Process | None = None
        self._lock = asyncio.Lock()
        self._tasks: set[asyncio.Task[Any]] = set()

    def warm_up(self) -> None:
        """Start the process now, so that the first question need not wait for it."""
        self._track(asyncio.create_task(self._start_early()))

    async def ask(self, snapshot: bytes, subject: list[Any] | AddOn, cpsat_ms: int = 0) -> bytes:
        """The answer as JSON. Raises `InvalidPreview` or `PreviewUnavailable`."""
        if len(self._tasks) >= _MAX_WAITING:
            raise PreviewUnavailable(f"{_MAX_WAITING} other previews are waiting")
        # Shielded: if a caller were cancelled half way, the next would read this one's answer.
        answer = await asyncio.shield(
            self._track(asyncio.create_task(self._ask(snapshot, subject, cpsat_ms)))
        )
        if isinstance(answer, Exception):
            raise answer
        assert isinstance(answer, bytes)
        return answer

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._stop()

    def _track(self, task: asyncio.Task[Any]) -> asyncio.Task[Any]:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _start_early(self) -> None:
        async with self._lock:
            with suppress(OSError):  # The first question tries again, and has someone to tell.
                await self._running()

    async def _ask(self, snapshot: bytes, subject: list[Any] | AddOn, cpsat_ms: int) -> object:
        async with self._lock:
            wall = time.time() if self._on_wall_clock else None
            seconds: dict[Tier, float] = {"tabu": self._tabu_ms / 1000, "cpsat": cpsat_ms / 1000}
            request = PreviewRequest(snapshot, wall, seconds, uuid.uuid4().hex, subject)
            try:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    return await _exchange(await self._running(), request)
            except TimeoutError:
                why = f"there was no answer within {_TIMEOUT_SECONDS} s"
            except (OSError, EOFError) as error:
                why = f"the preview process failed: {error}"
            await self._stop()
            return PreviewUnavailable(why)

    async def _running(self) -> Process:
        if self._process is None or self._process.returncode is not None:
            self._process = await start_child("agent.service.previews.child_process", _NICENESS)
        return self._process

    async def _stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            await stop_child(process)


async def _exchange(process: Process, request: PreviewRequest) -> object:
    assert process.stdin is not None and process.stdout is not None
    message = pickle.dumps(request)
    process.stdin.write(LENGTH_PREFIX.pack(len(message)) + message)
    await process.stdin.drain()
    (length,) = LENGTH_PREFIX.unpack(await process.stdout.readexactly(LENGTH_PREFIX.size))
    return pickle.loads(await process.stdout.readexactly(length))
