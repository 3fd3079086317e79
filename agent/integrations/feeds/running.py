"""Starting and stopping the links, for the service or the bridge."""

import asyncio
import logging
import socket
from collections import Counter
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from dataclasses import replace
from ipaddress import ip_address
from typing import Any, NamedTuple

from agent.integrations.feeds.gateway import Gateway
from agent.integrations.feeds.hl7 import Hl7Receiver
from agent.integrations.feeds.hl7_files import load_hl7_settings
from agent.integrations.feeds.metrics import FeedMetrics
from agent.integrations.feeds.ris import RisSender
from agent.integrations.feeds.settings import FeedSettings
from agent.service.errors import ServiceError
from agent.service.service import Service
from schemas.facility import Facility
from streams.hl7 import server as mllp
from streams.hl7.settings import Hl7Settings

log = logging.getLogger(__name__)


class Ports(NamedTuple):
    hl7: int | None = None
    dicom: int | None = None


@asynccontextmanager
async def feeds_of(
    service: Service, facilities: Sequence[Facility], links: FeedSettings
) -> AsyncIterator[Ports]:
    """The links of a service that is running. Raises `ServiceError` if one cannot start."""
    metrics, on_wall_clock = FeedMetrics(service.metrics), service.settings.on_wall_clock
    desk = Gateway(facilities, service.floors, service.intake.append, metrics, on_wall_clock)

    def is_mine(facility: str) -> bool:
        return service.waiting_for is None and facility in service.host.states()

    async with open_feeds(desk, links, is_mine) as ports:
        yield ports


@asynccontextmanager
async def open_feeds(
    desk: Gateway, links: FeedSettings, is_mine: Callable[[str], bool]
) -> AsyncIterator[Ports]:
    """`is_mine` says of which facilities this process tells the RIS."""
    settings = load_hl7_settings(links.hl7_settings)
    _check_facilities(desk, links, settings)
    links = replace(links, host=await address_of(links.host))
    _check_exposure(links)
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(_in_background(desk.keep_in_sight()))
        ports = Ports(await _hl7(stack, desk, links, settings), await _dicom(stack, desk, links))
        for facility in desk.facilities if links.ris else ():
            sending = RisSender(desk, facility, links, settings).run(is_mine)
            await stack.enter_async_context(_in_background(sending))
        yield ports


async def address_of(host: str) -> str:
    """One address, so that a name with several gives one port. Most senders know only IPv4."""
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, 0, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ServiceError(f"cannot listen on {host}: {error}") from error
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])


def _check_exposure(links: FeedSettings) -> None:
    listens = (links.hl7_port, links.dicom_port) != (None, None)
    if listens and not (ip_address(links.host).is_loopback or links.peers):
        raise ServiceError(
            f"other machines could reach {links.host}, and HL7 and DICOM have no sign-in: "
            "give their senders' addresses with --link-allow"
        )


def _check_facilities(desk: Gateway, links: FeedSettings, settings: Hl7Settings) -> None:
    for name in filter(None, (links.hl7_facility, *settings.facilities.values())):
        if name not in desk.facilities:
            served = ", ".join(desk.facilities)
            raise ServiceError(f"HL7 is set to go to {name!r}, but the facilities are {served}")
    if links.dicom_port is not None:
        resources = (each for facility in desk.facilities.values() for each in facility.resources)
        titles = Counter(each.ae_title for each in resources if each.ae_title)
        if shared := [title for title, count in titles.items() if count > 1]:
            raise ServiceError(f"resources of several facilities have the ae_title {shared[0]!r}")
        if not titles:
            log.warning("no resource has an ae_title, so no scanner can report over DICOM")


async def _hl7(
    stack: AsyncExitStack, desk: Gateway, links: FeedSettings, settings: Hl7Settings
) -> int | None:
    if links.hl7_port is None:
        return None
    receiver = Hl7Receiver(desk, links, settings)
    with explaining("HL7", links.host, links.hl7_port):
        listener = mllp.listen(links.host, links.hl7_port, receiver, links.timeout_seconds)
        return _logged("HL7", links, await stack.enter_async_context(listener))


async def _dicom(stack: AsyncExitStack, desk: Gateway, links: FeedSettings) -> int | None:
    if links.dicom_port is None:
        return None
    # Imported here, so that a service without DICOM does not wait for its dictionaries to load.
    from agent.integrations.feeds.dicom import DicomReceiver
    from streams.dicom.server import listen

    receiver = DicomReceiver(desk, links)
    with explaining("DICOM", links.host, links.dicom_port):
        listener = listen(links.host, links.dicom_port, receiver, links.timeout_seconds)
        return _logged("DICOM", links, await stack.enter_async_context(listener))


@contextmanager
def explaining(link: str, host: str, port: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ServiceError(f"cannot listen for {link} on {host}:{port}: {error}") from error


def _logged(link: str, links: FeedSettings, port: int) -> int:
    log.info("taking %s on %s:%d", link, links.host, port)
    return port


@asynccontextmanager
async def _in_background(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
