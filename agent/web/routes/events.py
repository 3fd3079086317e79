"""The route that takes in events."""

import logging

from aiohttp import web

from agent.service.errors import ServiceError
from agent.service.intake import IntakeResult
from agent.web.bodies import read_body
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import ErrorBody, EventResult, EventResults
from agent.web.routes.senders import submit_as_caller
from schemas.parsing import parse_json
from schemas.rejection import Rejection

log = logging.getLogger(__name__)
routes = web.RouteTableDef()

MAX_EVENTS = 50_000
_ORIGIN = "POST /v1/events"


@routes.post("/v1/events")
async def post_events(request: web.Request) -> web.Response:
    """Take in one event, or an array of them."""
    try:
        results = await _submit(request, await read_body(request))
    except ServiceError as error:
        log.error("events were not stored: %s", error)
        raise HttpRefusal(503, "not_stored", f"{error}; it is safe to send them again") from error
    entries = [EventResult(**result._asdict()) for result in results]
    if any(result.status != "rejected" for result in results):
        return EventResults(results=entries).response(202)
    first = results[0]
    assert first.reason is not None and first.detail is not None  # It was rejected.
    status = 400 if first.reason == "invalid_json" else 422
    return ErrorBody(error=first.reason, detail=first.detail, results=entries).response(status)


async def _submit(request: web.Request, body: bytes) -> list[IntakeResult]:
    try:
        data = parse_json(body)
    except Rejection as rejection:
        return [await request.app[SERVICE].intake.reject(body, rejection, _ORIGIN)]
    items = data if isinstance(data, list) else [data]
    if not items:
        raise HttpRefusal(422, "no_events", "the array is empty")
    if len(items) > MAX_EVENTS:
        raise HttpRefusal(413, "too_large", f"an array holds at most {MAX_EVENTS} events")
    return await submit_as_caller(request, items, _ORIGIN)
