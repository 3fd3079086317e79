"""The checks that every request passes before its route sees it, in order."""

import logging
import math
import time

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.web.access import limits
from agent.web.access.keyring import Keyring, bearer_token
from agent.web.access.rate_limiter import RateLimiter
from agent.web.access.roles import Role, is_preview, is_probe, is_stream, required_role, route_of
from agent.web.access.same_origin import SameOriginPolicy
from agent.web.access.settings import AccessSettings
from agent.web.access.slow_clients import body_deadline, with_size_limit
from agent.web.errors import HttpRefusal

log = logging.getLogger(__name__)

COOKIE = "slotwise_session"
_SECONDS_BETWEEN_WARNINGS = 10


class AccessControl:
    """The middleware that checks each request's origin, rate, role and size."""

    def __init__(self, access: AccessSettings, listening_on: str) -> None:
        self.has_tokens = access.has_tokens
        self.keyring = Keyring(access)
        self._origin_policy = SameOriginPolicy(access, listening_on)
        self._rate_limiter = RateLimiter()
        self._open_streams = 0
        self._warned_at = -math.inf

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        with body_deadline(request):
            token = bearer_token(request.headers.get("Authorization", ""))
            role = request[ROLE] = self._role(request, token)
            if is_probe(request):
                return await self._probe(request, handler, token)
            self._check_host_and_origin(request, token)
            self._check_caller(request, role, token)
            if is_stream(request):
                return await self._stream(request, handler)
            return await handler(with_size_limit(request))

    def wrong_token(self, request: web.Request) -> HttpRefusal:
        if (now := time.monotonic()) > self._warned_at + _SECONDS_BETWEEN_WARNINGS:
            self._warned_at = now
            log.warning("%s gave a token that is not known", request.remote)
        return unauthorized("the token is not one of this service's")

    def _role(self, request: web.Request, token: str | None) -> Role:
        if not self.has_tokens:
            return Role.OPERATOR
        if token is not None:
            return self.keyring.role_of_token(token)
        return self.keyring.role_of_cookie(_cookie(request), time.time())

    async def _probe(
        self, request: web.Request, handler: Handler, token: str | None
    ) -> web.StreamResponse:
        """A health probe is answered for any Host and Origin, but a foreign one gets no role."""
        try:
            self._check_host_and_origin(request, token)
        except HttpRefusal:
            request[ROLE] = Role.NOBODY
        return await handler(request)

    def _check_host_and_origin(self, request: web.Request, token: str | None) -> None:
        # A program that holds a token may call the service by any name, as Prometheus does.
        if not (self.has_tokens and token and request[ROLE]):
            self._origin_policy.check_host(request)
        self._origin_policy.check_origin(request)

    def _check_caller(self, request: web.Request, role: Role, token: str | None) -> None:
        # Callers behind a proxy share one address. Keying by role too stops those with no token
        # from using up the rate limit of a system that sends events.
        self._rate_limiter.take((request.remote, role), _rate_for(request), time.monotonic())
        if role < required_role(request):
            if role:
                raise HttpRefusal(
                    403, "forbidden", "this needs an operator's token, not a viewer's"
                )
            raise unauthorized() if token is None else self.wrong_token(request)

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
ROLE = web.RequestKey("role", Role)


def unauthorized(detail: str = "this needs a token") -> HttpRefusal:
    return HttpRefusal(401, "unauthorized", detail, {"WWW-Authenticate": 'Bearer realm="Slotwise"'})


def _cookie(request: web.Request) -> str:
    """The host's other cookies are not parsed, since aiohttp logs those that it cannot read."""
    pairs = (pair.strip().partition("=") for pair in request.headers.get("Cookie", "").split(";"))
    return next((value for name, _, value in pairs if name == COOKIE), "")


def _rate_for(request: web.Request) -> limits.RateLimit:
    if route_of(request) == "/v1/events":
        return limits.EVENT_POSTS
    return limits.PREVIEWS if is_preview(request) else limits.OTHER_REQUESTS
