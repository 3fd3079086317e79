"""Names, displays, a proxy's word, and what other systems add to a request."""

import hmac
import json
import re
import time
from hashlib import sha256

import pytest
from aiohttp import web

from agent.cli.errors import UserError
from agent.cli.security import AccessOptions, tokens_in
from agent.web import server
from agent.web.access import limits
from agent.web.access.settings import AccessSettings
from streams.secrets import CredentialError
from tests.support.guarded import (
    DISPLAY,
    OPERATOR,
    PROXY_SECRET,
    STRANGER,
    VIEWER,
    ask,
    bearer,
    guarded,
    raw,
    senders,
)
from tests.support.service import booking, dead_letters, event, running

ANNA = "synthetic-token-of-anna-0123456789ab"
PUBLIC = "https://apps.test"
NORTH = "/v1/facilities/north"
OK, UNAUTHORIZED, FORBIDDEN = (200, None), (401, "unauthorized"), (403, "forbidden")
ACCESS = {
    "operator_tokens": (OPERATOR, ANNA),
    "display_tokens": (DISPLAY,),
    "token_names": {ANNA: "Anna Peeters"},
    "proxy_secrets": (PROXY_SECRET,),
    "public_urls": (f"{PUBLIC}/slotwise/",),
}


@pytest.fixture
async def client(tmp_path):
    async with guarded(tmp_path, **ACCESS) as client:
        yield client


def proxied(user, role, secret=PROXY_SECRET):
    return {"X-Slotwise-User": user, "X-Slotwise-Role": role, "X-Slotwise-Proxy-Secret": secret}


def first_release_cookie(token):
    expiry = int(time.time()) + 3600
    signed = f"slotwise session until {expiry}".encode()
    signature = hmac.new(sha256(token.encode()).digest(), signed, sha256).hexdigest()
    return {"Cookie": f"slotwise_session={expiry}.{signature}"}


async def who(client, headers):
    async with client.session.get("/v1/session", headers=headers) as response:
        answer = await response.json()
    return answer.get("error") or (answer["role"], answer.get("name"))


def test_a_name_follows_a_space_which_no_token_could_hold(tmp_path):
    as_before = [f"anna:{STRANGER}", f"name={STRANGER}", f"{STRANGER}name=x", f"{STRANGER}#x"]
    text = f"# desk name=x\n{','.join(as_before)}\n{ANNA}\t name=Zoë  D'Or , {OPERATOR}\n{OPERATOR}"
    (tmp_path / "tokens").write_text(text)
    access = AccessOptions(operator_token_file=tmp_path / "tokens").settings()
    assert access.operator_tokens == (*as_before, ANNA, OPERATOR)
    assert access.token_names == {ANNA: "Zoë  D'Or"}
    assert next(iter(tokens_in(f"{ANNA} name=Anna"))) == ANNA  # What a command sends.


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{ANNA} {OPERATOR}", "with no space"),
        (f"{ANNA} name=Peeters, Anna", "no comma in the name"),
        (f"{ANNA} name=", "1 to 200 printable"),
        (f"{ANNA} name={'x ' * 101}", "1 to 200 printable"),
        (f"{ANNA} name=Anna {OPERATOR} name=Bob", "holds another token"),
        (f"{ANNA} name=Anna {'0f' * 16}", "holds another token"),
        (f"{ANNA} name=Anna\n{ANNA} name=Bob", "two names"),
    ],
)
def test_a_bad_name_is_explained_without_the_token(monkeypatch, text, cause):
    monkeypatch.setenv("SLOTWISE_DISPLAY_TOKEN", text)
    with pytest.raises(UserError, match=cause) as error:
        AccessOptions().settings()
    assert "synthetic" not in str(error.value)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"public_urls": ()}, "needs --public-url"),
        ({"proxy_secrets": (DISPLAY,)}, "both a display's and the proxy's"),
        ({"public_urls": (f"{PUBLIC}/a", f"{PUBLIC}/b")}, "one path for each host"),
        *(({"public_urls": (PUBLIC + end,)}, "takes a scheme") for end in ("/..", "/a;b", "/?a")),
    ],
)
def test_settings_that_cannot_work_are_refused(changes, cause):
    with pytest.raises(CredentialError, match=cause):
        AccessSettings(**ACCESS | changes)


