"""Requests that cannot be parsed, and so reach no middleware.

aiohttp would answer in plain text that quotes the request, with any token or cookie in it. It has
no hook for these, so its runner, server and connection handler are each extended a little.
"""

import logging
from collections.abc import Callable
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.http_exceptions import LineTooLong

from agent.web.access import limits
from agent.web.access.rare_warnings import RareWarnings
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal, answer_to

log = logging.getLogger(__name__)

_Refuse = Callable[[web.BaseRequest, HttpProcessingError], web.Response]


class ExplainingRunner(web.AppRunner):
    """Runs an application, and logs, counts and explains each request that cannot be parsed."""

    def __init__(
        self, app: web.Application, *, shutdown_timeout: float, **connection_options: Any
    ) -> None:
        super().__init__(app, shutdown_timeout=shutdown_timeout)
        self._connection_options = connection_options
        self._warnings = RareWarnings(log)

    async def _make_server(self) -> web.Server:
        return _Server(await super()._make_server(), self._refuse, self._connection_options)

    def _refuse(self, request: web.BaseRequest, error: HttpProcessingError) -> web.Response:
        refusal = _refusal(error)
        self._warnings.warn(f"a request from %s was refused: {refusal.detail}", request.remote)
        self.app[SERVICE].host.counters.refused_request(refusal.error)
        response = answer_to(refusal)
        response.headers["Server"] = "Slotwise"
        response.force_close()
        return response


def _refusal(error: HttpProcessingError) -> HttpRefusal:
    if isinstance(error, LineTooLong) or error.message.startswith("Too many headers"):
        detail = (
            f"a request has at most {limits.MAX_HEADERS} headers of "
            f"{limits.MAX_HEADER_BYTES:,} bytes each, and a URL of {limits.MAX_URL_BYTES:,}; "
            "in a browser, clear this site's cookies"
        )
        return HttpRefusal(431, "headers_too_large", detail)
    return HttpRefusal(400, "bad_request", "it is not well-formed HTTP")


class _Server(web.Server):
    def __init__(self, usual: web.Server, refuse: _Refuse, options: dict[str, Any]) -> None:
        super().__init__(usual.request_handler, request_factory=usual.request_factory)
        self._refuse, self._options = refuse, options

    def __call__(self) -> web.RequestHandler:
        connection = _Connection(self, loop=self._loop, **self._options)
        connection.refuse = self._refuse
        return connection


class _Connection(web.RequestHandler):
    refuse: _Refuse

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        if status == 400 and isinstance(exc, HttpProcessingError):
            return self.refuse(request, exc)
        return super().handle_error(request, status, exc, message)
