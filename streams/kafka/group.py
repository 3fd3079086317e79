"""The consumer group, and the Faust stream processor that feeds this worker's partitions."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol, cast

import faust
from aiokafka import TopicPartition
from faust.types import TP

from streams.kafka.errors import KafkaFailure
from streams.kafka.faust_app import (
    BROKER_WAIT_SECONDS,
    BatchConsumer,
    BatchMessage,
    ConsumerThread,
    FaustApp,
)
from streams.kafka.routing import FetchedBatch
from streams.kafka.tasks import cancel
from streams.kafka.topics import Cluster, Topics


class GroupListener(Protocol):
    """What the consumer group calls on a rebalance, and for each fetched batch."""

    def on_assigned(self, partitions: Sequence[int]) -> None: ...

    async def on_revoked(self) -> None: ...

    def on_batch(self, batch: FetchedBatch) -> None: ...


class ConsumerGroup:
    """This process's membership of the consumer group.

    An assigned partition is paused until `seek`.
    """

    def __init__(self, cluster: Cluster, topics: Topics, listener: GroupListener) -> None:
        self._topic = topics.events
        self._listener = listener
        self._app_task: asyncio.Task[None] | None = None
        self._app = app = FaustApp(cluster, topics.group)
        events = app.topic(topics.events, key_serializer="raw", value_serializer="raw", acks=False)
        app.agent(events, name="events")(self._process)
        app.on_partitions_assigned.connect(self._assigned)
        app.on_partitions_revoked.connect(self._revoked)

    async def run(self) -> None:
        """Runs Faust, and raises if it stops.

        Embedded in another program, Faust only logs a crash.
        """
        self._app_task = asyncio.create_task(self._run_app())
        await asyncio.shield(self._app_task)  # Faust leaks tasks and threads if it is cancelled.
        reason = self._app.crash_reason
        raise KafkaFailure(f"the Kafka consumer stopped: {reason!r}") from reason

    async def leave(self) -> None:
        await self._app.stop()
        if self._app_task is not None:
            await asyncio.wait([self._app_task], timeout=1)
            await cancel([self._app_task])

    def seek(self, partition: int, offset: int) -> None:
        self._call_on_thread(self._thread.read_from, partition, offset)

    def pause(self, partition: int, paused: bool) -> None:
        self._call_on_thread(self._thread.set_paused, partition, paused)

    async def commit_offset(self, partition: int, offset: int) -> bool:
        """Commits the group's offset, for lag monitors. Recovery never reads it, so it may fail."""
        commit = self._thread.commit_offset(TopicPartition(self._topic, partition), offset)
        try:
            sent = asyncio.run_coroutine_threadsafe(commit, self._thread.thread_loop)
        except RuntimeError:  # A crash has ended the thread.
            commit.close()
            return False
        # Wait with a time-out, since a thread that ends just now never answers.
        answer = asyncio.wrap_future(sent)
        await asyncio.wait([answer], timeout=2 * BROKER_WAIT_SECONDS)
        return answer.done() and not answer.cancelled() and answer.result()

    async def _run_app(self) -> None:
        await self._app.start()
        await self._app.wait_until_stopped()

    async def _process(self, stream: faust.StreamT[Any]) -> None:
        try:
            async for event in stream.events():
                for batch in cast(BatchMessage, event.message).batches:
                    self._listener.on_batch(batch)
        except Exception as error:
            await self._app.crash(error)  # Faust would start the processor again, and go on.

    async def _assigned(self, _app: object, /, *arguments: Any, **_: object) -> None:
        assigned: set[TP] = arguments[0]
        self._listener.on_assigned(sorted(each.partition for each in assigned))

    async def _revoked(self, *_: object, **__: object) -> None:
        await self._listener.on_revoked()

    def _call_on_thread(
        self, method: Callable[..., None], partition: int, argument: object
    ) -> None:
        target = TopicPartition(self._topic, partition)
        with suppress(RuntimeError):  # A crash has ended the thread, and `run` will say so.
            self._thread.thread_loop.call_soon_threadsafe(method, target, argument)

    @property
    def _thread(self) -> ConsumerThread:
        return cast(BatchConsumer, self._app.consumer)._thread
