"""The facility that a route's path names."""

from aiohttp import web

from agent.core.state.model import FloorState
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal

# The router's own pattern leaves out braces, and an id is opaque text.
FACILITY_ID = "{id:[^/]+}"
FACILITY = f"/v1/facilities/{FACILITY_ID}"
NO_CACHE = {"Cache-Control": "no-store"}


def facility_of(request: web.Request) -> str:
    facility = request.match_info["id"]
    if facility not in request.app[SERVICE].host.facilities:
        raise HttpRefusal(404, "unknown_facility", f"no facility {facility!r} is served here")
    return facility


def not_ready(request: web.Request, facility: str) -> HttpRefusal:
    service = request.app[SERVICE]
    why = service.host.failed.get(facility) or service.waiting_for
    return HttpRefusal(503, "not_ready", why or f"the state of {facility} cannot be had just now")


async def current_state(request: web.Request) -> FloorState:
    service, facility = request.app[SERVICE], facility_of(request)
    is_current = not (service.waiting_for or facility in service.host.failed)
    state = await service.committed_states.latest(facility) if is_current else None
    if state is None:
        raise not_ready(request, facility)
    return state
