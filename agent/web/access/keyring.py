"""Tokens, and the session cookies that stand for them.

A cookie is its time of expiry, signed with the token that it was given for. So it needs no store,
every worker with that token honours it, and withdrawing the token ends it.
"""

import hmac
import re
from hashlib import sha256

from agent.web.access.roles import Role
from agent.web.access.settings import AccessSettings

_DAY = 86_400
SESSION_SECONDS = {Role.OPERATOR: 7 * _DAY, Role.VIEWER: 365 * _DAY}
"""A viewer is often a screen on a wall, with no keyboard."""
_COOKIE = re.compile(r"([0-9]{1,12})\.([0-9a-f]{64})")


class Keyring:
    """Finds the role of a token or a cookie.

    It stores only digests, which are all of one length and are compared in constant time.
    """

    def __init__(self, access: AccessSettings) -> None:
        self._keys = [(_key(token), Role.VIEWER) for token in access.viewer_tokens]
        self._keys += [(_key(token), Role.OPERATOR) for token in access.operator_tokens]

    def role_of_token(self, token: str) -> Role:
        given = _key(token)
        roles = [role for key, role in self._keys if hmac.compare_digest(key, given)]
        return max(roles, default=Role.NOBODY)

    def role_of_cookie(self, cookie: str, now: float) -> Role:
        if not (match := _COOKIE.fullmatch(cookie)) or int(match[1]) <= now:
            return Role.NOBODY
        expiry, given = match.groups()
        roles = [role for key, role in self._keys if hmac.compare_digest(_sign(key, expiry), given)]
        return max(roles, default=Role.NOBODY)


def cookie_for(token: str, expires_at: int) -> str:
    return f"{expires_at}.{_sign(_key(token), str(expires_at))}"


def bearer_token(authorization: str) -> str | None:
    """None for another scheme, such as the Basic of a proxy in front."""
    scheme, _, token = authorization.strip().partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _key(token: str) -> bytes:
    return sha256(token.encode(errors="surrogatepass")).digest()


def _sign(key: bytes, expiry: str) -> str:
    return hmac.new(key, f"slotwise session until {expiry}".encode(), sha256).hexdigest()
