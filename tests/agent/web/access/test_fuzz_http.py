"""No request is answered with a fault of the service, and none gets past the gate by its form."""

import asyncio
import gzip
import json
import re
from contextlib import AsyncExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fuzz_samples import EVENTS, MORNING
from tests.support.fuzzing import damaged, fuzz, garbled, values
from tests.support.guarded import OPERATOR, PLAN, STRANGER, bearer, guarded, raw
from tests.support.service import at

ADD_ON = {
    "procedure": "ct",
    "case": "N",
    "priority": "urgent",
    "weight_kg": 70,
    "not_before": at(5),
}
BODIES = {
    "/v1/events": st.lists(st.sampled_from(EVENTS), min_size=1, max_size=2),
    "/v1/facilities/north/what-if": st.lists(st.sampled_from(EVENTS), min_size=1, max_size=2),
    "/v1/facilities/north/best-slots": st.just(ADD_ON),
    "/v1/session": st.just({"token": STRANGER}),
}
HEAD = (
    f"GET {PLAN} HTTP/1.1\r\nHost: [::1]:8080\r\nOrigin: http://[::1]:8080\r\n"
    f"Sec-Fetch-Site: none\r\nCookie: a=b; slotwise_session=99999999999.{'0' * 64}\r\n"
)


def as_json(value):
    return json.dumps(value).encode()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One service for all examples, on a loop that runs only while one is tried."""
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        client = runner.run(stack.enter_async_context(guarded(tmp_path_factory.mktemp("fuzz"))))
        try:
            runner.run(post(client, "/v1/events", as_json(MORNING)))
            yield runner.run, client
        finally:
            runner.run(stack.aclose())


async def post(client, path, body, headers=None):
    headers = bearer(OPERATOR) | (headers or {})
    async with client.session.post(path, data=body, headers=headers) as response:
        return response.status, await response.json()


@pytest.mark.parametrize("path", BODIES)
@fuzz(60)
@given(data=st.data())
def test_any_body_is_answered_or_refused_with_a_cause(served, path, data):
    run, client = served
    good = BODIES[path]
    body = data.draw((damaged(good) | values).map(as_json) | garbled(good.map(as_json)))
    status, answer = run(post(client, path, body))
    assert status < 500 and "internal_error" not in json.dumps(answer), answer
    assert status < 300 or (answer["error"] and answer["detail"])
    assert not client.service.host.failed


@fuzz(60)
@given(garbled(st.just(gzip.compress(as_json(EVENTS[-1]), mtime=0))))
def test_a_damaged_compressed_body_is_answered_too(served, body):
    run, client = served
    head = f"POST /v1/events HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {OPERATOR}\r\n"
    head += f"Content-Encoding: gzip\r\nContent-Length: {len(body)}\r\n\r\n"
    assert run(status_of(client, head.encode() + body)) in (202, 400, 422)


@fuzz(200)
@given(
    garbled(st.sampled_from([HEAD, f"{HEAD}Authorization: Bearer {STRANGER}\r\n"]).map(str.encode))
)
def test_no_damaged_header_opens_the_gate(served, head):
    run, client = served
    assert run(status_of(client, head + b"\r\n\r\n")) in (400, 401, 403)


async def status_of(client, request):
    async with raw(client, request) as line:
        return int(re.match(rb"HTTP/\S+ (\d+)", await line.readline())[1])
