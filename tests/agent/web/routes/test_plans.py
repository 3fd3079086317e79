import asyncio
import json
from urllib.parse import quote

from agent.service.latest_plans import LatestPlans
from agent.service.settings import Clock
from agent.web.routes import plans as route
from streams.transport import PublishedPlan
from tests.support.service import booking, cases, connected, running

STREAM = "/v1/facilities/north/plan/stream"


async def next_plan(response):
    lines = (await response.content.readuntil(b"\n\n")).decode().strip().split("\n")
    fields = dict(line.split(": ", 1) for line in lines)
    plan = json.loads(fields["data"])
    assert fields["id"] == str(plan["version"])
    return plan


async def test_on_the_wall_clock_a_facility_starts_with_an_empty_plan(tmp_path):
    async with running(tmp_path, clock=Clock.WALL) as client:
        plan = await client.plan()
    assert (plan["facility"], plan["version"], plan["steps"]) == ("north", 1, [])


async def test_on_the_event_clock_there_is_no_plan_before_the_first_event(tmp_path):
    async with running(tmp_path) as client:
        status, answer = await client.get("/v1/facilities/north/plan")
    assert (status, answer["error"]) == (404, "no_plan_yet")
    assert "first event" in answer["detail"]


async def test_facilities_are_listed_with_a_working_link_whatever_their_id(tmp_path):
    odd = "Liège / {site} 2?"
    async with running(tmp_path, ["north", odd]) as client:
        await client.send(booking("A", facility=odd))
        _, answer = await client.get("/v1/facilities")
        listed = answer["facilities"]

        assert [(entry["id"], entry["version"]) for entry in listed] == [("north", None), (odd, 1)]
        assert quote(odd, safe="") in listed[1]["plan"]
        assert (await client.get(listed[1]["plan"]))[1]["facility"] == odd


async def test_errors_are_json(tmp_path):
    expected = {
        "/v1/facilities/atlantis/plan": (404, "unknown_facility"),
        "/v1/facilities/atlantis/plan/stream": (404, "unknown_facility"),
        "/v2": (404, "not_found"),
        "/v1/events": (405, "method_not_allowed"),
    }
    async with running(tmp_path) as client:
        answers = {path: await client.get(path) for path in expected}
    assert {path: (status, body["error"]) for path, (status, body) in answers.items()} == expected


async def test_the_stream_gives_the_current_plan_and_then_each_new_one(tmp_path):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
        async with client.session.get(STREAM) as response:
            assert response.content_type == "text/event-stream"
            assert cases(await next_plan(response)) == {"A"}
            await client.send(booking("B"))
            assert await next_plan(response) == await client.plan()


async def test_a_quiet_stream_is_kept_alive(tmp_path, monkeypatch):
    monkeypatch.setattr(route, "KEEP_ALIVE_SECONDS", 0.01)
    async with running(tmp_path) as client, client.session.get(STREAM) as response:
        assert await response.content.readuntil(b"\n\n") == b": keep-alive\n\n"


async def test_a_stream_ends_cleanly_when_the_service_stops(tmp_path):
    service = running(tmp_path)
    url = (await service.__aenter__()).service.url
    async with connected(url) as client, client.session.get(STREAM) as response:
        await service.__aexit__(None, None, None)
        assert await response.read() == b""


async def test_a_slow_reader_skips_to_the_newest_and_old_versions_are_ignored():
    plans = LatestPlans()
    reader = asyncio.create_task(plans.newer_than("north", 0))
    await asyncio.sleep(0)
    for version, text in [(1, b"a"), (3, b"c"), (2, b"b"), (3, b"again")]:
        plans.announce(PublishedPlan("north", version, text))

    assert await reader == PublishedPlan("north", 3, b"c")
