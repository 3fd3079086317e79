"""MLLP on real sockets, with a receiver that gives each frame back."""

import asyncio
import random
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from streams.hl7 import server
from streams.hl7.frames import MAX_FRAME_BYTES, framed


class Echo:
    def allows_peer(self, peer):
        return True

    async def answer(self, frame, peer):
        return frame

    def reject(self, refusal, peer):
        return str(refusal).encode()


class Line:
    def __init__(self, reader, writer):
        self.reader, self.writer, self.write = reader, writer, writer.write

    async def answer(self):
        async with asyncio.timeout(20):
            return (await self.reader.readuntil(b"\x1c\r"))[1:-2]

    async def works(self):
        self.write(framed(b"MSH|ping"))
        return await self.answer() == b"MSH|ping"


@asynccontextmanager
async def listening(seconds=10):
    async with AsyncExitStack() as stack:
        port = await stack.enter_async_context(server.listen("127.0.0.1", 0, Echo(), seconds))

        async def connect():
            line = Line(*await asyncio.open_connection("127.0.0.1", port))
            stack.callback(line.writer.transport.abort)
            return line

        yield connect


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(framed(b"MSH|1") + framed(b"MSH|2"), id="two in a packet"),
        pytest.param(b"\0\0" + framed(b"MSH|1") + b"\0\0\n" + framed(b"MSH|2"), id="NULs between"),
        pytest.param(b"\x0bMSH|1\x1c\x0bMSH|2\x1c", id="no carriage return"),
        pytest.param(b"\x0bMSH|half" + framed(b"MSH|1") + framed(b"MSH|2"), id="begun again"),
        pytest.param(b"junk" + framed(b"MSH|1") + framed(b"MSH|2"), id="noise before"),
    ],
)
@pytest.mark.parametrize("packet", [1, 1000])
async def test_frames_are_found_however_they_are_packed(data, packet):
    async with listening() as connect:
        line = await connect()
        for start in range(0, len(data), packet):
            line.write(data[start : start + packet])
            await asyncio.sleep(0.001)
        assert [await line.answer(), await line.answer()] == [b"MSH|1", b"MSH|2"]


NOISE = random.Random(0).randbytes(4000).translate(None, b"\x0b")


@pytest.mark.parametrize(
    ("data", "seconds", "said"),
    [
        pytest.param(b"\x0bMSH|" + b"x" * MAX_FRAME_BYTES, 10, b"over 2 MiB", id="endless"),
        pytest.param(b"\x0bMSH|", 0.3, b"within 0.3 s", id="never ended"),
        pytest.param(NOISE, 0.3, b"this is not MLLP", id="noise"),
        pytest.param(b"MSH|^~\\&|unframed\r", 0.3, b"begins with the byte 0x0B", id="unframed"),
    ],
)
@pytest.mark.parametrize("first", [True, False])
async def test_bad_bytes_get_an_answer_and_the_door_and_disturb_nobody(data, seconds, said, first):
    async with listening(seconds) as connect:
        good, bad = await connect(), await connect()
        assert await good.works() and (first or await bad.works())
        bad.write(data)
        assert await good.works()
        assert said in await bad.answer()
        assert await bad.reader.read() == b""
        assert await good.works()


async def test_a_silent_connection_is_closed_but_not_one_that_has_spoken():
    async with listening(0.3) as connect:
        good = await connect()
        assert await good.works()
        silent = await connect()
        assert b"within 0.3 s of connecting" in await silent.answer()
        assert await silent.reader.read() == b""
        assert await good.works()


async def test_silent_connections_cannot_lock_a_sender_out(monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 4)
    async with listening() as connect:
        old = await connect()
        assert await old.works()
        silent = [await connect() for _ in range(8)]
        assert await (await connect()).works() and await old.works()
        assert await silent[0].reader.read() == b""
