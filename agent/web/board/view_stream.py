"""One view of one facility, kept up to date while any page is open on it."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress

from agent.core.state.model import FloorState
from agent.service.service import Service
from agent.web.board.frames import Frame, Pieces, piece
from agent.web.board.heartbeat import heartbeat

log = logging.getLogger(__name__)

PULSE_SECONDS = 3.0
"""A page that hears nothing for a few of these knows that its connection is dead."""
_GIVE_WAY_SECONDS = 0.003
"""Whoever sent the event, and whoever follows the plans, is answered first."""
_REST_SECONDS, _REST_SECONDS_A_PAGE = 0.03, 0.0015
"""Between frames. It grows with their cost, so that pages never take much time from repair."""
_QUIET_SECONDS = 0.5
"""Between frames that bring only readings and the time."""


class Feed:
    def __init__(
        self, service: Service, facility: str, view: Callable[[FloorState], Pieces]
    ) -> None:
        self._service, self._facility, self._view = service, facility, view
        self._readers = 0
        self._task: asyncio.Task[None] | None = None
        self._frame: Frame | None = None
        self._published = asyncio.Event()

    async def messages(self) -> AsyncGenerator[bytes]:
        """Until shutdown. Nothing is queued: a reader that falls behind gets a whole frame."""
        if self._task is None:
            self._frame, self._task = None, asyncio.create_task(self._run())
            self._task.add_done_callback(lambda _: self._wake_readers())
        task, number = self._task, None
        self._readers += 1
        try:
            while not task.done():
                if (frame := self._frame) is None or frame.number == number:
                    await self._published.wait()
                else:
                    message, number = frame.message_after(number), frame.number
                    yield message
        finally:
            self._readers -= 1
            if self._task is task and (task.done() or not self._readers):
                task.cancel()
                self._task = None

    async def _run(self) -> None:
        states = _States()
        following = asyncio.create_task(states.follow(self._service, self._facility))
        try:
            await self._publish_frames(states)
            await following
        except Exception:
            log.exception("%s: its board failed", self._facility)
        finally:
            following.cancel()

    async def _publish_frames(self, states: "_States") -> None:
        await states.worth_a_frame()
        while not states.ended:
            state = states.take()
            pieces = self._view(state) if state else {}
            beat = piece(heartbeat(self._service, self._facility, state))
            self._frame = Frame({**pieces, "pulse": beat}, self._frame)
            self._wake_readers()
            await asyncio.sleep(_REST_SECONDS + _REST_SECONDS_A_PAGE * self._readers)
            await states.worth_a_frame()
            await asyncio.sleep(_GIVE_WAY_SECONDS)

    def _wake_readers(self) -> None:
        published, self._published = self._published, asyncio.Event()
        published.set()


class _States:
    """The latest state, and how soon it should be shown."""

    def __init__(self) -> None:
        self.ended = False
        self._latest: FloorState | None = None
        self._changed, self._news = asyncio.Event(), asyncio.Event()

    def take(self) -> FloorState | None:
        self._changed.clear()
        self._news.clear()
        return self._latest

    async def follow(self, service: Service, facility: str) -> None:
        try:
            async for state in service.floors.follow(facility):
                if not self._news.is_set() and _is_news(self._latest, state):
                    self._news.set()
                self._latest = state
                self._changed.set()
        finally:
            self.ended = True
            self._changed.set()
            self._news.set()

    async def worth_a_frame(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_QUIET_SECONDS):
                await self._news.wait()
        with suppress(TimeoutError):
            async with asyncio.timeout(PULSE_SECONDS - _QUIET_SECONDS):
                await self._changed.wait()


def _is_news(old: FloorState | None, new: FloorState) -> bool:
    def told(state: FloorState) -> tuple[object, ...]:
        version = state.plan and state.plan.version
        return version, state.cases, state.outages, state.batches, state.configured_at

    return old is None or told(old) != told(new)
