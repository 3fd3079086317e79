"""Previews run in a process of their own: on a thread, they would fight the repair for the GIL."""

import asyncio
import os
import pickle
import sys
import time
import uuid
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import Any

from agent.service.previews.errors import Unavailable
from agent.service.previews.messages import LENGTH, Question
from schemas.previews import AddOn

_MAX_SEARCH_MS = 300
_MAX_WAITING = 16
_PATIENCE_SECONDS = 60
# Its imports are the most work that it ever does, so it gives way before them. Whatever a library
# prints goes to the log, and not among the answers.
_PROGRAM = """
import os
os.nice(5)
answers = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
from agent.service.previews.child_process import main
main(answers)
"""


class Previews:
    """One question at a time. The process starts when it is first needed, and again if it dies."""

    def __init__(self, *, on_wall_clock: bool, search_ms: int) -> None:
        self._on_wall_clock = on_wall_clock
        self._search_seconds = min(search_ms, _MAX_SEARCH_MS) / 1000
        self._process: Process | None = None
        self._turn = asyncio.Lock()
        self._tasks: set[asyncio.Task[Any]] = set()

    def warm_up(self) -> None:
        """Start the process now, so that the first question need not wait for it."""
        self._keep(asyncio.create_task(self._start_early()))

    async def ask(self, snapshot: bytes, about: list[Any] | AddOn) -> bytes:
        """The answer as JSON. Raises `Unanswerable` or `Unavailable`."""
        if len(self._tasks) >= _MAX_WAITING:
            raise Unavailable(f"{_MAX_WAITING} other previews are waiting")
        # Shielded: were an asker to leave half way, the next would read this one's answer.
        answer = await asyncio.shield(self._keep(asyncio.create_task(self._ask(snapshot, about))))
        if isinstance(answer, Exception):
            raise answer
        assert isinstance(answer, bytes)
        return answer

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._stop()

    def _keep(self, task: asyncio.Task[Any]) -> asyncio.Task[Any]:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _start_early(self) -> None:
        async with self._turn:
            with suppress(OSError):  # The first question tries again, and has someone to tell.
                await self._running()

    async def _ask(self, snapshot: bytes, about: list[Any] | AddOn) -> object:
        async with self._turn:
            wall = time.time() if self._on_wall_clock else None
            question = Question(snapshot, wall, self._search_seconds, uuid.uuid4().hex, about)
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    return await _exchange(await self._running(), question)
            except TimeoutError:
                why = f"there was no answer within {_PATIENCE_SECONDS} s"
            except (OSError, EOFError) as error:
                why = f"the preview process failed: {error}"
            await self._stop()
            return Unavailable(why)

    async def _running(self) -> Process:
        if self._process is None or self._process.returncode is not None:
            # With our own path and not the folder's, where anything may be called `agent`.
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-c", _PROGRAM),
                stdin=PIPE,
                stdout=PIPE,
                start_new_session=True,  # Ctrl-C is for the service, which then ends it.
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
        return self._process

    async def _stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()


async def _exchange(process: Process, question: Question) -> object:
    assert process.stdin is not None and process.stdout is not None
    message = pickle.dumps(question)
    process.stdin.write(LENGTH.pack(len(message)) + message)
    await process.stdin.drain()
    (length,) = LENGTH.unpack(await process.stdout.readexactly(LENGTH.size))
    return pickle.loads(await process.stdout.readexactly(length))
