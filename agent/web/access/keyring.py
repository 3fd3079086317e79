"""Tokens, and the session cookies that stand for them.

A cookie is its time of expiry, signed with the token that it was given for. So it needs no store,
every worker with that token honours it, and withdrawing the token ends it.
"""

import hmac
import re
from hashlib import sha256
from typing import NamedTuple

from agent.web.access.roles import Role
from agent.web.access.settings import AccessSettings

_DAY = 86_400
SESSION_SECONDS = {Role.OPERATOR: 7 * _DAY, Role.VIEWER: 365 * _DAY, Role.DISPLAY: 365 * _DAY}
"""A viewer is often a screen on a wall, with no keyboard."""
_COOKIE = re.compile(r"([0-9]{1,12})\.([0-9a-f]{64})")


class Holder(NamedTuple):
    """Whom a token was given to."""

    role: Role
    name: str | None


class Keyring:
    """Finds the holder of a token or a cookie.

    It stores only digests, which are all of one length and are compared in constant time.
    """

    def __init__(self, access: AccessSettings) -> None:
        tokens = {
            Role.DISPLAY: access.display_tokens,
            Role.VIEWER: access.viewer_tokens,
            Role.OPERATOR: access.operator_tokens,
        }
        self._keys = [
            (digest(token), Holder(role, access.token_names.get(token)))
            for role in tokens
            for token in tokens[role]
        ]

    def holder_of_token(self, token: str) -> Holder | None:
        given = digest(token)
        found = [holder for key, holder in self._keys if hmac.compare_digest(key, given)]
        return found[0] if found else None

    def holder_of_cookie(self, cookie: str, now: float) -> Holder | None:
        if not (match := _COOKIE.fullmatch(cookie)) or int(match[1]) <= now:
            return None
        expiry, given = match.groups()
        found = [who for key, who in self._keys if hmac.compare_digest(_sign(key, expiry), given)]
        return found[0] if found else None


def cookie_for(token: str, expires_at: int) -> str:
    return f"{expires_at}.{_sign(digest(token), str(expires_at))}"


def bearer_token(authorization: str) -> str | None:
    """None for another scheme, such as the Basic of a proxy in front."""
    scheme, _, token = authorization.strip().partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def digest(token: str) -> bytes:
    return sha256(token.encode(errors="surrogatepass")).digest()


def _sign(key: bytes, expiry: str) -> str:
    return hmac.new(key, f"slotwise session until {expiry}".encode(), sha256).hexdigest()
