"""The links in a process of their own, which plans nothing and keeps nothing: it feeds Kafka."""

import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from agent.links.desk import Desk
from agent.links.metrics import LinkMetrics
from agent.links.running import Ports, open_links
from agent.links.settings import Links
from agent.service.errors import ServiceError
from agent.service.floors import Floors
from agent.service.process import first_signal
from schemas.events import Event
from schemas.facility import Facility
from schemas.rejection import DeadLetter
from streams.kafka.errors import KafkaFailure
from streams.kafka.transport import KafkaTransport

log = logging.getLogger(__name__)


@asynccontextmanager
async def bridge(
    facilities: Sequence[Facility], transport: KafkaTransport, links: Links, on_wall_clock: bool
) -> AsyncIterator[Ports]:
    """Raises `ServiceError` if it cannot start."""
    if len({facility.id for facility in facilities}) < len(facilities):
        raise ServiceError("two facilities have the same id")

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
        desk = Desk(facilities, floors, append, LinkMetrics(None), on_wall_clock)
        yield await stack.enter_async_context(open_links(desk, links, lambda facility: True))


async def bridge_until_signal(
    facilities: Sequence[Facility], transport: KafkaTransport, links: Links, on_wall_clock: bool
) -> None:
    stop = first_signal()
    async with bridge(facilities, transport, links, on_wall_clock):
        log.info("ready: bridging %s", ", ".join(facility.id for facility in facilities))
        await stop
    log.info("stopped")
