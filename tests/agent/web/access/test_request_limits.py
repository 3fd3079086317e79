import asyncio
import gzip
import json
import socket
from contextlib import AsyncExitStack
from urllib.parse import urlsplit

import pytest
from aiohttp import web

from agent.web import server
from agent.web.access import limits
from agent.web.access.rate_limiter import RateLimiter
from agent.web.errors import HttpRefusal
from streams.http_client.sending import send_lines
from tests.support.guarded import PLAN, VIEWER, ask, bearer, guarded, raw
from tests.support.service import booking, cases, event, eventually, running

POST = b"POST /v1/events HTTP/1.1\r\nHost: localhost\r\n"
GZIP = {"Content-Encoding": "gzip"}


@pytest.fixture
async def client(tmp_path):
    async with running(tmp_path) as client:
        yield client


async def test_a_long_body_is_refused_before_it_is_sent(client):
    async with raw(client, POST + b"Content-Length: %d\r\n\r\n" % 2**40) as line:
        assert b" 413 " in await line.readline()


async def test_a_compressed_body_counts_as_what_it_stands_for(client, caplog):
    small = gzip.compress(json.dumps(booking("A")).encode())
    large = gzip.compress(b" " * (limits.MAX_BODY_BYTES + 1), compresslevel=1)
    answers = [
        await ask(client, "POST", "/v1/events", GZIP, data=body) for body in (small, large, b"junk")
    ]
    assert answers == [(202, None), (413, "too_large"), (400, "bad_request")]
    assert "Traceback" not in caplog.text


async def test_a_body_in_chunks_is_counted_and_a_viewer_may_send_less(client):
    async def chunks(size):
        for _ in range(size // 2**16 + 1):
            yield b" " * 2**16

    for path, size, said in [
        ("/v1/events", limits.MAX_BODY_BYTES, "16 MiB"),
        ("/v1/facilities/north/what-if", limits.MAX_PREVIEW_BYTES, "2 MiB"),
        ("/v1/facilities/north/best-slots", limits.MAX_PREVIEW_BYTES, "2 MiB"),
        ("/v1/session", limits.MAX_SIGN_IN_BYTES, "4,096 bytes"),
    ]:
        async with client.session.post(path, data=chunks(size)) as response:
            assert response.status == 413
            assert (await response.json())["detail"] == f"a body is at most {said}"


async def test_fifty_boards_and_a_second_of_events_pass_the_real_limits(client):
    await client.send(booking("A"))
    async with AsyncExitStack() as stack:
        for _ in range(50):
            board = await stack.enter_async_context(client.session.get("/board/north/floor"))
            assert board.status == 200
        ticks = [event("clock.tick") for _ in range(2000)]
        assert set(await client.send(*ticks)) == {"accepted"}


async def test_a_large_or_deep_event_is_refused_by_itself(client):
    large = booking("A", note="x" * 1_000_000)
    _, answer = await client.post([large, booking("B")])
    assert [result.get("reason") for result in answer["results"]] == ["too_large", None]
    assert "the limit is 1,000,000" in answer["results"][0]["detail"]

    status, answer = await client.post(b"[" * 300 + b"]" * 300)
    assert (status, answer["detail"]) == (400, "not valid JSON: it is nested over 200 deep")


async def test_a_caller_over_the_rate_waits_and_others_do_not(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "OTHER_REQUESTS", limits.RateLimit("requests", 0.01, 3))
    async with guarded(tmp_path) as client:
        assert [(await ask(client, "GET", PLAN))[0] for _ in range(4)] == [401, 401, 401, 429]
        async with client.session.get(PLAN) as response:
            assert 1 < int(response.headers["Retry-After"]) <= 100
            assert "at most 0.01 requests a second" in (await response.json())["detail"]
        assert await ask(client, "GET", "/metrics", bearer(VIEWER)) == (200, None)
        assert await ask(client, "GET", "/healthz") == (200, None)


@pytest.mark.parametrize(
    ("rate", "per_second"),
    [(limits.EVENT_POSTS, 2000), (limits.OTHER_REQUESTS, 50 * 20), (limits.PREVIEWS, 50)],
)
def test_the_rates_leave_room_for_a_feed_and_fifty_boards_behind_one_proxy(rate, per_second):
    buckets = RateLimiter()
    for second in range(0, 12, 3):  # Three seconds' worth at a time, as after a stall.
        for _ in range(3 * per_second):
            buckets.take("proxy", rate, second)
    with pytest.raises(HttpRefusal, match="a second"):
        for _ in range(rate.burst):
            buckets.take("proxy", rate, second)


async def test_send_waits_out_a_refusal(client, monkeypatch):
    monkeypatch.setattr(limits, "EVENT_POSTS", limits.RateLimit("posts", 1, 1))
    await client.send(booking("A"))
    lines = [(1, json.dumps(booking("B")).encode())]
    await asyncio.to_thread(list, send_lines(client.service.url, lines))
    assert cases(await client.plan()) == {"A", "B"}


async def test_streams_are_counted_and_a_closed_one_makes_room(client, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STREAMS", 2)
    paths = (f"{PLAN}/stream", "/board/north/floor")
    async with AsyncExitStack() as stack:
        for path in paths:
            assert (await stack.enter_async_context(client.session.get(path))).status == 200
        for path in paths:
            assert await ask(client, "GET", path) == (429, "too_many_streams")

    async def there_is_room():
        await client.send(booking(f"C{next(numbers)}"))  # A write shows that the reader has gone.
        return await ask(client, "GET", paths[0]) == (200, None)

    numbers = iter(range(10_000))
    await eventually(there_is_room)


async def test_a_client_that_sends_too_slowly_is_let_go(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(limits, "BODY_SECONDS", 0.1)
    monkeypatch.setattr(limits, "IDLE_SECONDS", 0.5)
    async with running(tmp_path) as client:
        async with raw(client, POST + b"Content-Length: 100\r\n\r\n{") as line:
            answer = await line.read()
            assert b" 408 " in answer and b"too_slow" in answer
        for unfinished in (b"", POST):
            async with raw(client, unfinished) as line:
                assert await line.read() == b""
    assert "Traceback" not in caplog.text


async def test_a_client_that_stops_reading_is_let_go(tmp_path, monkeypatch):
    ended = asyncio.Event()

    async def endless(request):
        response = web.StreamResponse()
        await response.prepare(request)
        try:
            while True:
                await response.write(bytes(2**16))
        except ConnectionError:
            ended.set()
        return response

    monkeypatch.setattr(limits, "STALL_SECONDS", 0.05)
    monkeypatch.setattr(server, "ROUTES", [web.get("/endless", endless)])
    async with running(tmp_path) as client:
        url = urlsplit(client.service.url)
        with socket.create_connection((url.hostname, url.port)) as deaf:
            deaf.sendall(b"GET /endless HTTP/1.1\r\nHost: localhost\r\n\r\n")
            await eventually(ended.is_set)
