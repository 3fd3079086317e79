"""The floor board's pages, and the streams that feed them. The streams are not public API."""

from collections.abc import AsyncIterator
from contextlib import aclosing, suppress

from aiohttp import web
from pydantic import ValidationError

from agent.web.access.middleware import ROLE
from agent.web.access.roles import Role
from agent.web.board.boards import FacilityBoard, open_boards
from agent.web.board.corrections import ProposedTime, problem_with
from agent.web.board.history import history_view
from agent.web.board.static_files import FILES, TYPES
from agent.web.board.view_stream import ViewStream
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.routes.facilities import FACILITY_ID, NO_CACHE, current_state, facility_of
from schemas.mistakes import mistakes_in

routes = web.RouteTableDef()

_BOARDS = web.AppKey("boards", dict[str, FacilityBoard])
_FACILITY = f"/board/{FACILITY_ID}"


async def boards_context(app: web.Application) -> AsyncIterator[None]:
    """For the application's `cleanup_ctx`."""
    async with open_boards(app[SERVICE]) as app[_BOARDS]:
        yield


@routes.get("/")
async def board_page(_: web.Request) -> web.FileResponse:
    """The floor board."""
    return _file("board.html")


@routes.get("/waiting-room")
async def waiting_room_page(_: web.Request) -> web.FileResponse:
    """The waiting room's screen."""
    return _file("waiting-room.html")


@routes.get("/reports")
async def reports_page(_: web.Request) -> web.FileResponse:
    """The Reports page."""
    return _file("reports.html")


@routes.get("/static/{name:.+}")
async def static_file(request: web.Request) -> web.FileResponse:
    """The pages' scripts and styles."""
    return _file(request.match_info["name"])


@routes.get(f"{_FACILITY}/floor", allow_head=False)
async def stream_floor(request: web.Request) -> web.StreamResponse:
    """Internal: what the floor board shows, as server-sent events."""
    board, is_operator = _board(request), request[ROLE] >= Role.OPERATOR
    return await _stream(request, board.operators_floor if is_operator else board.floor)


@routes.get(f"{_FACILITY}/history", allow_head=False)
async def case_history(request: web.Request) -> web.Response:
    """Internal: the events of one case. Its id is in the query, since it may hold anything."""
    state, case = await current_state(request), request.query.get("case", "")
    events = history_view(state, case, with_names=request[ROLE] >= Role.OPERATOR)
    return web.json_response(events, headers=NO_CACHE)


@routes.get(f"{_FACILITY}/correction", allow_head=False)
async def check_correction(request: web.Request) -> web.Response:
    """Internal: what speaks against a corrected time, if anything."""
    try:
        proposed = ProposedTime.model_validate(dict(request.query))
    except ValidationError as error:
        raise HttpRefusal(400, "bad_request", str(mistakes_in(error, ProposedTime)[0])) from None
    problem = problem_with(await current_state(request), proposed)
    return web.json_response({"problem": problem}, headers=NO_CACHE)


@routes.get(f"{_FACILITY}/waiting-room", allow_head=False)
async def stream_waiting_room(request: web.Request) -> web.StreamResponse:
    """Internal: ticket codes and expected times, as server-sent events."""
    return await _stream(request, _board(request).waiting_room)


def _file(name: str) -> web.FileResponse:
    if (path := FILES.get(name)) is None:
        raise web.HTTPNotFound
    # A browser asks each time, so that it never mixes the modules of two releases.
    headers = {"Content-Type": f"{TYPES[path.suffix]}; charset=utf-8", "Cache-Control": "no-cache"}
    return web.FileResponse(path, headers=headers)


def _board(request: web.Request) -> FacilityBoard:
    return request.app[_BOARDS][facility_of(request)]


async def _stream(request: web.Request, stream: ViewStream) -> web.StreamResponse:
    response = web.StreamResponse(headers={**NO_CACHE, "X-Accel-Buffering": "no"})
    response.content_type = "text/event-stream"
    with suppress(ConnectionError):
        await response.prepare(request)
        async with aclosing(stream.messages()) as messages:
            async for message in messages:
                await response.write(message)
    return response
