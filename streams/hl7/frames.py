"""MLLP's framing: a start byte, the message, an end byte and a carriage return."""

import asyncio
import codecs

from schemas.rejection import Rejection

START, END = b"\x0b", b"\x1c"
MAX_FRAME_BYTES = 2 * 2**20
_FILLER = b"\0\t\n\r "
_CHUNK = 65_536
_NOISE_SECONDS = 2.0


def framed(message: bytes) -> bytes:
    return START + message + END + b"\r"


class FrameReader:
    """Reads MLLP frames from a stream. Bytes between frames are skipped if a frame follows soon."""

    def __init__(self, reader: asyncio.StreamReader, seconds: float) -> None:
        """A frame must end within `seconds` of its start."""
        self._reader = reader
        self._seconds = seconds
        self._buffer = bytearray()

    async def next(self) -> bytes | None:
        """None once the other side has closed. After a `Rejection`, nothing more can be read."""
        if not await self._skip_to_start():
            return None
        try:
            async with asyncio.timeout(self._seconds):
                end = await self._find_end()
        except TimeoutError:
            why = f"the frame did not end within {self._seconds:g} s"
            raise Rejection("invalid_frame", why) from None
        frame = bytes(self._buffer[:end])
        del self._buffer[: end + 1]
        # A sender that gave up on a frame starts another. A start byte alone may be in a comment.
        again = max(frame.rfind(START + head) for head in (b"MSH", codecs.BOM_UTF8 + b"MSH"))
        return frame[max(again, 0) + 1 :]

    async def _skip_to_start(self) -> bool:
        noise = 0
        try:
            async with asyncio.timeout(None) as timeout:
                while (start := self._buffer.find(START)) < 0:
                    if stray := len(self._buffer.translate(None, _FILLER)):
                        if not noise:
                            wait = min(self._seconds / 2, _NOISE_SECONDS)
                            timeout.reschedule(asyncio.get_running_loop().time() + wait)
                        noise += stray
                    self._buffer.clear()
                    if noise > MAX_FRAME_BYTES or not await self._read():
                        break
        except TimeoutError:
            start = -1
        if start < 0 and noise:
            raise Rejection("invalid_frame", "this is not MLLP: a frame begins with the byte 0x0B")
        del self._buffer[: max(start, 0)]
        return start >= 0

    async def _find_end(self) -> int:
        searched = 0
        while (end := self._buffer.find(END, searched, MAX_FRAME_BYTES)) < 0:
            if (searched := len(self._buffer)) >= MAX_FRAME_BYTES:
                raise Rejection("too_large", f"the frame is over {MAX_FRAME_BYTES // 2**20} MiB")
            if not await self._read():
                raise Rejection("invalid_frame", "the connection closed inside a frame")
        return end

    async def _read(self) -> bool:
        await asyncio.sleep(0)  # A sender that never pauses must not hold up the others.
        chunk = await self._reader.read(_CHUNK)
        self._buffer += chunk
        return bool(chunk)
