"""Who is calling: by a token, on the word of a trusted proxy, or by a cookie."""

import hmac
import logging
import time
from typing import Literal, NamedTuple

from aiohttp import web

from agent.web.access.keyring import Keyring, bearer_token, digest
from agent.web.access.rare_warnings import RareWarnings
from agent.web.access.roles import Role
from agent.web.access.settings import MAX_NAME_LENGTH, AccessSettings, is_name

log = logging.getLogger(__name__)

COOKIE = "slotwise_session"
SECRET_HEADER = "X-Slotwise-Proxy-Secret"
USER_HEADER = "X-Slotwise-User"
ROLE_HEADER = "X-Slotwise-Role"
_ROLES = {role.name.lower(): role for role in Role if role}
_MAX_COOKIES = 8
"""A browser has one for each path on which it has signed in."""


class Caller(NamedTuple):
    """What a caller may do, and the name that its events get as `sent_by`."""

    role: Role
    name: str | None = None
    proof: Literal["token", "proxy", "cookie"] | None = None
    """What gave it the role."""


class Callers:
    """Finds the caller of a request. docs/security-proxy.md has the rules."""

    def __init__(self, access: AccessSettings) -> None:
        self.keyring = Keyring(access)
        self._is_guarded = access.is_guarded
        self._proxy_keys = [digest(secret) for secret in access.proxy_secrets]
        self._warnings = RareWarnings(log)

    def of(self, request: web.Request) -> Caller:
        """A credential that is not ours is passed over, since other systems add their own."""
        user, role = self._word_of_proxy(request)
        if not self._is_guarded:
            return Caller(Role.OPERATOR)
        for token in bearer_tokens(request):
            if holder := self.keyring.holder_of_token(token):
                return Caller(holder.role, user or holder.name, "token")
        if role:
            return Caller(role, user, "proxy")
        for cookie in _cookies(request)[:_MAX_COOKIES]:
            if holder := self.keyring.holder_of_cookie(cookie, time.time()):
                return Caller(holder.role, user or holder.name, "cookie")
        return Caller(Role.NOBODY, user)

    def _word_of_proxy(self, request: web.Request) -> tuple[str | None, Role]:
        users, roles = _values(request, USER_HEADER), _values(request, ROLE_HEADER)
        if not users:
            return None, Role.NOBODY
        if why := self._why_not_believed(request, users, roles):
            self._warnings.warn(f"%s named a user, who is ignored: {why}", request.remote)
            return None, Role.NOBODY
        role = _ROLES.get(roles[0].lower()) if roles else Role.NOBODY
        if role is None:
            known = ", ".join(_ROLES)
            self._warnings.warn("the proxy's %s is ignored: it is none of %s", ROLE_HEADER, known)
        return users[0], role or Role.NOBODY

    def _why_not_believed(
        self, request: web.Request, users: list[str], roles: list[str]
    ) -> str | None:
        given = digest(request.headers.get(SECRET_HEADER, ""))
        if not any(hmac.compare_digest(key, given) for key in self._proxy_keys):
            return f"{SECRET_HEADER} is not a secret of --proxy-secret-file"
        if len(users) > 1 or len(roles) > 1:
            return "a header came twice, so the proxy adds to the caller's and must replace it"
        if not is_name(users[0]):
            return f"a name is at most {MAX_NAME_LENGTH} printable characters"
        return None


def bearer_tokens(request: web.Request) -> list[str]:
    tokens = map(bearer_token, request.headers.getall("Authorization", ()))
    return [token for token in tokens if token is not None]


def _cookies(request: web.Request) -> list[str]:
    """The host's other cookies are not parsed, since aiohttp logs those that it cannot read."""
    text = ";".join(request.headers.getall("Cookie", ()))
    pairs = (pair.strip().partition("=") for pair in text.split(";"))
    return [value for name, _, value in pairs if name == COOKIE]


def _values(request: web.Request, header: str) -> list[str]:
    return [
        _as_text(value.strip()) for value in request.headers.getall(header, ()) if value.strip()
    ]


def _as_text(value: str) -> str:
    """Most proxies write UTF-8, and some write Latin-1, which HTTP once prescribed."""
    sent = value.encode(errors="surrogateescape")
    try:
        return sent.decode()
    except UnicodeDecodeError:
        return sent.decode("latin-1")
