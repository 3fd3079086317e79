"""Reading public URLs and the Host and Origin headers. What is not plainly well-formed is None."""

import ipaddress
import re
from typing import NamedTuple

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::([0-9]{1,5}))?")
_URL = re.compile(r"([^/]+//[^/]+)((?:/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*)/?")
_DEFAULT_PORTS = {"http": 80, "https": 443}


class WebOrigin(NamedTuple):
    """A scheme, host name and port, which together are one origin to a browser."""

    scheme: str
    name: str
    port: int


class PublicUrl(NamedTuple):
    """Where browsers reach the service through a proxy."""

    origin: WebOrigin
    path: str
    """Such as `/slotwise`, or empty."""


def parse_public_url(url: str) -> PublicUrl | None:
    if (match := _URL.fullmatch(url)) and (origin := parse_origin(match[1])):
        return PublicUrl(origin, match[2])
    return None


def parse_host(header: str, scheme: str = "http") -> WebOrigin | None:
    if not header.isascii() or not (match := _AUTHORITY.fullmatch(header.lower())):
        return None
    return WebOrigin(scheme, match[1] or match[2], int(match[3] or _DEFAULT_PORTS[scheme]))


def parse_origin(header: str) -> WebOrigin | None:
    scheme, _, host = header.partition("://")
    return parse_host(host, scheme.lower()) if scheme.lower() in _DEFAULT_PORTS else None


def cannot_be_rebound(name: str) -> bool:
    """Whether no outside DNS server has a say in where this name leads."""
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name.removesuffix(".").rpartition(".")[2] == "localhost"
    return True
