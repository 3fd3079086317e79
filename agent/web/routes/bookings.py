"""The routes that import a file of bookings and export the plan as CSV."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote
from weakref import WeakKeyDictionary

from aiohttp import web

from agent.core.state.dedup import digest
from agent.core.state.model import FloorState
from agent.integrations.bookings.importing import BookingImport, prepare_import
from agent.integrations.export.table import plan_csv
from agent.service.errors import ServiceError
from agent.service.service import Service
from agent.web.bodies import read_body
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import ColumnRead, ErrorBody, ImportSummary, RowNote
from agent.web.routes.facilities import FACILITY, NO_CACHE, facility_of, not_ready
from agent.web.routes.plans import latest_json
from schemas.plan import Plan
from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import MAX_FILE_BYTES, DateOrder, ReadOptions
from streams.files.bookings.reading import read_bookings, too_large
from streams.files.text import known_encoding

log = logging.getLogger(__name__)
routes = web.RouteTableDef()

_APPLY_WAIT_SECONDS = 10
_BOOLEANS = {"true": True, "1": True, "": True, "false": False, "0": False}
# Each upload is compared with the floor that the one before it left.
_upload_locks: WeakKeyDictionary[Service, defaultdict[str, asyncio.Lock]] = WeakKeyDictionary()


class _UploadQuery(NamedTuple):
    name: str
    hints: ReadOptions
    dry_run: bool


@routes.post(f"{FACILITY}/bookings")
async def post_bookings(request: web.Request) -> web.Response:
    """Take in the bookings of a CSV or xlsx file: all of them, or none."""
    service, facility = request.app[SERVICE], facility_of(request)
    try:
        query = _query(request)
    except ValueError as error:
        return _refusal(request, 400, "bad_request", str(error), [])
    try:
        content = await _read(request)
        async with _upload_locks.setdefault(service, defaultdict(asyncio.Lock))[facility]:
            result = await _prepare(request, content, query.hints)
            rejected = [] if query.dry_run else await _submit(service, facility, result)
    except BadBookings as bad:
        status = 413 if bad.error == "too_large" else 422
        detail = f"{query.name}: {bad.detail}" if query.name else bad.detail
        return _refusal(request, status, bad.error, detail, bad.rows)
    if rejected:
        detail = "the floor changed during the import: these rows were rejected, and the rest taken"
        return _refusal(request, 409, "floor_changed", detail, rejected)
    return _summary(result, facility, query.dry_run)


@routes.get(f"{FACILITY}/plan.csv")
async def get_plan_csv(request: web.Request) -> web.Response:
    """The latest plan, for a spreadsheet."""
    plan = await asyncio.to_thread(Plan.model_validate_json, latest_json(request))
    name = quote(f"{plan.facility}-plan-{plan.time:%Y-%m-%d}.csv", safe="")
    headers = NO_CACHE | {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    table = await asyncio.to_thread(plan_csv, plan)
    return web.Response(body=table, content_type="text/csv", charset="utf-8", headers=headers)


def _query(request: web.Request) -> _UploadQuery:
    given = request.query
    dates, dry_run = given.get("dates", "").lower(), given.get("dry_run", "false").lower()
    if dates and dates not in list(DateOrder):
        raise ValueError("dates must be dmy or mdy")
    if dry_run not in _BOOLEANS:
        raise ValueError("dry_run must be true or false")
    encoding = known_encoding(given["encoding"]) if given.get("encoding") else None
    hints = ReadOptions(encoding, DateOrder(dates) if dates else None)
    return _UploadQuery(given.get("name", "")[:200], hints, _BOOLEANS[dry_run])


async def _read(request: web.Request) -> bytes:
    if request.content_type.startswith("multipart/"):
        raise BadBookings("bad_file", "send the file itself as the body, and not a form")
    if (request.content_length or 0) > MAX_FILE_BYTES:
        raise too_large()
    return await read_body(request)


async def _prepare(request: web.Request, content: bytes, hints: ReadOptions) -> BookingImport:
    state = await _current_state(request)
    bookings = await asyncio.to_thread(read_bookings, content, state.facility, hints)
    state = await _current_state(request)  # A large workbook takes seconds.
    wall = int(time.time()) if request.app[SERVICE].settings.on_wall_clock else None
    return await asyncio.to_thread(prepare_import, bookings, state, wall)


async def _current_state(request: web.Request) -> FloorState:
    service, facility = request.app[SERVICE], facility_of(request)
    is_current = not (service.waiting_for or facility in service.host.failed)
    state = await service.committed_states.latest(facility) if is_current else None
    if state is None:
        raise not_ready(request, facility)
    return state


async def _submit(service: Service, facility: str, result: BookingImport) -> list[Remark]:
    """The rows that were rejected after all."""
    if not result.events:
        return []
    items = [event.model_dump(mode="json", exclude_none=True) for event in result.events]
    try:
        outcomes = await service.intake.submit(items, "an upload of bookings")
    except ServiceError as error:
        log.error("bookings were not stored: %s", error)
        raise HttpRefusal(
            503, "not_stored", f"{error}; it is safe to send the file again"
        ) from error
    rejected = [
        place.remark(outcome.detail or "was rejected")
        for place, outcome in zip(result.places, outcomes, strict=True)
        if outcome.status == "rejected"
    ]
    if not rejected and not await _wait_until_applied(service, facility, items[-1]["id"]):
        result.notes.append(Remark(None, "the bookings are stored, but not yet on the floor"))
    return rejected


async def _wait_until_applied(service: Service, facility: str, event: str) -> bool:
    """Waits until the floor has that event, which on Kafka another worker may be folding."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_APPLY_WAIT_SECONDS):
            async for state in service.committed_states.follow(facility):
                if digest(event) in state.seen:
                    return True
    return False


def _summary(result: BookingImport, facility: str, dry_run: bool) -> web.Response:
    counts, (read, ignored) = result.counts, result.columns
    summary = ImportSummary(
        facility=facility,
        dry_run=dry_run,
        bookings=counts.total(),
        added=counts["added"],
        changed=counts["changed"] + counts["cancelled"],
        unchanged=counts["unchanged"] + counts["left out"],
        notes=_row_notes(result.all_notes),
        cancelled=counts["cancelled"],
        left_out=counts["left out"],
        columns_read=[ColumnRead(header=header, column=column) for header, column in read.items()],
        columns_ignored=ignored,
    )
    return summary.response(200 if dry_run else 202)


def _refusal(
    request: web.Request, status: int, error: str, detail: str, rows: list[Remark]
) -> web.Response:
    request.app[SERVICE].host.counters.refused_request(error)
    return ErrorBody(error=error, detail=detail, rows=_row_notes(rows)).response(status)


def _row_notes(remarks: Iterable[Remark]) -> list[RowNote]:
    return [RowNote(row=remark.row, detail=remark.detail) for remark in remarks]