async def test_who_the_caller_is(client, caplog):
    viewers_cookie = first_release_cookie(VIEWER)
    for headers, expected in [
        (viewers_cookie, ("viewer", None)),
        (first_release_cookie(OPERATOR), ("operator", None)),
        (first_release_cookie(ANNA), ("operator", "Anna Peeters")),
        (viewers_cookie | bearer(STRANGER), ("viewer", None)),
        (viewers_cookie | {"Authorization": "Negotiate YII="}, ("viewer", None)),
        (first_release_cookie(OPERATOR) | bearer(VIEWER), ("viewer", None)),
        ({"Cookie": f"slotwise_session=1.2; {viewers_cookie['Cookie']}"}, ("viewer", None)),
        ([("Cookie", 'a="é; {b}'), *viewers_cookie.items()], ("viewer", None)),
        (proxied("Zoë", "Operator") | bearer(STRANGER), ("operator", "Zoë")),
        (proxied("Zoë", "display") | viewers_cookie, ("display", "Zoë")),
        (proxied("Zoë", "viewer") | bearer(ANNA), ("operator", "Zoë")),
        (proxied("Zoë", "") | viewers_cookie, ("viewer", "Zoë")),
        (proxied("Zoë", "admin"), "no_role"),
        (proxied("", "operator"), "unauthorized"),
        (proxied("Z" * 201, "operator"), "unauthorized"),
        ([("X-Slotwise-User", "Eve"), *proxied("Zoë", "operator").items()], "unauthorized"),
        (proxied("Eve", "operator", OPERATOR), "unauthorized"),
        (proxied("Eve", "operator", "") | viewers_cookie, ("viewer", None)),
        (bearer(PROXY_SECRET), "unauthorized"),
    ]:
        assert await who(client, headers) == expected, headers
    assert caplog.text.count("is not a secret of --proxy-secret-file") == 1
    assert "synthetic" not in caplog.text


async def test_a_caller_whom_the_proxy_signs_in_is_safe_from_other_sites(client):
    zoe = proxied("Zoë", "operator") | bearer(STRANGER) | {"Host": "apps.test"}
    for page, expected in [
        ({"Origin": PUBLIC}, (202, None)),
        ({"Origin": "https://other.test"}, (403, "cross_site")),
        ({"Sec-Fetch-Site": "same-site"}, (403, "cross_site")),
        ({"Host": "rebound.test", "Sec-Fetch-Site": "same-origin"}, (403, "unknown_host")),
    ]:
        assert await ask(client, "POST", "/v1/events", zoe | page, json=booking("A")) == expected


async def test_a_display_is_refused_by_every_route_but_its_own(tmp_path, monkeypatch):
    async def answer(_):
        return web.Response()

    routes = [*server.ROUTES, web.get("/board/{id}/new/waiting-room", answer)]
    monkeypatch.setattr(server, "ROUTES", routes)
    async with guarded(tmp_path, **ACCESS) as client:
        gained = set()
        for route in routes:
            for sub_path in ("", "/slotwise"):
                path = sub_path + re.sub(r"\{.*?\}", "north", route.path)
                nobody = await ask(client, route.method, path)
                display = await ask(client, route.method, path, bearer(DISPLAY))
                if display not in (nobody, FORBIDDEN):
                    gained.add(path)
        assert gained == {"/board/north/waiting-room", "/slotwise/board/north/waiting-room"}
        monkeypatch.setattr(type(client.service), "waiting_for", "broker1 does not answer")
        async with client.session.get("/readyz", headers=bearer(DISPLAY)) as response:
            assert "broker1" not in await response.text()


