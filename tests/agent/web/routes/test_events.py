import asyncio
import json

import pytest

from agent.service.settings import Clock
from agent.web.access.limits import MAX_BODY_BYTES
from agent.web.routes import events as route
from tests.support.service import (
    BAD,
    booking,
    cases,
    dead_letters,
    delivery,
    event,
    from_now,
    running,
    stored,
)


@pytest.fixture
async def client(tmp_path):
    async with running(tmp_path) as client:
        yield client


async def test_the_plan_includes_an_event_as_soon_as_it_is_answered(client):
    answer = await client.post(booking("A", id="first"))

    assert answer == (202, {"results": [{"id": "first", "status": "accepted"}]})
    plan = await client.plan()
    assert (cases(plan), plan["causes"]) == ({"A"}, ["first"])


async def test_results_are_the_true_outcomes(client):
    first = booking("A")
    statuses = await client.send(first, first, event("patient.arrived", case="B"))
    assert statuses == ["accepted", "duplicate", "held"]


async def test_senders_at_the_same_time_each_get_their_own_outcome(client):
    same = booking("same")
    answers = await asyncio.gather(
        *(client.send(same, booking(f"C{n}", "ct" if n % 2 else "x-ray")) for n in range(20))
    )

    assert sorted(first for first, _ in answers) == ["accepted"] + 19 * ["duplicate"]
    assert [second for _, second in answers] == 10 * ["rejected", "accepted"]


async def test_bad_events_are_explained_and_kept_and_cost_no_other(client, tmp_path):
    status, answer = await client.post([booking("A"), *(bad for bad, _ in BAD), booking("B")])

    rejected = answer["results"][1:-1]
    assert status == 202
    assert [result["reason"] for result in rejected] == [reason for _, reason in BAD]
    assert all(result["status"] == "rejected" and result["detail"] for result in rejected)
    assert [result["id"] for result in rejected[3:]] == [bad["id"] for bad, _ in BAD[3:]]
    assert cases(await client.plan()) == {"A", "B"}
    assert sorted(letter["reason"] for letter in dead_letters(tmp_path)) == sorted(
        r for _, r in BAD
    )
    assert await client.metric("rejections_total") == len(BAD)


async def test_a_post_with_nothing_usable_is_a_client_error(client):
    await client.send(booking("A"))
    for bad, reason in BAD:
        status, answer = await client.post([bad])
        assert (status, answer["error"], answer["results"][0]["reason"]) == (422, reason, reason)
    assert (await client.post([]))[1]["error"] == "no_events"


async def test_broken_json_is_kept_as_it_came(client, tmp_path):
    for body in (b'{"id": ', b"", b"\xff\xfe", b"[" * 10_000):
        status, answer = await client.post(body)
        assert (status, answer["error"]) == (400, "invalid_json")

    letters = dead_letters(tmp_path)
    assert [letter["payload"] for letter in letters] == ['{"id": ', "", r"\xff\xfe", "[" * 10_000]
    assert {letter["origin"] for letter in letters} == {"POST /v1/events"}


async def test_unknown_fields_are_stored_nowhere(client, tmp_path):
    await client.send(
        booking("A", name="Ada Example"),
        booking("B", "x-ray", name="Ada Example"),
        booking("C", facility="atlantis", name="Ada Example"),
    )

    assert len(dead_letters(tmp_path)) == 2
    assert not any(b"Ada Example" in file.read_bytes() for file in tmp_path.iterdir())


async def test_activity_is_stored_in_canonical_form(client, tmp_path):
    await client.send(delivery(mci=10))
    [(text,)] = stored(tmp_path, "SELECT json FROM events")
    assert json.loads(text)["mbq"] == 370


async def test_the_wall_clock_refuses_the_future(tmp_path):
    async with running(tmp_path, clock=Clock.WALL) as client:
        soon, far = from_now(200), from_now(400)
        local = far.removesuffix("+00:00")  # Only the fold can judge a time with no offset.
        _, answer = await client.post([booking(t, time=t) for t in (soon, far, local)])

    assert [r.get("reason") for r in answer["results"]] == [None, "future_time", "future_time"]


@pytest.mark.filterwarnings("ignore:Sending a large body")
async def test_too_much_at_once_is_refused_with_the_limit(client):
    for body in (b" " * (MAX_BODY_BYTES + 1), [0] * (route.MAX_EVENTS + 1)):
        status, answer = await client.post(body)
        assert (status, answer["error"]) == (413, "too_large")
        assert "at most" in answer["detail"]


async def test_an_array_longer_than_the_queue_is_taken_in_whole(client):
    statuses = await client.send(*(event("clock.tick") for _ in range(8000)), booking("A"))

    assert statuses == 8001 * ["accepted"]
    assert cases(await client.plan()) == {"A"}
