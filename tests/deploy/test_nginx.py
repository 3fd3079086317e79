"""The service behind deploy/nginx/slotwise.conf, for programs and in a browser."""

import asyncio
import json

import pytest
from playwright.async_api import async_playwright, expect

from harness.programs import need
from streams.http_client.connection import ServiceClient
from streams.http_client.sending import send_lines
from tests.support.guarded import DISPLAY, OPERATOR, STRANGER, VIEWER, ask, bearer, senders
from tests.support.nginx import behind_nginx
from tests.support.service import at, booking, cases, eventually

ZOE, OK = {"Cookie": "hospital=zoe"}, (200, None)
TAKES_THE_PATH_OFF = {
    "came.\n        proxy_pass http://slotwise;": "came.\n        proxy_pass http://slotwise/;"
}


@pytest.fixture
async def site(tmp_path):
    async with behind_nginx(tmp_path) as site:
        yield site


async def get(site, path, headers):
    async with site.client.session.get(path, headers=headers) as response:
        return await response.json()


async def test_the_sign_in_names_the_user_and_no_caller_can(site):
    claim = {"X-Slotwise-User": "Mallory", "X-Slotwise-Role": "operator"}
    for user, expected in {
        "zoe": (202, None),
        "bob": (403, "forbidden"),
        "hall": (403, "forbidden"),
        "eve": (401, "no_role"),
        "nobody": (401, "unauthorized"),
    }.items():
        headers = claim | {"Cookie": f"hospital={user}"}
        assert await ask(site.client, "POST", "v1/events", headers, json=booking("A")) == expected
    assert senders(site.data) == ["Zoë Peeters"]
    other_site = ZOE | {"Origin": "https://other.test"}
    refused = await ask(site.client, "POST", "v1/events", other_site, json=booking("B"))
    assert refused == (403, "cross_site")


@pytest.mark.parametrize("changes", [None, TAKES_THE_PATH_OFF], ids=["path kept", "path taken off"])
async def test_all_stays_under_the_sub_path_and_streams_are_live(tmp_path, changes):
    async with behind_nginx(tmp_path, changes) as site:
        session = site.client.session
        async with session.get("/slotwise?facility=north", headers=ZOE) as page:
            assert (page.status, str(page.url)) == (200, f"{site.url}/?facility=north")
        assert await ask(site.client, "GET", "static/board/main.js", ZOE) == OK
        assert (await get(site, "openapi.json", ZOE))["servers"] == [{"url": "/slotwise"}]
        async with session.post("v1/session", json={"token": VIEWER}, headers=ZOE) as answer:
            assert answer.cookies["slotwise_session"]["path"] == "/slotwise/"

        (listed,) = (await get(site, "v1/facilities", ZOE))["facilities"]
        async with session.get(f"{listed['plan']}/stream", headers=ZOE) as stream:
            for version, case in enumerate("AB", 1):
                await ask(site.client, "POST", "v1/events", ZOE, json=booking(case))
                async with asyncio.timeout(30):
                    message = await stream.content.readuntil(b"\n\n")
                assert message.startswith(b"id: %d\n" % version)


async def test_a_program_with_a_token_gets_through_even_while_the_sign_in_is_down(site):
    client = ServiceClient(site.url, OPERATOR, site.ca)

    def send(case):
        line = json.dumps(booking(case, padding="x" * 900_000)).encode()
        return [result.status for result in send_lines(client, [(1, line)])]

    def first_plan():
        with client.open("/v1/facilities/north/plan/stream") as stream:
            return json.loads(next(line for line in stream if line.startswith(b"data:"))[5:])

    assert await asyncio.to_thread(send, "A") == ["accepted"]
    await site.sign_in.close()
    assert await asyncio.to_thread(send, "B") == ["accepted"]
    assert cases(await asyncio.to_thread(first_plan)) == {"A", "B"}
    over_nginxs_default = json.dumps(booking("C")) + " " * 2**21
    posted = await ask(site.client, "POST", "v1/events", bearer(OPERATOR), data=over_nginxs_default)
    assert posted == (202, None)


async def test_other_systems_headers_and_cookies_do_no_harm(site, tmp_path):
    async with site.client.session.post("v1/session", json={"token": VIEWER}) as answer:
        ours = f"slotwise_session={answer.cookies['slotwise_session'].value}"
    crowded = bearer(STRANGER) | {"Cookie": f'a="b; =; {{c}}; sso={"x" * 60_000}; {ours}'}
    assert await ask(site.client, "GET", "metrics", crowded) == OK
    too_many = {"Cookie": f"sso={'x' * 70_000}; {ours}"}
    assert await ask(site.client, "GET", "metrics", too_many) == (431, "headers_too_large")
    await eventually(
        lambda: '/slotwise/metrics HTTP/1.1" 431' in (tmp_path / "access.log").read_text()
    )


async def test_the_board_and_the_waiting_room_in_a_browser(site):
    await ask(site.client, "POST", "v1/events", ZOE, json=booking("A", appointment=at(10)))
    faults = []

    async def visit(path):
        page = await browser.new_page(ignore_https_errors=True)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("response", lambda answer: answer.status == 404 and faults.append(answer.url))
        await page.goto(site.url + path)
        return page

    async def see(locator):
        await expect(locator).to_be_visible(timeout=60_000)

    async with async_playwright() as playwright:
        chromium = need("chromium", package="chromium")
        browser = await playwright.chromium.launch(executable_path=chromium)
        room = await visit("/waiting-room")
        await room.get_by_label("Access token").fill(DISPLAY)
        await room.get_by_role("button", name="Sign in").click()
        await see(room.get_by_role("listitem"))
        await ask(site.client, "POST", "v1/events", ZOE, json=booking("B", appointment=at(40)))
        await see(room.get_by_role("listitem").nth(1))
        await room.goto(f"{site.url}/?wall")
        await see(room.get_by_text("signed in as a display"))

        board = await visit("")
        await see(board.get_by_title("Signed in as Zoë Peeters, operator"))
        await board.get_by_role("button", name="Arrived: A").click()
        await eventually(lambda: senders(site.data, "patient.arrived") == ["Zoë Peeters"])

        await board.context.clear_cookies()  # The hospital's session runs out under an open page.
        await board.get_by_role("button", name="Arrived: B").click()
        await see(board.get_by_text("What you last did was not saved."))
        await board.get_by_role("button", name="Sign in again").click()
        await see(board.get_by_role("button", name="Arrived: B"))
        await board.goto(f"{site.url}/reports")
        await see(board.get_by_text("Save or print"))
    assert faults == []
