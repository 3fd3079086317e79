import pytest

from agent.web.access.settings import AccessSettings
from tests.support.guarded import OPERATOR, PLAN, VIEWER, ask, bearer, guarded
from tests.support.service import booking, cases, running

CROSS_SITE, UNKNOWN_HOST, OK = (403, "cross_site"), (403, "unknown_host"), (200, None)
PUBLIC = "https://board.test"


@pytest.fixture
async def client(tmp_path):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
        yield client


async def test_another_sites_page_neither_posts_nor_reads(client):
    pages = [
        {"Origin": "https://other.test"},
        {"Origin": "null"},
        {"Origin": ""},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": f"{client.service.url}.other.test"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
    ]
    for page in pages:
        assert await ask(client, "POST", "/v1/events", page, json=booking("B")) == CROSS_SITE
        for method, path in (("GET", PLAN), ("GET", f"{PLAN}/stream"), ("OPTIONS", "/v1/events")):
            assert await ask(client, method, path, page) == CROSS_SITE
    assert cases(await client.plan()) == {"A"}


async def test_a_link_may_be_followed_but_no_form_sent(client):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert await ask(client, "GET", "/", link) == OK
    assert await ask(client, "POST", "/v1/events", link, json=booking("B")) == CROSS_SITE


async def test_its_own_page_and_curl_both_post(client):
    own = {"Origin": client.service.url}
    curl = {"Content-Type": "application/x-www-form-urlencoded"}
    for name, headers in (("B", own), ("C", own | {"Sec-Fetch-Site": "same-origin"}), ("D", curl)):
        await ask(client, "POST", "/v1/events", headers, json=booking(name))
    assert cases(await client.plan()) == {"A", "B", "C", "D"}


async def test_a_rebound_name_is_refused(client):
    for host in ("other.test:8080", "localhost.other.test", "127.0.0.1.other.test", "a@localhost"):
        page = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        for headers in (page, page | bearer(OPERATOR), page | {"X-Forwarded-Host": "localhost"}):
            assert await ask(client, "GET", PLAN, headers) == UNKNOWN_HOST
    for host in ("localhost", "LOCALHOST:9000", "[::1]:8080", "board.localhost"):
        assert await ask(client, "GET", PLAN, {"Host": host}) == OK


async def test_probes_answer_under_any_name_but_tell_it_no_cause(client, monkeypatch):
    named = {"Host": "slotwise.pods.test"}
    for path in ("/healthz", "/readyz"):
        assert await ask(client, "GET", path, named) == OK
    monkeypatch.setattr(type(client.service), "waiting_for", "broker1 does not answer")
    for headers, told in ((named, False), (None, True)):
        async with client.session.get("/readyz", headers=headers) as response:
            assert ("broker1" in await response.text()) == told


async def test_a_proxy_may_keep_or_rewrite_host(tmp_path):
    async with running(tmp_path, access=AccessSettings(public_urls=(f"{PUBLIC}:443/",))) as client:
        for host in ({"Host": "board.test"}, {}):
            assert await ask(client, "GET", "/metrics", host | {"Origin": PUBLIC}) == OK
            other = host | {"Origin": "https://other.test"}
            assert await ask(client, "GET", "/metrics", other) == CROSS_SITE


async def test_with_tokens_any_name_will_do_until_the_public_one_is_given(tmp_path):
    named = {"Host": "slotwise:8080"}
    async with guarded(tmp_path) as client:
        assert await ask(client, "GET", "/", named) == OK
        assert await ask(client, "GET", PLAN, named) == (401, "unauthorized")
        page = bearer(OPERATOR) | {"Origin": "https://other.test"}
        assert await ask(client, "GET", "/metrics", page) == CROSS_SITE
    async with guarded(tmp_path, public_urls=(PUBLIC,)) as client:
        assert await ask(client, "GET", "/", named) == UNKNOWN_HOST
        assert await ask(client, "GET", "/metrics", named | bearer(VIEWER)) == OK


async def test_every_answer_forbids_sniffing_framing_and_foreign_code(client):
    for path in ("/", PLAN, f"{PLAN}/stream", "/missing"):
        async with client.session.get(path) as response:
            headers = response.headers
        policy = headers["Content-Security-Policy"].split("; ")
        assert {"default-src 'self'", "frame-ancestors 'none'"} <= set(policy)
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert not any(name.lower().startswith("access-control") for name in headers)
