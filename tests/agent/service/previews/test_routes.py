import asyncio
import json

from agent.web.access.settings import AccessSettings
from tests.support.service import at, booking, cases, dead_letters, running, stored


async def ask(client, route, body, facility="north"):
    data = body if isinstance(body, bytes) else json.dumps(body)
    async with client.session.post(f"/v1/facilities/{facility}/{route}", data=data) as response:
        return response.status, await response.json()


async def test_previews_answer_and_leave_no_trace(tmp_path):
    async with running(tmp_path) as client:
        await client.send(booking("A", appointment=at(30)))
        live = await client.plan()
        down = {"type": "resource.down", "resource": "ct1", "until": at(60)}
        (status, preview), (_, slots) = await asyncio.gather(
            ask(client, "what-if", [down]), ask(client, "best-slots", {"procedure": "ct"})
        )
        assert (status, preview["based_on"]) == (200, live["version"])
        assert [(c["case"], c["minutes"]) for c in preview["changes"]] == [("A", 30)]

        for route, body, answer in [
            ("what-if", [down | {"resource": "ct9"}], (422, "unknown_resource")),
            ("what-if", b"[", (400, "invalid_json")),
            ("what-if", [down] * 5001, (413, "too_large")),
            ("best-slots", {"procedure": "ct", "priorty": "urgent"}, (422, "invalid_request")),
            ("best-slots", [], (422, "invalid_request")),
        ]:
            status, refusal = await ask(client, route, body)
            assert (status, refusal["error"]) == answer and refusal["detail"]
        assert (await ask(client, "what-if", [], "atlantis"))[0] == 404
        assert await client.plan() == live
        assert stored(tmp_path, "SELECT count(*) FROM events") == [(1,)]
        assert dead_letters(tmp_path) == []

        assert len(slots["options"]) == 3
        assert await client.send(*slots["options"][0]["events"]) == ["accepted"]
        assert len(cases(await client.plan())) == 2


async def test_a_preview_process_that_dies_is_started_again(tmp_path):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
        assert (await ask(client, "what-if", []))[0] == 200
        process = client.service.previews._process
        process.kill()
        await process.wait()
        assert (await ask(client, "what-if", []))[0] == 200
        process = client.service.previews._process
    assert process.returncode is not None


async def test_only_an_operator_gets_a_note_or_key_back(tmp_path):
    operator, viewer = "o" * 32, "v" * 32
    access = AccessSettings(
        operator_tokens=(operator,), viewer_tokens=(viewer,), token_names={operator: "Anna"}
    )
    add_on = {"procedure": "ct", "patient_key": "k-17", "board_note": "deaf"}
    async with running(tmp_path, access=access) as client:
        client.session.headers["Authorization"] = f"Bearer {operator}"
        await client.send(booking("A", patient_key="k-17", board_note="mute"))
        _, own = await ask(client, "best-slots", add_on)
        client.session.headers["Authorization"] = f"Bearer {viewer}"
        _, seen = await ask(client, "best-slots", add_on)
        _, supposed = await ask(client, "what-if", booking("B", sent_by={"name": "Anna"}))
    assert cases(supposed) == {"A", "B"} and "Anna" not in json.dumps([supposed, seen])
    assert add_on.items() <= own["options"][0]["events"][0].items()
    assert "mute" not in json.dumps(own)
    assert [slot["steps"][0]["start"] for slot in seen["options"]] == [
        slot["start"] for slot in own["options"]
    ]
    assert not any(word in json.dumps(seen) for word in ("k-17", "deaf", "mute"))


async def test_a_slots_booking_and_pin_are_planned_together(tmp_path):
    async with running(tmp_path) as client:
        await client.send(*(booking(f"P{n}", appointment=at(60 + 15 * n)) for n in range(4)))
        _, slots = await ask(client, "best-slots", {"procedure": "ct", "not_before": at(60)})
        slot = next(slot for slot in slots["options"] if len(slot["events"]) > 1)
        await client.send(*slot["events"])
        plan = await client.plan()
    assert plan["version"] == slots["based_on"] + 1
    assert all(row in plan["steps"] for row in slot["steps"] + slot["other_steps"])
