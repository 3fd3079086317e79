"""What the service sends to the pages, without a browser."""

import asyncio
import json
import re
from contextlib import aclosing
from types import SimpleNamespace

from agent.settings import Settings
from agent.web.board.frames import ViewFrame
from agent.web.board.heartbeat import heartbeat
from agent.web.board.static_files import FILES
from agent.web.board.tickets import TicketCodes
from agent.web.board.view_stream import ViewStream
from tests.support.service import MORNING, booking, eventually, running


def read(message):
    return json.loads(message.removeprefix(b"data: "))


def test_a_page_gets_the_difference_unless_it_has_missed_a_frame():
    first = ViewFrame({"a": "1", "b": "2", "c": "3"}, None)
    second = ViewFrame({"a": "1", "b": "4"}, first)
    assert read(second.message_after(0)) == {"whole": False, "set": {"b": 4}, "drop": ["c"]}
    third = ViewFrame({"a": "1"}, second)
    for last_seen in (None, 0):
        assert read(third.message_after(last_seen)) == {"whole": True, "set": {"a": 1}, "drop": []}


async def test_a_view_is_made_once_for_all_pages_and_a_stalled_one_holds_up_no_other(tmp_path):
    viewed = []

    def view(state):
        viewed.append(state)
        return dict.fromkeys(state.cases, "true")

    async def until_it_has(case, page):
        while case not in (frame := read(await anext(page)))["set"]:
            pass
        return frame

    async with running(tmp_path) as client:
        stream = ViewStream(client.service, "north", view)
        await client.send(booking("A"))
        async with aclosing(stream.messages()) as quick, aclosing(stream.messages()) as stalled:
            await asyncio.gather(anext(quick), anext(stalled))
            assert len(viewed) == 1
            for case in "BC":
                await client.send(booking(case))
                assert not (await until_it_has(case, quick))["whole"]
            assert read(await anext(stalled))["set"].keys() == {"A", "B", "C", "pulse"}
        await eventually(
            lambda: not any("ViewStream." in repr(task) for task in asyncio.all_tasks())
        )


async def test_a_plan_that_nobody_keeps_up_is_stale(tmp_path, monkeypatch):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
        state = await client.service.committed_states.latest("north")

    def stale(minutes_later, failed=(), waiting_for=None):
        monkeypatch.setattr("time.time", lambda: MORNING.timestamp() + 60 * minutes_later)
        host = SimpleNamespace(failed=failed)
        service = SimpleNamespace(settings=Settings(), host=host, waiting_for=waiting_for)
        return heartbeat(service, "north", state)["stale"]

    assert stale(1) is None
    assert stale(3) == "overtaken"
    assert stale(1, failed={"north"}) == "failed"
    assert stale(1, waiting_for="the brokers") == "not_ready"


def test_tickets_differ_agree_between_workers_and_outlast_other_cases():
    cases = [f"case{number}" for number in range(3000)]
    tickets = TicketCodes("north")
    tickets.of(cases[:1000])
    codes = dict(tickets.of(cases))
    assert len(set(codes.values())) == len(cases)
    assert all(re.fullmatch(r"[A-Z]{2} \d{3}", code) for code in codes.values())
    assert TicketCodes("north").of(cases) == codes
    assert tickets.of(cases[1500:]).items() <= codes.items()


def test_no_page_writes_markup_or_names_another_host():
    forbidden = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|\beval\(|://")
    for name, path in FILES.items():
        text = path.read_text().replace("http://www.w3.org/2000/svg", "")
        assert not forbidden.search(text), name


async def test_only_the_pages_own_files_are_served(tmp_path):
    async with running(tmp_path) as client:
        async with client.session.get("/static/board/main.js") as response:
            assert response.content_type == "text/javascript"
            assert "default-src 'self'" in response.headers["Content-Security-Policy"]
        for path in ("/static/..%2Fview_stream.py", "/static/board", "/board/atlantis/floor"):
            assert (await client.get(path))[0] == 404
