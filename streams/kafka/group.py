"""The consumer group, and the Faust stream processor that feeds this worker's partitions."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol, cast

import faust
from aiokafka import TopicPartition
from faust.types import TP

from streams.kafka.errors import KafkaFailure
from streams.kafka.faust_app import PATIENCE_SECONDS, App, BatchMessage, Consumer, ConsumerThread
from streams.kafka.routing import Batch
from streams.kafka.tasks import cancel
from streams.kafka.topics import Cluster, Topics


class Member(Protocol):
    """The worker, as the group sees it."""

    def on_assigned(self, partitions: Sequence[int]) -> None: ...

    async def on_revoked(self) -> None: ...

    def on_batch(self, batch: Batch) -> None: ...


class Group:
    """This process's place in the consumer group. An assigned partition is silent until sought."""

    def __init__(self, cluster: Cluster, topics: Topics, member: Member) -> None:
        self._topic = topics.events
        self._member = member
        self._life: asyncio.Task[None] | None = None
        self._app = app = App(cluster, topics.group)
        events = app.topic(topics.events, key_serializer="raw", value_serializer="raw", acks=False)
        app.agent(events, name="events")(self._process)
        app.on_partitions_assigned.connect(self._assigned)
        app.on_partitions_revoked.connect(self._revoked)

    async def run(self) -> None:
        """Embedded, a crashed Faust only logs. This raises."""
        self._life = asyncio.create_task(self._live())
        await asyncio.shield(self._life)  # Faust leaks tasks and threads if it is cancelled.
        reason = self._app.crash_reason
        raise KafkaFailure(f"the Kafka consumer stopped: {reason!r}") from reason

    async def leave(self) -> None:
        await self._app.stop()
        if self._life is not None:
            await asyncio.wait([self._life], timeout=1)
            await cancel([self._life])

    def seek(self, partition: int, offset: int) -> None:
        self._tell(self._thread.read_from, partition, offset)

    def pause(self, partition: int, paused: bool) -> None:
        self._tell(self._thread.set_paused, partition, paused)

    async def record_offset(self, partition: int, offset: int) -> bool:
        """For lag tools. Recovery never reads it, so a failure costs nothing."""
        commit = self._thread.commit_offset(TopicPartition(self._topic, partition), offset)
        try:
            sent = asyncio.run_coroutine_threadsafe(commit, self._thread.thread_loop)
        except RuntimeError:  # A crash has ended the thread.
            commit.close()
            return False
        # Nor does an answer ever come from a thread that ends just now.
        answer = asyncio.wrap_future(sent)
        await asyncio.wait([answer], timeout=2 * PATIENCE_SECONDS)
        return answer.done() and not answer.cancelled() and answer.result()

    async def _live(self) -> None:
        await self._app.start()
        await self._app.wait_until_stopped()

    async def _process(self, stream: faust.StreamT[Any]) -> None:
        try:
            async for event in stream.events():
                for batch in cast(BatchMessage, event.message).batches:
                    self._member.on_batch(batch)
        except Exception as error:
            await self._app.crash(error)  # Faust would start the processor again, and go on.

    async def _assigned(self, _app: object, /, *arguments: Any, **_: object) -> None:
        assigned: set[TP] = arguments[0]
        self._member.on_assigned(sorted(each.partition for each in assigned))

    async def _revoked(self, *_: object, **__: object) -> None:
        await self._member.on_revoked()

    def _tell(self, method: Callable[..., None], partition: int, argument: object) -> None:
        target = TopicPartition(self._topic, partition)
        with suppress(RuntimeError):  # A crash has ended the thread, and `run` will say so.
            self._thread.thread_loop.call_soon_threadsafe(method, target, argument)

    @property
    def _thread(self) -> ConsumerThread:
        return cast(Consumer, self._app.consumer)._thread
