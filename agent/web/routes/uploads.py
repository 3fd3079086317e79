"""What the routes that take a spreadsheet share."""

import logging
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.service.errors import ServiceError
from agent.service.intake import IntakeResult
from agent.web.bodies import read_body
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import ColumnRead, ErrorBody, RowNote
from agent.web.routes.facilities import facility_of
from agent.web.routes.senders import submit_as_caller
from schemas.events import Event
from streams.files.bookings.columns import ColumnUse
from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import MAX_FILE_BYTES, DateOrder, ReadOptions
from streams.files.bookings.reading import too_large
from streams.files.text import known_encoding

log = logging.getLogger(__name__)

_BOOLEANS = {"true": True, "1": True, "": True, "false": False, "0": False}


class Upload(NamedTuple):
    """A file, and what the request says of it."""

    facility: str
    content: bytes
    hints: ReadOptions
    dry_run: bool


def takes_a_file(handle: Callable[[web.Request, Upload], Awaitable[web.Response]]) -> Handler:
    """Reads the upload for a route, and answers a bad query or `BadBookings` in its stead."""

    async def route(request: web.Request) -> web.Response:
        facility = facility_of(request)
        try:
            hints, dry_run = _options(request)
        except ValueError as error:
            return refusal(request, 400, "bad_request", str(error), [])
        try:
            upload = Upload(facility, await _read_file(request), hints, dry_run)
            return await handle(request, upload)
        except BadBookings as bad:
            return _bad_file(request, bad)

    return route


def _options(request: web.Request) -> tuple[ReadOptions, bool]:
    given = request.query
    dates, dry_run = given.get("dates", "").lower(), given.get("dry_run", "false").lower()
    if dates and dates not in list(DateOrder):
        raise ValueError("dates must be dmy or mdy")
    if dry_run not in _BOOLEANS:
        raise ValueError("dry_run must be true or false")
    encoding = known_encoding(given["encoding"]) if given.get("encoding") else None
    return ReadOptions(encoding, DateOrder(dates) if dates else None), _BOOLEANS[dry_run]


async def _read_file(request: web.Request) -> bytes:
    if request.content_type.startswith("multipart/"):
        raise BadBookings("bad_file", "send the file itself as the body, and not a form")
    if (request.content_length or 0) > MAX_FILE_BYTES:
        raise too_large()
    return await read_body(request)


def refusal(
    request: web.Request, status: int, error: str, detail: str, rows: list[Remark]
) -> web.Response:
    request.app[SERVICE].host.counters.refused_request(error)
    return ErrorBody(error=error, detail=detail, rows=row_notes(rows)).response(status)


def row_notes(remarks: Iterable[Remark]) -> list[RowNote]:
    return [RowNote(row=remark.row, detail=remark.detail) for remark in remarks]


def _bad_file(request: web.Request, bad: BadBookings) -> web.Response:
    status = 413 if bad.error == "too_large" else 422
    name = request.query.get("name", "")[:200]
    detail = f"{name}: {bad.detail}" if name else bad.detail
    return refusal(request, status, bad.error, detail, bad.rows)


def columns_read(columns: ColumnUse) -> list[ColumnRead]:
    return [ColumnRead(header=header, column=column) for header, column in columns.read.items()]


async def submit(request: web.Request, events: Sequence[Event], origin: str) -> list[IntakeResult]:
    items = [event.model_dump(mode="json", exclude_none=True) for event in events]
    try:
        return await submit_as_caller(request, items, origin)
    except ServiceError as error:
        log.error("%s was not stored: %s", origin, error)
        detail = f"{error}; it is safe to send the file again"
        raise HttpRefusal(503, "not_stored", detail) from error
