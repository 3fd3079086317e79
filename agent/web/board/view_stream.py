"""One view of one facility, kept up to date while any page is open on it."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress

from agent.core.state.model import FloorState
from agent.service.service import Service
from agent.web.board.frames import Pieces, ViewFrame, to_piece
from agent.web.board.heartbeat import heartbeat

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 3.0
"""The longest time between frames. A page that misses a few knows that it is disconnected."""
_YIELD_SECONDS = 0.003
"""A pause before each frame, so that the event's sender and plan streams are answered first."""
_FRAME_GAP_SECONDS, _FRAME_GAP_SECONDS_PER_PAGE = 0.03, 0.0015
"""The least time between frames. It grows with the pages open, to leave time for repair."""
_QUIET_SECONDS = 0.5
"""The least time between frames in which only SAR readings and the clock have changed."""


class ViewStream:
    """Renders one view of a facility into frames, which all the pages open on it share."""

    def __init__(
        self, service: Service, facility: str, view: Callable[[FloorState], Pieces]
    ) -> None:
        self._service, self._facility, self._view = service, facility, view
        self._readers = 0
        self._task: asyncio.Task[None] | None = None
        self._frame: ViewFrame | None = None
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
        states = _StateWatcher()
        following = asyncio.create_task(states.follow(self._service, self._facility))
        try:
            await self._publish_frames(states)
            await following
        except Exception:
            log.exception("%s: its board failed", self._facility)
        finally:
            following.cancel()

    async def _publish_frames(self, states: "_StateWatcher") -> None:
        await states.wait_for_next_frame()
        while not states.ended:
            state = states.take()
            pieces = self._view(state) if state else {}
            beat = to_piece(heartbeat(self._service, self._facility, state))
            self._frame = ViewFrame({**pieces, "pulse": beat}, self._frame)
            self._wake_readers()
            await asyncio.sleep(_FRAME_GAP_SECONDS + _FRAME_GAP_SECONDS_PER_PAGE * self._readers)
            await states.wait_for_next_frame()
            await asyncio.sleep(_YIELD_SECONDS)

    def _wake_readers(self) -> None:
        published, self._published = self._published, asyncio.Event()
        published.set()


class _StateWatcher:
    """The latest state, and how soon it should be shown."""

    def __init__(self) -> None:
        self.ended = False
        self._latest: FloorState | None = None
        self._changed, self._urgent = asyncio.Event(), asyncio.Event()

    def take(self) -> FloorState | None:
        self._changed.clear()
        self._urgent.clear()
        return self._latest

    async def follow(self, service: Service, facility: str) -> None:
        try:
            async for state in service.committed_states.follow(facility):
                if not self._urgent.is_set() and _is_urgent_change(self._latest, state):
                    self._urgent.set()
                self._latest = state
                self._changed.set()
        finally:
            self.ended = True
            self._changed.set()
            self._urgent.set()

    async def wait_for_next_frame(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_QUIET_SECONDS):
                await self._urgent.wait()
        with suppress(TimeoutError):
            async with asyncio.timeout(HEARTBEAT_SECONDS - _QUIET_SECONDS):
                await self._changed.wait()


def _is_urgent_change(old: FloorState | None, new: FloorState) -> bool:
    def shown(state: FloorState) -> tuple[object, ...]:
        version = state.plan and state.plan.version
        floor = state.outages, state.batches, state.configured_at, state.hours
        return version, state.cases, state.case_logs, *floor

    return old is None or shown(old) != shown(new)
