import re
import socket

import pytest
from aiohttp import web

from agent.service.errors import ServiceError
from agent.web import server
from agent.web.access.keyring import Keyring, cookie_for
from agent.web.access.roles import Role
from agent.web.access.settings import AccessSettings
from agent.web.server import ROUTES
from tests.support.guarded import OPERATOR, PLAN, STRANGER, VIEWER, ask, bearer, guarded, raw
from tests.support.service import booking, dead_letters, running, stored

OPEN = {"/", "/waiting-room", "/reports", "/static/x", "/healthz", "/readyz"}
UNAUTHORIZED, FORBIDDEN = (401, "unauthorized"), (403, "forbidden")


@pytest.fixture
async def client(tmp_path):
    async with guarded(tmp_path) as client:
        yield client


async def sign_in(client, token, headers=None):
    """The cookie. The client's own jar keeps none from an IP address."""
    async with client.session.post("/v1/session", json={"token": token}, headers=headers) as answer:
        assert answer.status == 200
        return answer.cookies["slotwise_session"]


def carrying(cookie):
    return {"Cookie": f"theme=dark; {cookie.key}={cookie.value}"}


async def test_every_route_asks_for_its_role(client, tmp_path):
    routes = [(route.method, re.sub(r"\{.*?\}", "x", route.path)) for route in ROUTES]
    ends = {path.rpartition("/")[2] for _, path in routes}
    assert {"events", "metrics", "floor", "what-if", "best-slots", "bookings"} <= ends
    assert {"plan.csv", "openapi.json"} <= ends
    for method, path in routes:
        nobody, stranger, viewer = [
            await ask(client, method, path, headers)
            for headers in (None, bearer(STRANGER), bearer(VIEWER))
        ]
        changes = method != "GET" and not path.endswith(("/what-if", "/best-slots"))
        assert (nobody == UNAUTHORIZED) == (stranger == UNAUTHORIZED) == (path not in OPEN), path
        assert viewer != UNAUTHORIZED and (viewer == FORBIDDEN) == changes, path
    assert stored(tmp_path, "SELECT * FROM events") == dead_letters(tmp_path) == []


async def test_an_operator_posts_and_both_roles_read(client):
    posted = await ask(client, "POST", "/v1/events", bearer(OPERATOR), json=booking("A"))
    read = [await ask(client, "GET", PLAN, bearer(token)) for token in (OPERATOR, VIEWER)]
    assert (posted, read) == ((202, None), 2 * [(200, None)])


async def test_a_new_route_is_closed_until_someone_opens_it(tmp_path, monkeypatch):
    async def answer(_):
        return web.Response()

    monkeypatch.setattr(server, "ROUTES", [web.route("*", "/new/{name}", answer)])
    async with guarded(tmp_path) as client:
        assert await ask(client, "GET", "/new/healthz") == UNAUTHORIZED
        assert await ask(client, "GET", "/new/healthz", bearer(VIEWER)) == (200, None)
        for method in ("POST", "PUT", "DELETE"):
            assert await ask(client, method, "/new/what-if", bearer(VIEWER)) == FORBIDDEN


async def test_no_spelling_of_a_path_passes_for_an_open_one(client):
    await ask(client, "POST", "/v1/events", bearer(OPERATOR), json=booking("A"))
    no_files = (f"/static/..{PLAN}", "/static/../boards.py", "/static/%2e%2e%2fboards.py")
    closed = (f"/healthz/..{PLAN}", f"/{PLAN}", f"{PLAN}?/healthz", "/v1/session/../facilities")
    for path, status in (dict.fromkeys(no_files, b"404") | dict.fromkeys(closed, b"401")).items():
        async with raw(client, f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()) as line:
            assert (await line.readline()).split()[1] == status, path


