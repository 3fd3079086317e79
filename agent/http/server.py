"""Puts the routes on a socket."""

import errno
import ipaddress
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from agent.http import events, plans, status
from agent.http.context import SERVICE
from agent.http.errors import json_errors
from agent.service.errors import ServiceError
from agent.service.service import Service

log = logging.getLogger(__name__)

_SECONDS_TO_FINISH = 2


@asynccontextmanager
async def listen(service: Service) -> AsyncIterator[str]:
    """Serve HTTP, and yield the URL."""
    runner = web.AppRunner(_app(service), access_log=None, shutdown_timeout=_SECONDS_TO_FINISH)
    await runner.setup()
    try:
        yield await _bind(runner, service.settings.host, service.settings.port)
    finally:
        await runner.cleanup()


def _app(service: Service) -> web.Application:
    app = web.Application(middlewares=[json_errors], client_max_size=events.MAX_BODY_BYTES)
    app[SERVICE] = service
    app.add_routes([*events.routes, *plans.routes, *status.routes])
    app.on_shutdown.append(_release_waiting_requests)
    return app


async def _release_waiting_requests(app: web.Application) -> None:
    app[SERVICE].host.plans.close()
    app[SERVICE].host.receipts.close()


async def _bind(runner: web.AppRunner, host: str, port: int) -> str:
    try:
        await web.TCPSite(runner, host, port).start()
    except (OSError, UnicodeError) as error:
        in_use = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        why = "it is already in use; choose another with --port" if in_use else error
        raise ServiceError(f"cannot listen on {host} port {port}: {why}") from error
    address, port = runner.addresses[0][:2]
    url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
    log.info("listening on %s", url)
    if not ipaddress.ip_address(address).is_loopback:
        log.warning("anyone who can reach this address can read plans and post events")
    return url
