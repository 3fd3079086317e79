"""The OpenAPI description, against the real routes and the answers that they give."""

import json
import secrets

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from agent.web.access.middleware import AccessControl
from agent.web.access.settings import AccessSettings
from agent.web.server import _app
from tests.support.paths import ROOT
from tests.support.service import at, booking, running

DOCUMENT = json.loads((ROOT / "docs/schemas/openapi.json").read_text())
OPERATIONS = {
    (method.upper(), path): operation
    for path, item in DOCUMENT["paths"].items()
    for method, operation in item.items()
    if method != "parameters"
}
INTERNAL = ("/board/", "/static/")
TOKENS = {role: secrets.token_hex(16) for role in ("display", "viewer", "operator")}
FACILITY = "/v1/facilities/{id}"
SHEET = "case,procedure,appointment\n007,{},2026-03-02 10:00\n"


@pytest.fixture
async def client(tmp_path):
    access = AccessSettings(**{f"{role}_tokens": (token,) for role, token in TOKENS.items()})
    async with running(tmp_path, ["north", "south"], access=access) as client:
        yield client


def request(client, method, path, role, facility="north", **options):
    headers = {"Authorization": f"Bearer {TOKENS[role]}"} if role else {}
    return client.session.request(
        method, path.format(id=facility, date="2026-03-02"), headers=headers, **options
    )


def check(content, media_type, data):
    schema = content[media_type]["schema"] | {"components": DOCUMENT["components"]}
    Draft202012Validator(schema).validate(data)


def test_it_is_valid():
    validate(DOCUMENT)


async def test_it_is_served_and_names_exactly_the_public_routes(client):
    async with request(client, "GET", "/openapi.json", "viewer") as response:
        assert await response.json() == DOCUMENT
    app = _app(client.service, AccessControl(AccessSettings(), "127.0.0.1"))
    routes = {(each.method, each.resource.canonical) for each in app.router.routes()}
    public = {(m, path) for m, path in routes if m != "HEAD" and not path.startswith(INTERNAL)}
    assert public == OPERATIONS.keys()


async def test_each_route_asks_for_the_role_that_is_stated(client):
    for (method, path), operation in OPERATIONS.items():
        for role in (None, *TOKENS):
            async with request(client, method, path, role, "nowhere") as response:
                if response.status not in (401, 403):
                    break
        stated = operation["security"][0]["token"][0] if operation["security"] else None
        assert role == stated, (method, path)


PAST = "procedure,minutes\nct,12\n"
WEEK = "from=2026-03-02&to=2026-03-08"
CALLS = [
    ("GET", f"{FACILITY}/plan", 404, {}),
    ("POST", "/v1/events", 202, {"json": booking("A", appointment=at(30))}),
    ("POST", "/v1/events", 202, {"json": [booking("P", "pet"), booking("X", "x-ray")]}),
    ("POST", "/v1/events", 400, {"data": "{"}),
    ("POST", "/v1/events", 422, {"json": [17]}),
    ("POST", "/v1/events", 403, {"json": booking("B"), "role": "viewer"}),
    ("GET", "/v1/facilities", 200, {}),
    ("GET", "/v1/facilities", 401, {"role": None}),
    ("GET", f"{FACILITY}/plan", 200, {}),
    ("GET", f"{FACILITY}/plan.csv", 200, {}),
    ("GET", f"{FACILITY}/plan/stream", 200, {}),
    ("GET", f"{FACILITY}/plan/stream", 404, {"facility": "east"}),
    ("POST", f"{FACILITY}/what-if", 200, {"json": [{"type": "resource.down", "resource": "ct1"}]}),
    ("POST", f"{FACILITY}/what-if", 422, {"json": [booking("X", "x-ray")]}),
    ("POST", f"{FACILITY}/best-slots", 200, {"json": {"procedure": "ct", "priority": "urgent"}}),
    ("POST", f"{FACILITY}/best-slots", 422, {"json": {}}),
    ("POST", f"{FACILITY}/bookings", 200, {"data": SHEET.format("ct"), "params": "dry_run=true"}),
    ("POST", f"{FACILITY}/bookings", 202, {"data": SHEET.format("ct")}),
    ("POST", f"{FACILITY}/bookings", 422, {"data": SHEET.format("x-ray")}),
    ("POST", f"{FACILITY}/past-exams", 200, {"data": PAST, "params": "dry_run=true"}),
    ("POST", f"{FACILITY}/past-exams", 202, {"data": PAST}),
    ("POST", f"{FACILITY}/past-exams", 422, {"data": "name,phone\nDoe,1\n"}),
    ("GET", f"{FACILITY}/learned", 200, {}),
    ("GET", f"{FACILITY}/days/{{date}}", 200, {}),
    ("GET", f"{FACILITY}/report", 400, {}),
    *(("GET", f"{FACILITY}/report{end}", 200, {"params": WEEK}) for end in ("", ".html", ".csv")),
    ("GET", "/v1/session", 200, {}),
    ("POST", "/v1/session", 200, {"json": {"token": TOKENS["viewer"]}}),
    ("POST", "/v1/session", 401, {"json": {"token": "wrong"}}),
    ("DELETE", "/v1/session", 204, {}),
    *(("GET", path, 200, {}) for path in ("/", "/waiting-room", "/reports", "/openapi.json")),
    *(("GET", path, 200, {}) for path in ("/metrics", "/healthz", "/readyz")),
]


async def test_real_answers_are_as_described(client):
    assert {
        (method, path) for method, path, status, _ in CALLS if status < 300
    } == OPERATIONS.keys()
    for method, path, status, options in CALLS:
        operation = OPERATIONS[method, path]
        if "json" in options and status < 300:
            check(operation["requestBody"]["content"], "application/json", options["json"])
        async with request(client, method, path, **{"role": "operator"} | options) as response:
            assert response.status == status, (method, path, await response.text())
            answers = operation["responses"]
            described = answers["default" if status in (401, 403) else str(status)]
            if response.content_type == "application/json":
                check(described["content"], "application/json", await response.json())
            elif status != 204:
                assert response.content_type in described["content"], (method, path)
