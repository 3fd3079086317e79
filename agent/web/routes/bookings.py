"""The routes that import a file of bookings and export the plan as CSV."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress
from urllib.parse import quote
from weakref import WeakKeyDictionary

from aiohttp import web

from agent.core.state.dedup import digest
from agent.integrations.bookings.importing import BookingImport, prepare_import
from agent.integrations.export.table import plan_csv
from agent.service.service import Service
from agent.web.context import SERVICE
from agent.web.responses import ImportSummary
from agent.web.routes import uploads
from agent.web.routes.facilities import FACILITY, NO_CACHE, current_state
from agent.web.routes.plans import latest_json
from schemas.plan import Plan
from streams.files.bookings.errors import Remark
from streams.files.bookings.options import ReadOptions
from streams.files.bookings.reading import read_bookings

routes = web.RouteTableDef()

_APPLY_WAIT_SECONDS = 10
# Each upload is compared with the floor that the one before it left.
_upload_locks: WeakKeyDictionary[Service, defaultdict[str, asyncio.Lock]] = WeakKeyDictionary()


@routes.post(f"{FACILITY}/bookings")
@uploads.takes_a_file
async def post_bookings(request: web.Request, upload: uploads.Upload) -> web.Response:
    """Take in the bookings of a CSV or xlsx file: all of them, or none."""
    service, facility = request.app[SERVICE], upload.facility
    async with _upload_locks.setdefault(service, defaultdict(asyncio.Lock))[facility]:
        result = await _prepare(request, upload.content, upload.hints)
        rejected = [] if upload.dry_run else await _submit(request, facility, result)
    if rejected:
        detail = "the floor changed during the import: these rows were rejected, and the rest taken"
        return uploads.refusal(request, 409, "floor_changed", detail, rejected)
    return _summary(result, facility, upload.dry_run)


@routes.get(f"{FACILITY}/plan.csv")
async def get_plan_csv(request: web.Request) -> web.Response:
    """The latest plan, for a spreadsheet."""
    plan = await asyncio.to_thread(Plan.model_validate_json, latest_json(request))
    name = quote(f"{plan.facility}-plan-{plan.time:%Y-%m-%d}.csv", safe="")
    headers = NO_CACHE | {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    table = await asyncio.to_thread(plan_csv, plan)
    return web.Response(body=table, content_type="text/csv", charset="utf-8", headers=headers)


async def _prepare(request: web.Request, content: bytes, hints: ReadOptions) -> BookingImport:
    state = await current_state(request)
    bookings = await asyncio.to_thread(read_bookings, content, state.facility, hints)
    state = await current_state(request)  # A large workbook takes seconds.
    wall = int(time.time()) if request.app[SERVICE].settings.on_wall_clock else None
    return await asyncio.to_thread(prepare_import, bookings, state, wall)


async def _submit(request: web.Request, facility: str, result: BookingImport) -> list[Remark]:
    """The rows that were rejected after all."""
    if not result.events:
        return []
    outcomes = await uploads.submit(request, result.events, "an upload of bookings")
    rejected = [
        place.remark(outcome.detail or "was rejected")
        for place, outcome in zip(result.places, outcomes, strict=True)
        if outcome.status == "rejected"
    ]
    service = request.app[SERVICE]
    if not rejected and not await _wait_until_applied(service, facility, result.events[-1].id):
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
    counts = result.counts
    summary = ImportSummary(
        facility=facility,
        dry_run=dry_run,
        bookings=counts.total(),
        added=counts["added"],
        changed=counts["changed"] + counts["cancelled"],
        unchanged=counts["unchanged"] + counts["left out"],
        notes=uploads.row_notes(result.all_notes),
        cancelled=counts["cancelled"],
        left_out=counts["left out"],
        columns_read=uploads.columns_read(result.columns),
        columns_ignored=result.columns.ignored,
    )
    return summary.response(200 if dry_run else 202)
