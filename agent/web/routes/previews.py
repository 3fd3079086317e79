"""Questions that change nothing: what-if, and best slots."""

import json
from typing import Any

from aiohttp import web
from pydantic import ValidationError

from agent.service.previews.errors import InvalidPreview, PreviewUnavailable
from agent.web.access.middleware import ROLE
from agent.web.access.roles import Role
from agent.web.bodies import read_body
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import ErrorBody, EventResult
from agent.web.routes.facilities import FACILITY, NO_CACHE, facility_of, not_ready
from agent.web.routes.senders import sent_by
from schemas.mistakes import mistakes_in
from schemas.parsing import parse_json
from schemas.previews import AddOn
from schemas.rejection import Rejection

routes = web.RouteTableDef()

MAX_WHAT_IF_EVENTS = 5_000


@routes.post(f"{FACILITY}/what-if")
async def what_if(request: web.Request) -> web.Response:
    """The plan that these events would give."""
    facility, data = facility_of(request), await _json(request)
    events = data if isinstance(data, list) else [data]
    if len(events) > MAX_WHAT_IF_EVENTS:
        raise HttpRefusal(413, "too_large", f"a what-if holds at most {MAX_WHAT_IF_EVENTS} events")
    return await _ask(request, facility, sent_by(None, events))


@routes.post(f"{FACILITY}/best-slots")
async def best_slots(request: web.Request) -> web.Response:
    """Three slots for an add-on, with what each costs the other patients."""
    facility, data = facility_of(request), await _json(request)
    try:
        add_on = AddOn.model_validate(data)
    except ValidationError as error:
        causes = "; ".join(map(str, mistakes_in(error, AddOn)[:10]))
        raise HttpRefusal(422, "invalid_request", causes) from None
    return await _ask(request, facility, add_on)


async def _json(request: web.Request) -> Any:
    try:
        return parse_json(await read_body(request))
    except Rejection as rejection:
        raise HttpRefusal(400, rejection.reason, rejection.detail) from None


async def _ask(request: web.Request, facility: str, subject: list[Any] | AddOn) -> web.Response:
    service = request.app[SERVICE]
    snapshot = await service.committed_states.snapshot(facility) if service.host.started else None
    if snapshot is None:
        raise not_ready(request, facility)
    try:
        answer = await service.previews.ask(snapshot, subject, service.settings.cpsat_ms)
    except PreviewUnavailable as error:
        raise HttpRefusal(503, "preview_unavailable", str(error)) from None
    except InvalidPreview as error:
        results = [EventResult.model_validate(each) for each in error.results]
        body = ErrorBody(error=error.reason, detail=error.detail, results=results or None)
        return body.response(422)
    if isinstance(subject, AddOn) and request[ROLE] < Role.OPERATOR:
        answer = _without_note_or_key(answer)
    return web.Response(body=answer, content_type="application/json", headers=NO_CACHE)


def _without_note_or_key(best_slots: bytes) -> bytes:
    """A slot's booking repeats what was asked, but only an operator can post it."""
    answer = json.loads(best_slots)
    for option in answer["options"]:
        for event in option["events"]:
            event.pop("board_note", None)
            event.pop("patient_key", None)
    return json.dumps(answer).encode()