async def test_a_token_must_be_whole_and_in_its_header(client):
    for header in ("Bearer", f"Bearer {VIEWER[:-1]}", f"Bearer {VIEWER}x", f"Basic {VIEWER}", "é"):
        assert await ask(client, "GET", "/metrics", {"Authorization": header}) == UNAUTHORIZED
    assert await ask(client, "GET", f"/metrics?token={VIEWER}") == UNAUTHORIZED
    lower = {"Authorization": f"bearer  {VIEWER}"}
    assert await ask(client, "GET", "/metrics", lower) == (200, None)


async def test_a_probe_tells_a_stranger_no_cause(client, monkeypatch):
    monkeypatch.setattr(type(client.service.host), "failed", {"north": "case A17"}, raising=False)
    monkeypatch.setitem(vars(client.service.host), "failed", {"north": "case A17"})
    assert await client.get("/readyz") == (200, {"status": "degraded"})
    async with client.session.get("/readyz", headers=bearer(VIEWER)) as response:
        assert (await response.json())["failed"] == {"north": "case A17"}
    monkeypatch.setattr(type(client.service), "waiting_for", "broker1 does not answer")
    for headers, told in ((None, False), (bearer(VIEWER), True)):
        async with client.session.get("/readyz", headers=headers) as response:
            assert (response.status, "broker1" in await response.text()) == (503, told)


async def test_a_cookie_stands_for_its_token(client):
    assert await ask(client, "GET", "/v1/session") == UNAUTHORIZED
    assert await ask(client, "POST", "/v1/session", json={"token": STRANGER}) == UNAUTHORIZED
    for token, role, posted in ((VIEWER, "viewer", 403), (OPERATOR, "operator", 202)):
        cookie = await sign_in(client, token)
        assert (cookie["httponly"], cookie["samesite"], cookie["secure"]) == (True, "Strict", "")
        assert token not in cookie.OutputString()
        async with client.session.get("/v1/session", headers=carrying(cookie)) as response:
            assert await response.json() == {"role": role, "sign_in": True}
        status, _ = await ask(client, "POST", "/v1/events", carrying(cookie), json=booking("A"))
        assert status == posted
    async with client.session.delete("/v1/session") as response:
        assert response.cookies["slotwise_session"]["max-age"] == "0"


async def test_a_cookie_is_secure_where_a_proxy_ends_tls(client):
    page = {"Host": "board.test", "Origin": "https://board.test"}
    assert (await sign_in(client, VIEWER, page))["secure"]


async def test_a_cookie_outlives_the_process_but_not_its_token(tmp_path):
    async with guarded(tmp_path) as client:
        headers = carrying(await sign_in(client, VIEWER))
    for tokens, expected in (((STRANGER, VIEWER), (200, None)), ((STRANGER,), UNAUTHORIZED)):
        async with guarded(tmp_path, viewer_tokens=tokens) as client:
            assert await ask(client, "GET", "/metrics", headers) == expected


def test_a_cookie_expires_and_cannot_be_prolonged():
    keyring, cookie = Keyring(AccessSettings(viewer_tokens=(VIEWER,))), cookie_for(VIEWER, 1000)
    assert keyring.holder_of_cookie(cookie, now=999).role == Role.VIEWER
    assert keyring.holder_of_cookie(cookie, now=1000) is None
    assert keyring.holder_of_cookie(cookie.replace("1000.", "9000."), now=999) is None


async def test_a_bad_sign_in_is_explained(client):
    for body in (b"", b"[]", b'{"token": 7}', VIEWER.encode()):
        assert await ask(client, "POST", "/v1/session", data=body) == (400, "bad_request")
    assert await ask(client, "POST", "/v1/session", data=b" " * 5000) == (413, "too_large")


async def test_with_no_tokens_loopback_has_no_sign_in(tmp_path):
    async with running(tmp_path) as client:
        assert await client.get("/v1/session") == (200, {"role": "operator", "sign_in": False})


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "0", ""])
async def test_no_other_address_is_bound_without_a_token(tmp_path, monkeypatch, host):
    monkeypatch.setattr(socket.socket, "bind", lambda *_: pytest.fail("it tried to listen"))
    with pytest.raises(ServiceError, match=r"needs a token.*--operator-token-file"):
        async with running(tmp_path, host=host):
            pass
