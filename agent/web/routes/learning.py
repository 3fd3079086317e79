"""The routes that teach a floor from a sheet of past exams, and show what it has learned."""

import asyncio
import time

from aiohttp import web

from agent.core.state.learned_floor import learned_floor
from agent.integrations.past_exams import prepare_seeding
from agent.web.responses import PastExamsSummary
from agent.web.routes import uploads
from agent.web.routes.facilities import FACILITY, NO_CACHE, current_state
from streams.files.bookings.errors import Remark

routes = web.RouteTableDef()


@routes.get(f"{FACILITY}/learned")
async def get_learned(request: web.Request) -> web.Response:
    """The listed lengths beside the learned ones."""
    report = await asyncio.to_thread(learned_floor, await current_state(request))
    return web.json_response(text=report.model_dump_json(), headers=NO_CACHE)


@routes.post(f"{FACILITY}/past-exams")
@uploads.takes_a_file
async def post_past_exams(request: web.Request, upload: uploads.Upload) -> web.Response:
    """Learn the lengths in a CSV or xlsx file of past exams."""
    state, now = await current_state(request), int(time.time())
    seeding = await asyncio.to_thread(prepare_seeding, upload.content, state, upload.hints, now)
    if not upload.dry_run:
        outcomes = await uploads.submit(request, seeding.events, "an upload of past exams")
        if rejected := [Remark(None, o.detail or "") for o in outcomes if o.status == "rejected"]:
            detail = "the facility changed during the upload; it is safe to send the file again"
            return uploads.refusal(request, 409, "floor_changed", detail, rejected)
    summary = PastExamsSummary(
        facility=upload.facility,
        dry_run=upload.dry_run,
        exams=seeding.rows,
        added=seeding.added,
        left_out=seeding.left_out,
        notes=uploads.row_notes(seeding.notes),
        columns_read=uploads.columns_read(seeding.columns),
        columns_ignored=seeding.columns.ignored,
    )
    return summary.response(200 if upload.dry_run else 202)
