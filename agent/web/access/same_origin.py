"""Refuses requests from other sites' pages. docs/security-browsers.md has the rules.

It relies on the headers that a browser sets and that a page's script cannot change.
"""

from aiohttp import web

from agent.web.access.origins import cannot_be_rebound, parse_host, parse_origin
from agent.web.access.settings import AccessSettings
from agent.web.errors import HttpRefusal

_CONTENT_SECURITY_POLICY = (
    "default-src 'self'",
    "base-uri 'none'",
    "object-src 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_CONTENT_SECURITY_POLICY),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_PROXY_HINT = "if that is where a proxy serves Slotwise, start it with --public-url"


class SameOriginPolicy:
    """Checks a request's Host and Origin against the names under which the service is known."""

    def __init__(self, access: AccessSettings, listening_on: str) -> None:
        self._origins = frozenset(url.origin for url in access.parsed_public_urls)
        self._names = {listening_on.lower(), *(site.name for site in self._origins)}
        # With tokens, a page that rebinds its name to this address still has no cookie for it.
        self._any_name = access.is_guarded and not self._origins

    def check_host(self, request: web.Request) -> None:
        """Against DNS rebinding, by which another site's name comes to mean this address."""
        header = request.headers.get("Host")
        if self._any_name or header is None:
            return
        site = parse_host(header)
        if not (site and (site.name in self._names or cannot_be_rebound(site.name))):
            detail = f"this service is not known as {header[:100]!r}; {_PROXY_HINT}"
            raise HttpRefusal(403, "unknown_host", detail)

    def check_origin(self, request: web.Request) -> None:
        origin, relation = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
        if relation == "same-origin":  # Even where a proxy has rewritten Host.
            return
        if origin is not None and not self._is_own(origin, request.headers.get("Host", "")):
            detail = f"a page of {origin[:100]!r} may not use this service; {_PROXY_HINT}"
            raise HttpRefusal(403, "cross_site", detail)
        if relation not in (None, "none") and not _follows_a_link(request):
            raise HttpRefusal(403, "cross_site", "another site's page may not use this service")

    def _is_own(self, origin: str, host: str) -> bool:
        site = parse_origin(origin)
        return site is not None and (site in self._origins or site == parse_host(host, site.scheme))


def _follows_a_link(request: web.Request) -> bool:
    """Navigation is safe to allow, since the linking page cannot read the response."""
    return request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"


async def add_security_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    response.headers["Server"] = "Slotwise"
