"""A producer whose every write is acknowledged, or fails, in bounded time."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager

from aiokafka import AIOKafkaProducer
from aiokafka.errors import IllegalOperation, KafkaError

from streams.kafka.errors import KafkaFailure
from streams.kafka.messages import ProducerRecord
from streams.kafka.topics import MAX_BATCH_BYTES, Cluster

WRITE_SECONDS = 10.0
_CLOSE_SECONDS = 1.0

BROKER_ERRORS = (KafkaError, OSError)
"""What aiokafka raises when a broker is away or says no. `TimeoutError` is an `OSError`."""


@contextmanager
def explaining_broker_errors(cluster: Cluster) -> Iterator[None]:
    """Turn aiokafka's errors into ours."""
    try:
        yield
    except BROKER_ERRORS as error:
        if isinstance(error, OSError) or error.retriable:
            raise cluster.unavailable(error) from error
        raise KafkaFailure(f"Kafka at {cluster.bootstrap} refused: {error}") from error


class Producer:
    """Writes records and waits for their acknowledgements, with or without a transaction."""

    def __init__(self, producer: AIOKafkaProducer) -> None:
        self._producer = producer

    async def write(self, messages: Sequence[ProducerRecord]) -> None:
        async with asyncio.timeout(WRITE_SECONDS):
            await self._send(messages)

    async def write_atomically(self, messages: Sequence[ProducerRecord]) -> None:
        """After a failure the outcome is unknown, until the next producer with this id opens."""
        async with asyncio.timeout(WRITE_SECONDS):
            try:
                await self._producer.begin_transaction()
                _expect_refusal(self._producer)
                # aiokafka would commit a transaction in which a send had failed, so wait for each.
                await self._send(messages)
                await self._producer.commit_transaction()
            except (IllegalOperation, AssertionError) as misuse:
                # A refusal, such as a fencing, ends the transaction in the background. aiokafka
                # then takes the next call for a programmer's mistake, and does not name the cause.
                ended = self._producer._txn_manager.wait_for_transaction_end()
                if ended is not None and ended.done() and (refusal := ended.exception()):
                    raise refusal from misuse
                raise

    async def _send(self, messages: Sequence[ProducerRecord]) -> None:
        acknowledgements = []
        try:
            for each in messages:
                acknowledgements.append(await self._producer.send(**each._asdict()))
            await asyncio.gather(*acknowledgements)
        finally:
            for acknowledgement in acknowledgements:
                acknowledgement.cancel()  # Or asyncio would log each failure as never retrieved.


@asynccontextmanager
async def open_producer(
    cluster: Cluster, transactional_id: str | None = None
) -> AsyncIterator[Producer]:
    """Opening with a transactional id fences its last user and ends that one's transaction."""
    producer = AIOKafkaProducer(
        **cluster.options,
        enable_idempotence=True,
        transactional_id=transactional_id,
        transaction_timeout_ms=int(2 * WRITE_SECONDS * 1000),
        request_timeout_ms=int(WRITE_SECONDS * 1000),
        retry_backoff_ms=20,
        max_request_size=MAX_BATCH_BYTES,
    )
    try:
        async with asyncio.timeout(WRITE_SECONDS):
            await producer.start()
        yield Producer(producer)
    finally:
        await _close(producer)
        _expect_refusal(producer)


def _expect_refusal(producer: AIOKafkaProducer) -> None:
    """A refused transaction fails its sends too. Else asyncio would log it as never retrieved."""
    if (ended := producer._txn_manager.wait_for_transaction_end()) is not None:
        ended.add_done_callback(lambda ended: ended.cancelled() or ended.exception())


async def _close(producer: AIOKafkaProducer) -> None:
    try:
        async with asyncio.timeout(_CLOSE_SECONDS):
            await producer.stop()
    except BROKER_ERRORS:
        # `stop` retries unsent records for ever, and there is no public way to give up.
        sender = producer._sender.sender_task
        while sender is not None and sender.cancel():  # It swallows the first cancellation.
            await asyncio.wait([sender], timeout=0.01)
        await producer.client.close()
