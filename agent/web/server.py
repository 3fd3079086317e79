"""Builds the HTTP application, and serves it."""

import asyncio
import errno
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.http import HttpProcessingError

from agent.integrations.reports.processes import ReportProcesses
from agent.service.errors import ServiceError
from agent.service.service import Service
from agent.web.access import limits, session, sub_paths
from agent.web.access.binding import addresses_to_bind, is_loopback, server_context
from agent.web.access.middleware import ACCESS_CONTROL, AccessControl
from agent.web.access.same_origin import add_security_headers
from agent.web.access.settings import AccessSettings
from agent.web.access.slow_clients import drop_stalled_readers
from agent.web.access.unreadable import ExplainingRunner
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal, json_errors
from agent.web.routes import (
    board,
    bookings,
    days,
    events,
    learning,
    openapi,
    plans,
    previews,
    status,
)

log = logging.getLogger(__name__)

_SECONDS_TO_FINISH = 2

ROUTES = [
    route
    for module in (board, bookings, days, events, learning, openapi, plans, previews, status)
    for route in module.routes
]


@asynccontextmanager
async def listen(
    service: Service, host: str, port: int, access: AccessSettings
) -> AsyncIterator[str]:
    """Serve HTTP, and yield the URL."""
    log.addFilter(_is_not_the_callers_fault)
    runner = ExplainingRunner(
        _app(service, AccessControl(access, host)),
        shutdown_timeout=_SECONDS_TO_FINISH,
        logger=log,
        access_log=None,
        keepalive_timeout=limits.IDLE_SECONDS,
        max_field_size=limits.MAX_HEADER_BYTES,
        max_headers=limits.MAX_HEADERS,
        max_line_size=limits.MAX_URL_BYTES,
    )
    await runner.setup()
    assert runner.server is not None
    watch = asyncio.create_task(drop_stalled_readers(runner.server))
    try:
        yield await _bind(runner, host, port, access)
    finally:
        watch.cancel()
        await runner.cleanup()


def _app(service: Service, access_control: AccessControl) -> web.Application:
    app = web.Application(
        middlewares=[json_errors, access_control.admit], client_max_size=limits.MAX_BODY_BYTES
    )
    app[SERVICE], app[ACCESS_CONTROL] = service, access_control
    public_urls = access_control.settings.parsed_public_urls
    sub_paths.add_routes(app, [*ROUTES, *session.routes], public_urls)
    app[days.REPORTS] = ReportProcesses()
    app.cleanup_ctx.append(board.boards_context)
    app.on_response_prepare.append(add_security_headers)
    app.on_shutdown.append(_release_waiting_requests)
    return app


async def _release_waiting_requests(app: web.Application) -> None:
    app[SERVICE].host.plans.close()
    app[SERVICE].host.pending_outcomes.close()
    app[SERVICE].committed_states.close()


def _is_not_the_callers_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a malformed request by quoting it, with any token that it holds."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | HttpRefusal)


async def _bind(runner: web.AppRunner, host: str, port: int, access: AccessSettings) -> str:
    tls = server_context(access)
    try:
        for address in await addresses_to_bind(host, access):
            await web.TCPSite(runner, address, port, ssl_context=tls).start()
    except (OSError, UnicodeError) as error:
        in_use = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        why = "it is already in use; choose another with --port" if in_use else error
        raise ServiceError(f"cannot listen on {host} port {port}: {why}") from error
    address, port = runner.addresses[0][:2]
    scheme = "https" if tls else "http"
    url = f"{scheme}://[{address}]:{port}" if ":" in address else f"{scheme}://{address}:{port}"
    log.info("listening on %s", url)
    if not tls and not is_loopback(address):
        log.warning("tokens and plans travel unencrypted: give --tls-cert, or end TLS at a proxy")
    if access.public_urls and not access.is_guarded:
        log.warning(
            "with no tokens, all whom the proxy lets through can read plans and post events"
        )
    return url