async def test_every_route_that_makes_events_says_who_sent_them(client, tmp_path):
    async def post(path, headers, **body):
        async with client.session.post(path, headers=headers, **body) as response:
            assert response.status == 202
            return [each["status"] for each in (await response.json()).get("results", ())]

    claims = [booking(f"C{n}", sent_by=claim) for n, claim in enumerate(["Eve", "", {"a": 1}])]
    assert await post("/v1/events", bearer(ANNA), json=claims) == 3 * ["accepted"]
    again = [claims[0], booking("D", sent_by=["Eve"]), booking("E", 7.5, sent_by="Eve")]
    statuses = await post("/v1/events", bearer(OPERATOR), json=again)
    assert statuses == ["duplicate", "accepted", "rejected"]
    assert senders(tmp_path) == [*3 * ["Anna Peeters"], None, None]
    assert "Eve" not in json.dumps(dead_letters(tmp_path))

    sheet = "case,procedure,appointment\n007,ct,2026-03-02 10:00\n"
    await post(f"{NORTH}/bookings", proxied("Zoë", "operator"), data=sheet)
    await post(f"{NORTH}/past-exams", first_release_cookie(ANNA), data="procedure,minutes\nct,12\n")
    assert senders(tmp_path)[5:] == ["Zoë", "Anna Peeters"]


async def test_with_no_sign_in_no_claim_is_kept(tmp_path):
    async with running(tmp_path) as client:
        claimed = booking("A", sent_by="Eve")
        await ask(client, "POST", "/v1/events", proxied("Eve", "operator"), json=claimed)
        assert senders(tmp_path) == [None]


async def test_no_viewer_learns_who_sent_an_event(client):
    day = [booking("A"), event("patient.arrived", case="A"), event("resource.down", resource="mr1")]
    await ask(client, "POST", "/v1/events", bearer(ANNA), json=day)
    read, query = set(), {"case": "A", "from": "2026-03-02", "to": "2026-03-02"}
    for route in server.ROUTES:
        path = re.sub(r"\{.*?\}", "2026-03-02", re.sub(r"\{id.*?\}", "north", route.path))
        end = path.rpartition("/")[2]
        options = {"headers": bearer(VIEWER), "params": query}
        async with client.session.request(route.method, path, **options) as response:
            is_stream = response.content_type == "text/event-stream"
            body = await (response.content.readuntil(b"\n\n") if is_stream else response.read())
        assert b"Anna" not in body, path
        read |= {end} if response.ok else set()
    assert {"plan", "stream", "floor", "waiting-room", "metrics", "history", "report.csv"} <= read
    assert "2026-03-02" in read
    for path in ("/board/north/history?case=A", f"{NORTH}/days/2026-03-02"):
        async with client.session.get(path, headers=bearer(OPERATOR)) as response:
            assert "Anna Peeters" in await response.text()


async def test_the_cookie_keeps_to_the_path_by_which_the_browser_came(client):
    for headers, path in (({"Origin": PUBLIC}, "/slotwise/"), ({}, "/")):
        signing_in = client.session.post("/v1/session", json={"token": VIEWER}, headers=headers)
        async with signing_in as answer:
            assert answer.cookies["slotwise_session"]["path"] == path
    async with client.session.delete("/slotwise/v1/session") as answer:
        dropped = re.findall(r"Max-Age=0; Path=([^;]+)", str(answer.headers.getall("Set-Cookie")))
    assert sorted(dropped) == ["/", "/slotwise/"]
    async with client.session.get("/slotwise?facility=a%26b", allow_redirects=False) as answer:
        assert answer.headers["Location"] == "/slotwise/?facility=a%26b"


async def test_a_request_that_cannot_be_read_is_logged_and_explained(client, caplog):
    cookie = first_release_cookie(VIEWER)["Cookie"]
    large = {"Cookie": f"sso={'x' * (limits.MAX_HEADER_BYTES - 200)}; {cookie}"}
    assert await ask(client, "GET", "/metrics", large) == OK
    too_large = {"Cookie": f"{cookie}; sso={'x' * limits.MAX_HEADER_BYTES}"}
    too_many = {f"X-{n}": "x" for n in range(limits.MAX_HEADERS + 1)}
    for headers in (too_large, too_many):
        assert await ask(client, "GET", "/metrics", headers) == (431, "headers_too_large")
    async with raw(client, f"GET / HTTP/1.1\r\nCookie {cookie}\r\n\r\n".encode()) as connection:
        answer = (await connection.read()).decode()
    assert "bad_request" in answer and cookie[-20:] not in answer + caplog.text
    assert caplog.text.count("a request from 127.0.0.1 was refused") == 2  # One of each kind.
    client.session.headers.update(bearer(VIEWER))
    assert await client.metric("http_refusals_total", error="headers_too_large") == 2
