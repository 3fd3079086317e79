"""One partition's transactions. What arrives while one is under way shares the next."""

import asyncio
from collections.abc import Iterable

from streams.kafka.checkpoint import PartitionCheckpoint
from streams.kafka.messages import ProducerRecord
from streams.kafka.producer import Producer
from streams.kafka.snapshots import SnapshotCodec
from streams.transport import OwnershipLost


class TransactionWriter:
    """Writes one partition's output in transactions, each of which also stores the checkpoint."""

    def __init__(
        self, producer: Producer, codec: SnapshotCodec, checkpoint: PartitionCheckpoint
    ) -> None:
        self._producer = producer
        self._codec = codec
        self._checkpoint = checkpoint
        self._outbox: list[ProducerRecord] = []
        self._waiting: list[asyncio.Future[None]] = []
        self._wakeup = asyncio.Event()
        self._failure: Exception | None = None
        self._durable_offset = checkpoint.resume_at
        self.transactions = 0

    @property
    def durable_offset(self) -> int:
        """The offset before which the effect of every event is committed."""
        idle = not self._waiting and self._failure is None
        return self._checkpoint.resume_at if idle else self._durable_offset

    async def write(self, messages: Iterable[ProducerRecord]) -> None:
        """Commits these records together with the checkpoint.

        Do not await anything between changing the checkpoint and this call, or the checkpoint could
        be committed without them.
        """
        if self._failure is not None:
            raise self._lost()
        self._outbox.extend(messages)
        committed = asyncio.get_running_loop().create_future()
        self._waiting.append(committed)
        self._wakeup.set()
        await committed

    def fail(self, failure: Exception) -> OwnershipLost:
        """Write nothing more, and have `run` raise this."""
        self._failure = self._failure or failure
        self._wakeup.set()
        return self._lost()

    async def run(self) -> None:
        """Commit until cancelled or a transaction fails. Then all that wait are told."""
        try:
            while True:
                await self._wakeup.wait()
                self._wakeup.clear()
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
        included, resume_at = len(self._waiting), self._checkpoint.resume_at
        messages.append(self._codec.checkpoint_message(self._checkpoint))
        await self._producer.write_atomically(messages)
        self._durable_offset = resume_at
        self.transactions += 1
        for committed in self._waiting[:included]:
            if not committed.done():
                committed.set_result(None)
        del self._waiting[:included]

    def _lost(self) -> OwnershipLost:
        return OwnershipLost(f"partition {self._codec.partition}: {self._failure!r}")
