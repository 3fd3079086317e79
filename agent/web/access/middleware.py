"""The checks that every request passes before its route sees it, in order."""

import logging
import time

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.web.access import limits
from agent.web.access.callers import Caller, Callers, bearer_tokens
from agent.web.access.rare_warnings import RareWarnings
from agent.web.access.rate_limiter import RateLimiter
from agent.web.access.roles import Role, is_preview, is_probe, is_stream, required_role
from agent.web.access.same_origin import SameOriginPolicy
from agent.web.access.settings import AccessSettings
from agent.web.access.slow_clients import body_deadline, with_size_limit
from agent.web.access.sub_paths import route_of
from agent.web.errors import HttpRefusal

log = logging.getLogger(__name__)


class AccessControl:
    """The middleware that checks each request's origin, rate, role and size."""

    def __init__(self, access: AccessSettings, listening_on: str) -> None:
        self.settings = access
        self.callers = Callers(access)
        self._origin_policy = SameOriginPolicy(access, listening_on)
        self._rate_limiter = RateLimiter()
        self._open_streams = 0
        self._warnings = RareWarnings(log)

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        with body_deadline(request):
            caller = self.callers.of(request)
            request[CALLER], request[ROLE] = caller, caller.role
            if is_probe(request):
                return await self._probe(request, handler)
            self._check_host_and_origin(request)
            self._check_caller(request, caller)
            if is_stream(request):
                return await self._stream(request, handler)
            return await handler(with_size_limit(request))

    def wrong_token(self, request: web.Request) -> HttpRefusal:
        self._warnings.warn("%s gave a token that is not known", request.remote)
        return _unauthorized("the token is not one of this service's")

    async def _probe(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """A health probe is answered for any Host and Origin, but a foreign one gets no role."""
        try:
            self._check_host_and_origin(request)
        except HttpRefusal:
            request[CALLER], request[ROLE] = Caller(Role.NOBODY), Role.NOBODY
        return await handler(request)

    def _check_host_and_origin(self, request: web.Request) -> None:
        # A program that holds a token may call the service by any name, as Prometheus does.
        if request[CALLER].proof != "token":
            self._origin_policy.check_host(request)
        self._origin_policy.check_origin(request)

    def _check_caller(self, request: web.Request, caller: Caller) -> None:
        # Callers behind a proxy share one address. Keying by role and name too stops those with no
        # token from using up the rate limit of a system that sends events.
        key = (request.remote, caller.role, caller.name)
        self._rate_limiter.take(key, _rate_for(request), time.monotonic())
        if caller.role >= required_role(request):
            return
        if caller.role == Role.DISPLAY:
            raise HttpRefusal(403, "forbidden", "a display may see only the waiting room")
        if caller.role:
            raise HttpRefusal(403, "forbidden", "this needs an operator's token, not a viewer's")
        if bearer_tokens(request) and not caller.name:
            raise self.wrong_token(request)
        raise not_signed_in(caller)

    async def _stream(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._open_streams >= limits.MAX_STREAMS:
            detail = f"at most {limits.MAX_STREAMS:,} streams may be open at once"
            raise HttpRefusal(429, "too_many_streams", detail, {"Retry-After": "15"})
        self._open_streams += 1
        try:
            return await handler(request)
        finally:
            self._open_streams -= 1


ACCESS_CONTROL = web.AppKey("gate", AccessControl)
CALLER = web.RequestKey("caller", Caller)
ROLE = web.RequestKey("role", Role)
"""Short for the caller's."""


def not_signed_in(caller: Caller) -> HttpRefusal:
    if caller.name:
        return _unauthorized(
            f"the proxy gave {caller.name} no role, so this needs a token", "no_role"
        )
    return _unauthorized("this needs a token")


def _unauthorized(detail: str, error: str = "unauthorized") -> HttpRefusal:
    return HttpRefusal(401, error, detail, {"WWW-Authenticate": 'Bearer realm="Slotwise"'})


def _rate_for(request: web.Request) -> limits.RateLimit:
    if route_of(request) == "/v1/events":
        return limits.EVENT_POSTS
    return limits.PREVIEWS if is_preview(request) else limits.OTHER_REQUESTS
