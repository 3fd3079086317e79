"""What each route asks of its caller. One that is not named here needs a viewer at least."""

from enum import IntEnum

from aiohttp import web

from agent.web.access.sub_paths import route_of

SESSION = "/v1/session"
_PROBES = ("/healthz", "/readyz")
_PAGES = ("/", "/waiting-room", "/reports", "/static")
_FLOOR, _WAITING_ROOM = "/board/{id}/floor", "/board/{id}/waiting-room"
_PREVIEWS = ("/what-if", "/best-slots")
_READ_METHODS = ("GET", "HEAD")


class Role(IntEnum):
    """What a caller may do. Each role may do all that the one before it may."""

    NOBODY = 0
    DISPLAY = 1
    VIEWER = 2
    OPERATOR = 3


def required_role(request: web.Request) -> Role:
    route = route_of(request)
    if route == SESSION:
        return Role.NOBODY
    if request.method not in _READ_METHODS:
        return Role.VIEWER if is_preview(request) else Role.OPERATOR
    if route == _WAITING_ROOM:
        return Role.DISPLAY
    is_open = route in _PROBES or route in _PAGES or route.startswith("/static/")
    return Role.NOBODY if is_open else Role.VIEWER


def is_probe(request: web.Request) -> bool:
    return route_of(request) in _PROBES


def is_preview(request: web.Request) -> bool:
    return request.method == "POST" and route_of(request).endswith(_PREVIEWS)


def is_stream(request: web.Request) -> bool:
    route = route_of(request)
    return route.endswith("/stream") or route in (_FLOOR, _WAITING_ROOM)
