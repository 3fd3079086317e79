"""Reading a request's body."""

from aiohttp import web

from agent.web.errors import HttpRefusal, too_large


async def read_body(request: web.Request) -> bytes:
    """Raises `HttpRefusal` if it is too large, even once inflated, or too slow, or broken."""
    try:
        return await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise too_large(request.client_max_size) from None
    except (ConnectionError, web.RequestPayloadError):
        detail = "the body cannot be read: it is cut short, or not encoded as its headers say"
        raise HttpRefusal(400, "bad_request", detail) from None
