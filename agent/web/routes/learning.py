"""The routes that teach a floor from a sheet of past exams, and show what it has learned."""

import asyncio
import time

from aiohttp import web

from agent.core.state.learned_floor import learned_floor
from agent.integrations.past_exams import prepare_seeding
from agent.web.context import SERVICE
from agent.web.responses import PastExamsSummary
from agent.web.routes import uploads
from agent.web.routes.facilities import FACILITY, NO_CACHE, current_state, facility_of
from streams.files.bookings.errors import BadBookings, Remark

routes = web.RouteTableDef()


@routes.get(f"{FACILITY}/learned")
async def get_learned(request: web.Request) -> web.Response:
    """The listed lengths beside the learned ones."""
    report = await asyncio.to_thread(learned_floor, await current_state(request))
    return web.json_response(text=report.model_dump_json(), headers=NO_CACHE)


@routes.post(f"{FACILITY}/past-exams")
async def post_past_exams(request: web.Request) -> web.Response:
    """Learn the lengths in a CSV or xlsx file of past exams."""
    service, facility = request.app[SERVICE], facility_of(request)
    try:
        query = uploads.query_of(request)
    except ValueError as error:
        return uploads.refusal(request, 400, "bad_request", str(error), [])
    try:
        content, state = await uploads.read_file(request), await current_state(request)
        now = int(time.time())
        seeding = await asyncio.to_thread(prepare_seeding, content, state, query.hints, now)
    except BadBookings as bad:
        return uploads.bad_file(request, query, bad)
    if not query.dry_run:
        outcomes = await uploads.submit(service, seeding.events, "an upload of past exams")
        if rejected := [Remark(None, o.detail or "") for o in outcomes if o.status == "rejected"]:
            detail = "the facility changed during the upload; it is safe to send the file again"
            return uploads.refusal(request, 409, "floor_changed", detail, rejected)
    summary = PastExamsSummary(
        facility=facility,
        dry_run=query.dry_run,
        exams=seeding.rows,
        added=seeding.added,
        left_out=seeding.left_out,
        notes=uploads.row_notes(seeding.notes),
        columns_read=uploads.columns_read(seeding.columns),
        columns_ignored=seeding.columns.ignored,
    )
    return summary.response(200 if query.dry_run else 202)
