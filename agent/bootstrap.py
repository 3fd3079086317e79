"""All the wiring of the service and of the bridge, in one place."""

import logging
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server

from agent.integrations.feeds.gateway import Gateway
from agent.integrations.feeds.lifecycle import (
    FeedPorts,
    explain_listen_errors,
    open_feeds,
    resolve_host,
    service_feeds,
)
from agent.integrations.feeds.metrics import FeedMetrics
from agent.service.committed_states import CommittedStates
from agent.service.errors import ServiceError
from agent.service.service import Service
from agent.settings import Settings
from agent.web.server import listen
from schemas.events import Event
from schemas.facility import Facility
from schemas.rejection import DeadLetter
from streams.embedded.journal import JournalError
from streams.embedded.transport import EmbeddedTransport
from streams.transport import Transport

if TYPE_CHECKING:
    from streams.kafka.transport import KafkaTransport

log = logging.getLogger(__name__)


@asynccontextmanager
async def serve(facilities: Sequence[Facility], settings: Settings) -> AsyncIterator[Service]:
    """Yields once `service.url` answers; `await service.wait_ready()` waits for the rest.

    Raises `ServiceError` if the service cannot start, and on leaving if it has failed.
    """
    async with AsyncExitStack() as stack:
        service = Service(facilities, await _open_transport(settings, stack), settings)
        await stack.enter_async_context(service)
        http = listen(service, settings.host, settings.port, settings.access)
        service.url = await stack.enter_async_context(http)
        if settings.feeds.any_on:
            await stack.enter_async_context(service_feeds(service, facilities, settings.feeds))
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


@asynccontextmanager
async def bridge(
    facilities: Sequence[Facility], settings: Settings, metrics_port: int | None = None
) -> AsyncIterator[FeedPorts]:
    """The feeds in a process of their own, which plans and stores nothing, and writes to Kafka.

    Raises `ServiceError` if it cannot start.
    """
    from streams.kafka.errors import KafkaFailure

    if len({facility.id for facility in facilities}) < len(facilities):
        raise ServiceError("two facilities have the same id")

    assert settings.kafka is not None
    transport, registry = kafka_transport(settings.kafka, settings), CollectorRegistry()

    async def append(events: Sequence[Event], letters: Sequence[DeadLetter]) -> None:
        try:
            await transport.append(events, letters)
        except KafkaFailure as error:
            raise ServiceError(str(error)) from error

    async with AsyncExitStack() as stack:
        try:
            await stack.enter_async_context(transport.connected())
        except KafkaFailure as error:
            raise ServiceError(str(error)) from error
        committed_states = CommittedStates(facilities, transport.snapshots)
        stack.push_async_callback(committed_states.wait_closed)
        stack.callback(committed_states.close)
        gateway = Gateway(
            facilities, committed_states, append, FeedMetrics(registry), settings.on_wall_clock
        )
        if metrics_port is not None:
            host = await resolve_host(settings.feeds.host)
            stack.enter_context(_serving_metrics(registry, host, metrics_port))
        yield await stack.enter_async_context(open_feeds(gateway, settings.feeds, lambda _: True))


@contextmanager
def _serving_metrics(registry: CollectorRegistry, host: str, port: int) -> Iterator[None]:
    ProcessCollector(registry=registry)
    with explain_listen_errors("metrics", host, port):
        server, _ = start_http_server(port, host, registry)
    log.info("serving metrics on %s:%d", host, server.server_port)
    with server:
        try:
            yield
        finally:
            server.shutdown()
