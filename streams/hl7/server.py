"""Listens for MLLP. Each connection's messages are answered one by one, in order."""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Protocol

from schemas.rejection import Rejection
from streams.hl7.frames import FrameReader, framed

MAX_CONNECTIONS = 64
_LINGER_SECONDS = 1.0


class MllpHandler(Protocol):
    """Decides who may connect, and gives the acknowledgement for each frame or framing error."""

    def allows_peer(self, peer: str) -> bool: ...

    def answer(self, frame: bytes, peer: str) -> Awaitable[bytes]: ...

    def reject(self, rejection: Rejection, peer: str) -> bytes: ...


@asynccontextmanager
async def listen(host: str, port: int, handler: MllpHandler, seconds: float) -> AsyncIterator[int]:
    """Yields the port. `seconds` bounds the wait for a first frame, and for any frame's end."""
    connections = _Connections(handler, seconds)
    server = await asyncio.start_server(connections.accept, host, port)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        await connections.close()


class _Connections:
    def __init__(self, handler: MllpHandler, seconds: float) -> None:
        self._handler = handler
        self._seconds = seconds
        self._last_active: dict[asyncio.Task[None], float] = {}
        """When each last sent a frame, or 0."""

    def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = (writer.get_extra_info("peername") or [None])[0]  # None if it has gone already.
        if peer is None or not self._handler.allows_peer(peer):
            writer.transport.abort()
            return
        if len(self._last_active) >= MAX_CONNECTIONS:
            # Drop the idlest connection. Refusing the new one would let idle ones lock a sender
            # out.
            idlest = min(self._last_active, key=self._last_active.__getitem__)
            del self._last_active[idlest]
            idlest.cancel()
        task = asyncio.create_task(self._serve(reader, writer, lambda: self._mark_active(task)))
        self._last_active[task] = 0
        task.add_done_callback(lambda _: self._last_active.pop(task, None))
        task.add_done_callback(lambda _: writer.transport.abort())

    async def close(self) -> None:
        tasks = list(self._last_active)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _mark_active(self, task: asyncio.Task[None]) -> None:
        self._last_active[task] = time.monotonic()

    async def _serve(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        mark_active: Callable[[], None],
    ) -> None:
        peer = writer.get_extra_info("peername")[0]
        frames = FrameReader(reader, self._seconds)
        with suppress(OSError):
            # Interface engines stay connected for days, and some vanish without a word.
            writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            writer.transport.set_write_buffer_limits(0)
            try:
                frame = await self._first(frames)
                while frame is not None:
                    mark_active()
                    await self._send(writer, await self._handler.answer(frame, peer))
                    frame = await frames.next()
            except Rejection as rejection:
                await self._send(writer, self._handler.reject(rejection, peer))
                await _linger(reader, writer)

    async def _first(self, frames: FrameReader) -> bytes | None:
        try:
            async with asyncio.timeout(self._seconds):
                return await frames.next()
        except TimeoutError:
            why = f"no whole frame came within {self._seconds:g} s of connecting"
            raise Rejection("invalid_frame", why) from None

    async def _send(self, writer: asyncio.StreamWriter, answer: bytes) -> None:
        writer.write(framed(answer))
        async with asyncio.timeout(self._seconds):
            await writer.drain()
        await asyncio.sleep(0)  # Frames that wait in the buffer must not hold up the others.


async def _linger(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Closing with bytes unread resets the connection, which may destroy the answer."""
    writer.write_eof()
    async with asyncio.timeout(_LINGER_SECONDS):
        while await reader.read(65_536):  # noqa: ASYNC110
            await asyncio.sleep(0)
