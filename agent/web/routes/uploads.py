"""What the routes that take a spreadsheet share."""

import logging
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from aiohttp import web

from agent.service.errors import ServiceError
from agent.service.intake import IntakeResult
from agent.service.service import Service
from agent.web.bodies import read_body
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import ColumnRead, ErrorBody, RowNote
from schemas.events import Event
from streams.files.bookings.columns import ColumnUse
from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import MAX_FILE_BYTES, DateOrder, ReadOptions
from streams.files.bookings.reading import too_large
from streams.files.text import known_encoding

log = logging.getLogger(__name__)

_BOOLEANS = {"true": True, "1": True, "": True, "false": False, "0": False}


class UploadQuery(NamedTuple):
    """What the query says of the file."""

    name: str
    hints: ReadOptions
    dry_run: bool


def query_of(request: web.Request) -> UploadQuery:
    given = request.query
    dates, dry_run = given.get("dates", "").lower(), given.get("dry_run", "false").lower()
    if dates and dates not in list(DateOrder):
        raise ValueError("dates must be dmy or mdy")
    if dry_run not in _BOOLEANS:
        raise ValueError("dry_run must be true or false")
    encoding = known_encoding(given["encoding"]) if given.get("encoding") else None
    hints = ReadOptions(encoding, DateOrder(dates) if dates else None)
    return UploadQuery(given.get("name", "")[:200], hints, _BOOLEANS[dry_run])


async def read_file(request: web.Request) -> bytes:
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


def bad_file(request: web.Request, query: UploadQuery, bad: BadBookings) -> web.Response:
    status = 413 if bad.error == "too_large" else 422
    detail = f"{query.name}: {bad.detail}" if query.name else bad.detail
    return refusal(request, status, bad.error, detail, bad.rows)


def columns_read(columns: ColumnUse) -> list[ColumnRead]:
    return [ColumnRead(header=header, column=column) for header, column in columns.read.items()]


async def submit(service: Service, events: Sequence[Event], origin: str) -> list[IntakeResult]:
    items = [event.model_dump(mode="json", exclude_none=True) for event in events]
    try:
        return await service.intake.submit(items, origin)
    except ServiceError as error:
        log.error("%s was not stored: %s", origin, error)
        detail = f"{error}; it is safe to send the file again"
        raise HttpRefusal(503, "not_stored", detail) from error
