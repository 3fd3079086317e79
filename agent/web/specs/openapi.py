"""The public routes, as an OpenAPI 3.1 document."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Literal

from agent.integrations.reports.questions import MAX_DAYS, MAX_ON_TIME_MINUTES, CsvTable
from agent.web.access.callers import COOKIE
from agent.web.specs.components import body_definitions
from agent.web.specs.formats import event_definitions
from agent.web.specs.generator import Schema, definitions
from schemas.learned import LearnedFloor
from schemas.plan import Plan
from schemas.previews import AddOn, BestSlots, WhatIf
from schemas.reports import DayReport, Report

_REF_PREFIX = "#/components/schemas"
_FACILITY = "/v1/facilities/{id}"
_JSON = "application/json"
_TEXT = {"type": "string"}
_DATE = {"type": "string", "format": "date"}
_NO_FACILITY = "`unknown_facility`."
_NO_PLAN = "`unknown_facility`, or `no_plan_yet` before the first event on the event clock."
_NOT_JSON = "`invalid_json`."
_NOT_READY = "`not_ready`."
_NO_PREVIEW = "`not_ready` or `preview_unavailable`."
_UPLOAD_QUERY: list[tuple[str, Schema, str]] = [
    ("name", _TEXT, "The file's name, for messages."),
    ("encoding", _TEXT, "The code page of a CSV file that is not Unicode, such as cp1250."),
    ("dates", {"enum": ["dmy", "mdy"]}, "Whether the day or the month comes first."),
    ("dry_run", {"type": "boolean"}, "Check the file, and change nothing."),
]
_ABOUT = (
    "A service with no tokens listens on loopback, and takes every caller for an operator. "
    "Later releases may add routes, fields and error codes."
)


def openapi() -> Schema:
    paths = _event_routes() | _plan_routes() | _preview_routes()
    paths |= _learning_routes() | _report_routes() | _service_routes()
    for path, item in paths.items():
        if path.startswith(_FACILITY):
            item["parameters"] = [
                {"name": name, "in": "path", "required": True, "schema": schema}
                for name, schema in (("id", _TEXT), ("date", _DATE))
                if f"{{{name}}}" in path
            ]
    schemas = (
        body_definitions(_REF_PREFIX)
        | definitions([Plan, WhatIf, BestSlots, LearnedFloor], "serialization", _REF_PREFIX)
        | definitions([Report, DayReport], "serialization", _REF_PREFIX)
        | definitions([AddOn], "validation", _REF_PREFIX)
        | event_definitions(_REF_PREFIX)
    )
    schemes = {
        "token": {"type": "http", "scheme": "bearer"},
        "session": {"type": "apiKey", "in": "cookie", "name": COOKIE},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Slotwise", "version": version("slotwise"), "description": _ABOUT},
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": schemes},
    }


def _event_routes() -> dict[str, Schema]:
    post = _operation(
        "postEvents",
        "Take in one event, or an array. One bad event does not stop the others.",
        "operator",
        {
            202: _response("All are durable, and at least one was not rejected.", _ref("Results")),
            400: "The body is not JSON.",
            413: "`too_large`. Nothing is kept.",
            422: "Every event was rejected, or the array is empty.",
            503: "`not_stored`. It is safe to send them again.",
        },
        body=_one_or_many("Event"),
    )
    upload = _operation(
        "postBookings",
        "Import bookings from a CSV or xlsx file: all of its rows, or none.",
        "operator",
        {
            200: _response("What it would do, with `dry_run`.", _ref("Import")),
            202: _response("They are durable.", _ref("Import")),
            400: "`bad_request`: a bad value in the query.",
            404: _NO_FACILITY,
            409: "`floor_changed` after the check. Only the `rows` named were rejected.",
            413: "`too_large`.",
            422: "`bad_file`, `bad_rows` or `ambiguous_dates`. Nothing is imported.",
            503: "`not_ready` or `not_stored`. It is safe to send the file again.",
        },
        body={"application/octet-stream": {}},
        query=_UPLOAD_QUERY,
    )
    return {"/v1/events": {"post": post}, f"{_FACILITY}/bookings": {"post": upload}}


def _plan_routes() -> dict[str, Schema]:
    no_plan = {404: _NO_PLAN, 503: _NOT_READY}
    stream = "Each message's `data` is a plan and its `id` the version. A slow reader skips some."
    listing = _operation(
        "listFacilities",
        "The facilities served.",
        "viewer",
        {200: _response("Each with the version of its latest plan.", _ref("Facilities"))},
    )
    plan = _operation(
        "getPlan",
        "The latest plan.",
        "viewer",
        {200: _response("The plan.", _ref("Plan")), **no_plan},
    )
    table = _operation(
        "getPlanAsCsv",
        "The latest plan, for a spreadsheet.",
        "viewer",
        {200: _response("UTF-8, with a byte-order mark.", _TEXT, "text/csv"), **no_plan},
    )
    follow = _operation(
        "streamPlans",
        "The latest plan and then each new one, as server-sent events.",
        "viewer",
        {200: _response(stream, _TEXT, "text/event-stream"), 404: _NO_FACILITY},
    )
    return {
        "/v1/facilities": {"get": listing},
        f"{_FACILITY}/plan": {"get": plan},
        f"{_FACILITY}/plan.csv": {"get": table},
        f"{_FACILITY}/plan/stream": {"get": follow},
    }


def _preview_routes() -> dict[str, Schema]:
    refusals = {400: _NOT_JSON, 404: _NO_FACILITY, 503: _NO_PREVIEW}
    what_if = _operation(
        "whatIf",
        "The plan that these events would give. It changes nothing.",
        "viewer",
        {
            200: _response("The plan, with its `changes` against the live one.", _ref("WhatIf")),
            413: "`too_large`.",
            422: "An event would be rejected; `results` says which.",
            **refusals,
        },
        body=_one_or_many("Supposition"),
    )
    best_slots = _operation(
        "bestSlots",
        "Up to three slots for an add-on, with what each costs the others. It changes nothing.",
        "viewer",
        {
            200: _response("The options.", _ref("BestSlots")),
            422: "The add-on is malformed, or could not be booked.",
            **refusals,
        },
        body={_JSON: {"schema": _ref("AddOn")}},
    )
    return {
        f"{_FACILITY}/what-if": {"post": what_if},
        f"{_FACILITY}/best-slots": {"post": best_slots},
    }


def _learning_routes() -> dict[str, Schema]:
    learned = _operation(
        "getLearned",
        "How long steps really take, beside their listed lengths.",
        "viewer",
        {200: _response("As of now.", _ref("LearnedFloor")), 404: _NO_FACILITY, 503: _NOT_READY},
    )
    upload = _operation(
        "postPastExams",
        "Learn the lengths in a CSV or xlsx file of past exams. None counts twice.",
        "operator",
        {
            200: _response("What it would teach, with `dry_run`.", _ref("PastExams")),
            202: _response("They are durable.", _ref("PastExams")),
            400: "`bad_request`: a bad value in the query.",
            404: _NO_FACILITY,
            409: "`floor_changed` after the check. It is safe to send the file again.",
            413: "`too_large`.",
            422: "`bad_file`, `bad_rows` or `ambiguous_dates`. Nothing is learned.",
            503: "`not_ready` or `not_stored`. It is safe to send the file again.",
        },
        body={"application/octet-stream": {}},
        query=_UPLOAD_QUERY,
    )
    return {f"{_FACILITY}/learned": {"get": learned}, f"{_FACILITY}/past-exams": {"post": upload}}


def _report_routes() -> dict[str, Schema]:
    refusals = {
        400: f"`bad_request`: a bad date or value, or a range reversed or over {MAX_DAYS} days.",
        404: "`unknown_facility`, or `no_record` if the store keeps no record of the days.",
        503: "`report_unavailable`.",
    }
    minutes = {"type": "integer", "minimum": 0, "maximum": MAX_ON_TIME_MINUTES}
    on_time = ("on_time", minutes, "The minutes of delay that count as on time.")
    dates = [("from", _DATE, "Required: the first date."), ("to", _DATE, "Required: the last.")]
    table = ("table", {"enum": [each.value for each in CsvTable]}, "The rows. `cases` by default.")
    day = _operation(
        "getDay",
        "The visits of one local date, with its figures.",
        "viewer",
        {200: _response("With no cases, if none is recorded.", _ref("DayReport")), **refusals},
        query=[on_time],
    )
    report = _operation(
        "getReport",
        "The figures of a range of local dates.",
        "viewer",
        {200: _response("For one date, it is a `DayReport`.", _ref("Report")), **refusals},
        query=[*dates, on_time],
    )
    page = _operation(
        "getReportAsHtml",
        "The report as a page with charts.",
        "viewer",
        {200: _response("A file to save. It needs no other.", _TEXT, "text/html"), **refusals},
        query=[*dates, on_time],
    )
    sheet = _operation(
        "getReportAsCsv",
        "One table of the report, for a spreadsheet.",
        "viewer",
        {200: _response("UTF-8, with a byte-order mark.", _TEXT, "text/csv"), **refusals},
        query=[*dates, on_time, table],
    )
    gets = {"days/{date}": day, "report": report, "report.html": page, "report.csv": sheet}
    return {f"{_FACILITY}/{path}": {"get": get} for path, get in gets.items()}


def _service_routes() -> dict[str, Schema]:
    session, page = (
        _response("The role and name.", _ref("Session")),
        _response("The page.", _TEXT, "text/html"),
    )
    sign_in = _operation(
        "signIn",
        "Trade a token for a cookie.",
        None,
        {200: session, 400: "`bad_request`.", 401: "`unauthorized`."},
        body={_JSON: {"schema": _ref("SignIn")}},
    )
    gone = {"description": "The browser is told to forget it."}
    ready = {200: _response("At least some facilities are planned.", _ref("Readiness"))}
    alive = {200: _response("It is.", _ref("Health"))}
    metrics = {200: _response("In the text format, or OpenMetrics if asked.", _TEXT, "text/plain")}
    itself = {200: _response("The document.", {"type": "object"})}
    shown = ("facility", _TEXT, "The facility to show.")
    wall = ("wall", _TEXT, "With any value or none: the view for a wall display.")
    gets = {
        "/": _operation("getBoard", "The floor board.", None, {200: page}, query=[shown, wall]),
        "/waiting-room": _operation(
            "getWaitingRoom", "The waiting room.", None, {200: page}, query=[shown]
        ),
        "/reports": _operation("getReports", "The Reports page.", None, {200: page}, query=[shown]),
        "/metrics": _operation("getMetrics", "Prometheus metrics.", "viewer", metrics),
        "/healthz": _operation("getHealth", "Whether the process is alive.", None, alive),
        "/readyz": _operation(
            "getReadiness", "Whether it is ready.", None, ready | {503: _NOT_READY}
        ),
        "/openapi.json": _operation("getOpenApi", "This description.", "viewer", itself),
    }
    sessions = {
        "get": _operation("getSession", "The caller's role and name.", "display", {200: session}),
        "post": sign_in,
        "delete": _operation("signOut", "Drop the cookie.", None, {204: gone}),
    }
    return {"/v1/session": sessions} | {path: {"get": get} for path, get in gets.items()}


def _operation(
    name: str,
    summary: str,
    role: Literal["display", "viewer", "operator"] | None,
    outcomes: Mapping[int, Schema | str],
    *,
    body: Schema | None = None,
    query: Sequence[tuple[str, Schema, str]] = (),
) -> Schema:
    """`role` is the least that may call it. An answer given as text is an error."""
    responses = {
        str(status): _response(each, _ref("Error")) if isinstance(each, str) else each
        for status, each in sorted(outcomes.items())
    }
    anywhere = "Such as 401 with no good token, 403 for too low a role or another site, and 429."
    operation: Schema = {
        "operationId": name,
        "summary": summary,
        "security": [{"token": [role]}, {"session": [role]}] if role else [],
        "responses": responses | {"default": _response(anywhere, _ref("Error"))},
    }
    if body is not None:
        operation["requestBody"] = {"required": True, "content": body}
    if query:
        operation["parameters"] = [
            {"name": key, "in": "query", "schema": schema, "description": about}
            for key, schema, about in query
        ]
    return operation


def _one_or_many(name: str) -> Schema:
    return {_JSON: {"schema": {"oneOf": [_ref(name), {"type": "array", "items": _ref(name)}]}}}


def _response(description: str, schema: Schema, media_type: str = _JSON) -> Schema:
    return {"description": description, "content": {media_type: {"schema": schema}}}


def _ref(name: str) -> Schema:
    return {"$ref": f"{_REF_PREFIX}/{name}"}
