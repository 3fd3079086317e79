"""The routes that list the facilities, and give or stream their plans."""

import asyncio
from contextlib import suppress
from urllib.parse import quote

from aiohttp import web

from agent.service.latest_plans import LatestPlans
from agent.web.access.sub_paths import sub_path_of
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import FacilityEntry, FacilityList
from agent.web.routes.facilities import FACILITY, NO_CACHE, facility_of, not_ready

routes = web.RouteTableDef()

KEEP_ALIVE_SECONDS = 15.0


@routes.get("/v1/facilities")
async def list_facilities(request: web.Request) -> web.Response:
    """The facilities served, each with the version of its latest plan."""
    host = request.app[SERVICE].host
    facilities = [
        FacilityEntry(
            id=facility,
            version=plan.version if (plan := host.plans.get(facility)) else None,
            plan=f"{sub_path_of(request)}/v1/facilities/{quote(facility, safe='')}/plan",
        )
        for facility in host.facilities
    ]
    return FacilityList(facilities=facilities).response(headers=NO_CACHE)


@routes.get(f"{FACILITY}/plan")
async def get_plan(request: web.Request) -> web.Response:
    """The latest plan."""
    return web.Response(
        body=latest_json(request), content_type="application/json", headers=NO_CACHE
    )


def latest_json(request: web.Request) -> bytes:
    """Raises `HttpRefusal` if the facility has no plan to give."""
    service, facility = request.app[SERVICE], facility_of(request)
    if plan := service.host.plans.get(facility):
        return plan.json
    if facility in service.host.failed or service.waiting_for:
        raise not_ready(request, facility)
    detail = f"{facility} has no plan yet"
    if not service.settings.on_wall_clock:
        detail += ": on the event clock, time begins with the first event"
    raise HttpRefusal(404, "no_plan_yet", detail)


@routes.get(f"{FACILITY}/plan/stream", allow_head=False)
async def stream_plans(request: web.Request) -> web.StreamResponse:
    """The latest plan and then each new one, as server-sent events."""
    facility = facility_of(request)
    response = web.StreamResponse(headers={**NO_CACHE, "X-Accel-Buffering": "no"})
    response.content_type = "text/event-stream"
    with suppress(ConnectionError):
        await response.prepare(request)
        await _follow(request.app[SERVICE].host.plans, facility, response)
    return response


async def _follow(plans: LatestPlans, facility: str, response: web.StreamResponse) -> None:
    version = -1
    while True:
        try:
            async with asyncio.timeout(KEEP_ALIVE_SECONDS):
                plan = await plans.newer_than(facility, version)
        except TimeoutError:
            await response.write(b": keep-alive\n\n")
            continue
        if plan is None:
            return
        version = plan.version
        await response.write(b"id: %d\ndata: %b\n\n" % (version, plan.json))
