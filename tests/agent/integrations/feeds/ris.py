"""A RIS that keeps what it is sent."""

import asyncio
from contextlib import asynccontextmanager, suppress

from hl7.mllp import start_hl7_server


class Ris:
    """python-hl7's server. `answer` gives the code for a message, or a way not to answer."""

    def __init__(self, answer):
        self.answer, self.got, self.address = answer, [], None

    async def serve(self, reader, writer):
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                self.got.append(message := await reader.readmessage())
                if (code := self.answer(message)) == "hang up":
                    break
                if code != "silence":
                    writer.writemessage(message.create_ack(code))
        writer.close()

    @property
    def starts(self):
        return [(message["SCH.2"], message["TQ1.7"][8:12]) for message in self.got]


@asynccontextmanager
async def a_ris(answer=lambda message: "AA"):
    other = Ris(answer)
    async with await start_hl7_server(other.serve, "127.0.0.1", 0, encoding="utf-8") as server:
        other.address = server.sockets[0].getsockname()
        yield other
