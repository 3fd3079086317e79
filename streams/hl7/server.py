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
_LAST_WORDS_SECONDS = 1.0


class Receiver(Protocol):
    """`answer` and `refuse` give the acknowledgement to send."""

    def hears(self, peer: str) -> bool: ...

    def answer(self, frame: bytes, peer: str) -> Awaitable[bytes]: ...

    def refuse(self, refusal: Rejection, peer: str) -> bytes: ...


@asynccontextmanager
async def listen(host: str, port: int, receiver: Receiver, seconds: float) -> AsyncIterator[int]:
    """Yields the port. `seconds` bounds the wait for a first frame, and for any frame's end."""
    connections = _Connections(receiver, seconds)
    server = await asyncio.start_server(connections.accept, host, port)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        await connections.close()


class _Connections:
    def __init__(self, receiver: Receiver, seconds: float) -> None:
        self._receiver = receiver
        self._seconds = seconds
        self._heard: dict[asyncio.Task[None], float] = {}
        """When each last sent a frame, or 0."""

    def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = (writer.get_extra_info("peername") or [None])[0]  # None if it has gone already.
        if peer is None or not self._receiver.hears(peer):
            writer.transport.abort()
            return
        if len(self._heard) >= MAX_CONNECTIONS:
            # Turning the newcomer away would let silent connections lock a sender out.
            quietest = min(self._heard, key=self._heard.__getitem__)
            del self._heard[quietest]
            quietest.cancel()
        task = asyncio.create_task(self._serve(reader, writer, lambda: self._hear(task)))
        self._heard[task] = 0
        task.add_done_callback(lambda _: self._heard.pop(task, None))
        task.add_done_callback(lambda _: writer.transport.abort())

    async def close(self) -> None:
        tasks = list(self._heard)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _hear(self, task: asyncio.Task[None]) -> None:
        self._heard[task] = time.monotonic()

    async def _serve(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, hear: Callable[[], None]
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
                    hear()
                    await self._send(writer, await self._receiver.answer(frame, peer))
                    frame = await frames.next()
            except Rejection as refusal:
                await self._send(writer, self._receiver.refuse(refusal, peer))
                await _let_it_be_read(reader, writer)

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


async def _let_it_be_read(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Closing with bytes unread resets the connection, which may destroy the answer."""
    writer.write_eof()
    async with asyncio.timeout(_LAST_WORDS_SECONDS):
        while await reader.read(65_536):  # noqa: ASYNC110
            await asyncio.sleep(0)
