"""The routes that give the record of a day, and reports. The board's own is not public API."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from aiohttp import web

from agent.integrations.reports.processes import (
    Form,
    ReportProcesses,
    ReportRequest,
    ReportUnavailable,
)
from agent.integrations.reports.questions import (
    MAX_ON_TIME_MINUTES,
    ON_TIME_MINUTES,
    BadQuestion,
    CsvTable,
    Period,
    Question,
    date_named,
)
from agent.web.access.middleware import ROLE
from agent.web.access.roles import Role
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.routes.facilities import FACILITY, FACILITY_ID, current_state, facility_of
from schemas.mistakes import shown, unknown
from streams.archive import NoDayRecord

routes = web.RouteTableDef()

REPORTS = web.AppKey("reports", ReportProcesses)


@routes.get(f"{FACILITY}/days/{{date}}")
async def get_day(request: web.Request) -> web.Response:
    """The visits of one local date, with its figures."""
    return _json(await _ask(request, _question(request), "json"))


@routes.get(f"{FACILITY}/report")
async def get_report(request: web.Request) -> web.Response:
    """The figures of a range of dates."""
    return _json(await _ask(request, _question(request), "json"))


@routes.get(f"{FACILITY}/report.html")
async def get_report_page(request: web.Request) -> web.Response:
    """The report as a file that needs no other."""
    question = _question(request)
    return _download(await _ask(request, question, "html"), "text/html", question, "report.html")


@routes.get(f"{FACILITY}/report.csv")
async def get_report_table(request: web.Request) -> web.Response:
    """One table of the report, for a spreadsheet."""
    question, name = _question(request), request.query.get("table", CsvTable.CASES)
    if name not in (tables := [each.value for each in CsvTable]):
        raise HttpRefusal(400, "bad_request", unknown("table", name, tables, lists_all=True))
    body = await _ask(request, question, CsvTable(name))
    return _download(body, "text/csv", question, f"{name}.csv")


@routes.get(f"/board/{FACILITY_ID}/report")
async def get_report_elements(request: web.Request) -> web.Response:
    """Internal: what the Reports page shows."""
    return _json(await _ask(request, _question(request), "elements"))


@routes.get(f"/board/{FACILITY_ID}/today")
async def get_today(request: web.Request) -> web.Response:
    """Internal: the floor's date, from which the Reports page counts back."""
    state, is_live = await current_state(request), request.app[SERVICE].settings.on_wall_clock
    now = time.time() if is_live or not state.now else state.now
    today = datetime.fromtimestamp(now, state.facility.zone_info).date()
    return web.json_response({"today": str(today)})


def _question(request: web.Request) -> Question:
    facility, query = facility_of(request), request.query
    with _refusing_bad_questions():
        if "date" in request.match_info:
            first = last = date_named("the day", request.match_info["date"])
        else:
            first, last = (date_named(f"`{end}`", query.get(end)) for end in ("from", "to"))
        on_time = _minutes(query.get("on_time", str(ON_TIME_MINUTES)))
        return Question(facility, Period(first, last), on_time, request[ROLE] >= Role.OPERATOR)


def _minutes(text: str) -> int:
    if not (re.fullmatch("[0-9]{1,3}", text) and int(text) <= MAX_ON_TIME_MINUTES):
        expected = f"whole minutes from 0 to {MAX_ON_TIME_MINUTES}"
        raise BadQuestion(f"`on_time` must be {expected}, not {shown(text)}")
    return int(text)


@contextmanager
def _refusing_bad_questions() -> Iterator[None]:
    try:
        yield
    except BadQuestion as error:
        raise HttpRefusal(400, "bad_request", str(error)) from None


async def _ask(request: web.Request, question: Question, form: Form) -> bytes:
    try:
        open_archive = request.app[SERVICE].archive_opener()
        return await request.app[REPORTS].ask(ReportRequest(open_archive, question, form))
    except NoDayRecord as error:
        raise HttpRefusal(404, "no_record", str(error)) from None
    except ReportUnavailable as error:
        raise HttpRefusal(503, "report_unavailable", str(error)) from None


def _json(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json")


def _download(body: bytes, media_type: str, question: Question, ending: str) -> web.Response:
    facility = re.sub("[^A-Za-z0-9]+", "-", question.facility)[:60].strip("-")
    dates = dict.fromkeys(map(str, (question.period.first, question.period.last)))
    name = "-".join(filter(None, [facility, "-to-".join(dates), ending]))
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=body, content_type=media_type, charset="utf-8", headers=headers)
