"""Clients that send too much, send too slowly, or stop reading."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from agent.web.access import limits
from agent.web.access.roles import SESSION, is_preview
from agent.web.access.sub_paths import route_of
from agent.web.errors import HttpRefusal, too_large


@contextmanager
def body_deadline(request: web.Request) -> Iterator[None]:
    """Makes any read of the body fail with 408 if it has not all arrived in time."""
    body = request.content

    def give_up() -> None:
        if not body.is_eof():
            detail = f"the body did not arrive within {limits.BODY_SECONDS:g} s"
            body.set_exception(HttpRefusal(408, "too_slow", detail))

    timer = asyncio.get_running_loop().call_later(limits.BODY_SECONDS, give_up)
    try:
        yield
    finally:
        timer.cancel()
        if "Content-Encoding" in request.headers:
            give_up()  # Or aiohttp would inflate all the rest, only to throw it away.


def with_size_limit(request: web.Request) -> web.Request:
    """Sign-in and previews get smaller limits. A Content-Length over the limit is refused."""
    if route_of(request) == SESSION:
        request = request.clone(client_max_size=limits.MAX_SIGN_IN_BYTES)
    elif is_preview(request):
        request = request.clone(client_max_size=limits.MAX_PREVIEW_BYTES)
    if (request.content_length or 0) > request.client_max_size:
        raise too_large(request.client_max_size)
    return request


async def drop_stalled_readers(server: web.Server) -> None:
    """Periodically closes each connection whose write buffer has not shrunk since last time."""
    before: dict[asyncio.Transport, int] = {}
    while True:
        await asyncio.sleep(limits.STALL_SECONDS)
        transports = (each.transport for each in server.connections)
        unsent = {t: t.get_write_buffer_size() for t in transports if t and not t.is_closing()}
        for transport, size in unsent.items():
            if 0 < before.get(transport, 0) <= size:
                transport.abort()
        before = unsent
