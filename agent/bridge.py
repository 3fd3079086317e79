"""The links in a process of their own, which plans nothing and keeps nothing: it feeds Kafka."""

import logging
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager

from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server

from agent.links.desk import Desk
from agent.links.metrics import LinkMetrics
from agent.links.running import Ports, address_of, explaining, open_links
from agent.service.bootstrap import kafka_transport
from agent.service.errors import ServiceError
from agent.service.floors import Floors
from agent.service.process import first_signal
from agent.service.settings import Settings
from schemas.events import Event
from schemas.facility import Facility
from schemas.rejection import DeadLetter
from streams.kafka.errors import KafkaFailure

log = logging.getLogger(__name__)


@asynccontextmanager
async def bridge(
    facilities: Sequence[Facility], settings: Settings, metrics_port: int | None = None
) -> AsyncIterator[Ports]:
    """Raises `ServiceError` if it cannot start."""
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
        floors = Floors(facilities, transport.snapshots)
        stack.push_async_callback(floors.wait_closed)
        stack.callback(floors.close)
        desk = Desk(facilities, floors, append, LinkMetrics(registry), settings.on_wall_clock)
        if metrics_port is not None:
            host = await address_of(settings.links.host)
            stack.enter_context(_serving_metrics(registry, host, metrics_port))
        yield await stack.enter_async_context(open_links(desk, settings.links, lambda _: True))


@contextmanager
def _serving_metrics(registry: CollectorRegistry, host: str, port: int) -> Iterator[None]:
    ProcessCollector(registry=registry)
    with explaining("metrics", host, port):
        server, _ = start_http_server(port, host, registry)
    log.info("serving metrics on %s:%d", host, server.server_port)
    with server:
        try:
            yield
        finally:
            server.shutdown()


async def bridge_until_signal(
    facilities: Sequence[Facility], settings: Settings, metrics_port: int | None
) -> None:
    stop = first_signal()
    async with bridge(facilities, settings, metrics_port):
        log.info("ready: bridging %s", ", ".join(facility.id for facility in facilities))
        await stop
    log.info("stopped")
