"""Starting and stopping the feeds, for the service or the bridge."""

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


class FeedPorts(NamedTuple):
    """The ports that the listeners are bound to. None for a feed that is off."""

    hl7: int | None = None
    dicom: int | None = None


@asynccontextmanager
async def service_feeds(
    service: Service, facilities: Sequence[Facility], feeds: FeedSettings
) -> AsyncIterator[FeedPorts]:
    """Opens the feeds of a running service. Raises `ServiceError` if one cannot start."""
    metrics, on_wall_clock = FeedMetrics(service.metrics), service.settings.on_wall_clock
    gateway = Gateway(
        facilities, service.committed_states, service.intake.append, metrics, on_wall_clock
    )

    def owns_facility(facility: str) -> bool:
        return service.waiting_for is None and facility in service.host.states()

    async with open_feeds(gateway, feeds, owns_facility) as ports:
        yield ports


@asynccontextmanager
async def open_feeds(
    gateway: Gateway, feeds: FeedSettings, owns_facility: Callable[[str], bool]
) -> AsyncIterator[FeedPorts]:
    """Opens the feeds. This process sends to the RIS only for facilities that it owns."""
    settings = load_hl7_settings(feeds.hl7_settings)
    _check_facilities(gateway, feeds, settings)
    feeds = replace(feeds, host=await resolve_host(feeds.host))
    _check_exposure(feeds)
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(_in_background(gateway.keep_views_warm()))
        ports = FeedPorts(
            await _listen_for_hl7(stack, gateway, feeds, settings),
            await _listen_for_dicom(stack, gateway, feeds),
        )
        for facility in gateway.facilities if feeds.ris else ():
            sending = RisSender(gateway, facility, feeds, settings).run(owns_facility)
            await stack.enter_async_context(_in_background(sending))
        yield ports


async def resolve_host(host: str) -> str:
    """One address, so that a name with several gives one port. Most senders know only IPv4."""
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, 0, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ServiceError(f"cannot listen on {host}: {error}") from error
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])


def _check_exposure(feeds: FeedSettings) -> None:
    listens = (feeds.hl7_port, feeds.dicom_port) != (None, None)
    if listens and not (ip_address(feeds.host).is_loopback or feeds.peers):
        raise ServiceError(
            f"other machines could reach {feeds.host}, and HL7 and DICOM have no sign-in: "
            "give their senders' addresses with --link-allow"
        )


def _check_facilities(gateway: Gateway, feeds: FeedSettings, settings: Hl7Settings) -> None:
    for name in filter(None, (feeds.hl7_facility, *settings.facilities.values())):
        if name not in gateway.facilities:
            served = ", ".join(gateway.facilities)
            raise ServiceError(f"HL7 is set to go to {name!r}, but the facilities are {served}")
    if feeds.dicom_port is not None:
        resources = (
            each for facility in gateway.facilities.values() for each in facility.resources
        )
        titles = Counter(each.ae_title for each in resources if each.ae_title)
        if shared := [title for title, count in titles.items() if count > 1]:
            raise ServiceError(f"resources of several facilities have the ae_title {shared[0]!r}")
        if not titles:
            log.warning("no resource has an ae_title, so no scanner can report over DICOM")


async def _listen_for_hl7(
    stack: AsyncExitStack, gateway: Gateway, feeds: FeedSettings, settings: Hl7Settings
) -> int | None:
    if feeds.hl7_port is None:
        return None
    receiver = Hl7Receiver(gateway, feeds, settings)
    with explain_listen_errors("HL7", feeds.host, feeds.hl7_port):
        listener = mllp.listen(feeds.host, feeds.hl7_port, receiver, feeds.timeout_seconds)
        return _log_port("HL7", feeds, await stack.enter_async_context(listener))


async def _listen_for_dicom(
    stack: AsyncExitStack, gateway: Gateway, feeds: FeedSettings
) -> int | None:
    if feeds.dicom_port is None:
        return None
    # Imported here, so that a service without DICOM does not wait for its dictionaries to load.
    from agent.integrations.feeds.dicom import DicomReceiver
    from streams.dicom.server import listen

    receiver = DicomReceiver(gateway, feeds)
    with explain_listen_errors("DICOM", feeds.host, feeds.dicom_port):
        listener = listen(feeds.host, feeds.dicom_port, receiver, feeds.timeout_seconds)
        return _log_port("DICOM", feeds, await stack.enter_async_context(listener))


@contextmanager
def explain_listen_errors(feed: str, host: str, port: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ServiceError(f"cannot listen for {feed} on {host}:{port}: {error}") from error


def _log_port(feed: str, feeds: FeedSettings, port: int) -> int:
    log.info("taking %s on %s:%d", feed, feeds.host, port)
    return port


@asynccontextmanager
async def _in_background(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
