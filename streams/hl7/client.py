"""Sends messages over MLLP, and waits for their acknowledgements."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from schemas.rejection import Rejection
from streams.hl7.frames import FrameReader, framed
from streams.hl7.message import parse

ACCEPTED = ("AA", "CA")
_CODES = (*ACCEPTED, "AE", "AR", "CE", "CR")


class MllpClient:
    """An open MLLP connection, on which one message at a time is sent and acknowledged."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, seconds: float
    ) -> None:
        self._frames = FrameReader(reader, seconds)
        self._writer = writer
        self._seconds = seconds

    async def send(self, message: bytes, control_id: str) -> str:
        """The code in MSA-1, and no more: the text beside it may name a patient.

        Raises `OSError` if no answer to this message comes in time.
        """
        try:
            async with asyncio.timeout(self._seconds):
                self._writer.write(framed(message))
                await self._writer.drain()
                return await self._answer_to(control_id)
        except TimeoutError:
            raise TimeoutError(f"no acknowledgement came within {self._seconds:g} s") from None
        except Rejection as rejection:
            raise ConnectionError(f"its answer cannot be read: {rejection.detail}") from None

    async def _answer_to(self, control_id: str) -> str:
        while (frame := await self._frames.next()) is not None:
            answer = parse(frame)
            code, about = (answer.first([field]) for field in ("MSA-1", "MSA-2"))
            if code is None or code.value not in _CODES:
                continue
            # A receiver that could not parse the message cannot give its control id in MSA-2.
            if about.value == control_id if about else code.value not in ACCEPTED:
                return code.value
        raise ConnectionError("it closed the connection")


@asynccontextmanager
async def connect(host: str, port: int, seconds: float) -> AsyncIterator[MllpClient]:
    """Raises `OSError` if it cannot."""
    async with asyncio.timeout(seconds):
        reader, writer = await asyncio.open_connection(host, port)
    try:
        yield MllpClient(reader, writer, seconds)
    finally:
        writer.transport.abort()
