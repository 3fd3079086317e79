"""One partition's transactions. What arrives while one is under way shares the next."""

import asyncio
from collections.abc import Iterable

from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.messages import Message
from streams.kafka.producer import Producer
from streams.kafka.snapshots import SnapshotCodec
from streams.transport import OwnershipLost


class Writer:
    def __init__(
        self, producer: Producer, codec: SnapshotCodec, progress: PartitionCheckpoint
    ) -> None:
        self._producer = producer
        self._codec = codec
        self._progress = progress
        self._outbox: list[Message] = []
        self._waiting: list[asyncio.Future[None]] = []
        self._wanted = asyncio.Event()
        self._failure: Exception | None = None
        self._durable = progress.resume_at
        self.transactions = 0

    @property
    def durable(self) -> int:
        """The offset before which the effect of every event is committed."""
        idle = not self._waiting and self._failure is None
        return self._progress.resume_at if idle else self._durable

    async def write(self, messages: Iterable[Message]) -> None:
        """Commit these with the progress. Allow no await between changing that and this call."""
        if self._failure is not None:
            raise self._lost()
        self._outbox.extend(messages)
        committed = asyncio.get_running_loop().create_future()
        self._waiting.append(committed)
        self._wanted.set()
        await committed

    def fail(self, failure: Exception) -> OwnershipLost:
        """Write nothing more, and have `run` raise this."""
        self._failure = self._failure or failure
        self._wanted.set()
        return self._lost()

    async def run(self) -> None:
        """Commit until cancelled or a transaction fails. Then all that wait are told."""
        try:
            while True:
                await self._wanted.wait()
                self._wanted.clear()
                if self._failure is not None:
                    raise self._failure
                await self._commit()
        except Exception as error:
            self.fail(error)
            raise
        finally:
            self.fail(OwnershipLost("the partition was given up"))
            for committed in self._waiting:
                if not committed.done():
                    committed.set_exception(self._lost())

    async def _commit(self) -> None:
        messages, self._outbox = self._outbox, []
        included, resume_at = len(self._waiting), self._progress.resume_at
        messages.append(self._codec.progress_message(self._progress))
        await self._producer.write_atomically(messages)
        self._durable = resume_at
        self.transactions += 1
        for committed in self._waiting[:included]:
            if not committed.done():
                committed.set_result(None)
        del self._waiting[:included]

    def _lost(self) -> OwnershipLost:
        return OwnershipLost(f"partition {self._codec.partition}: {self._failure!r}")
