"""All the wiring of the service, in one place."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TYPE_CHECKING

from agent.http.server import listen
from agent.links.running import linked
from agent.service.errors import ServiceError
from agent.service.service import Service
from agent.service.settings import Settings
from schemas.facility import Facility
from streams.embedded.journal import JournalError
from streams.embedded.transport import EmbeddedTransport
from streams.transport import Transport

if TYPE_CHECKING:
    from streams.kafka.transport import KafkaTransport


@asynccontextmanager
async def serve(facilities: Sequence[Facility], settings: Settings) -> AsyncIterator[Service]:
    """Yields once `service.url` answers; `await service.wait_ready()` waits for the rest.

    Raises `ServiceError` if the service cannot start, and on leaving if it has failed.
    """
    async with AsyncExitStack() as stack:
        service = Service(facilities, await _open_transport(settings, stack), settings)
        await stack.enter_async_context(service)
        service.url = await stack.enter_async_context(listen(service))
        if settings.links.any_on:
            await stack.enter_async_context(linked(service, facilities, settings.links))
        yield service


async def _open_transport(settings: Settings, stack: AsyncExitStack) -> Transport:
    if settings.kafka is not None:
        return kafka_transport(settings.kafka, settings)
    try:
        return await stack.enter_async_context(EmbeddedTransport(settings.data))
    except JournalError as error:
        raise ServiceError(str(error)) from error


def kafka_transport(brokers: str, settings: Settings) -> "KafkaTransport":
    # Imported here, so that the embedded service does not wait for Kafka's libraries to load.
    from streams.kafka.errors import KafkaFailure
    from streams.kafka.transport import KafkaTransport

    try:
        return KafkaTransport(
            brokers,
            prefix=settings.topic_prefix,
            partitions=settings.partitions,
            replication=settings.replication,
            security=settings.kafka_security,
        )
    except KafkaFailure as error:
        raise ServiceError(str(error)) from error
