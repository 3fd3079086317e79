"""The headers of test_other_sites.py, as a real browser sends them."""

from urllib.parse import urlsplit

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server
from playwright.async_api import async_playwright

from harness.programs import need
from tests.support.guarded import OPERATOR, PLAN, bearer, guarded
from tests.support.service import booking, cases, running

_NAMES = "MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
_POST_AND_READ = """async ([service, plan, event]) => {
  const body = JSON.stringify(event), credentials = "include";
  const tried = (request) => request.then((answer) => answer.ok, () => false);
  await tried(fetch(`${service}/v1/events`, {method: "POST", mode: "no-cors", credentials, body}));
  const read = await tried(fetch(service + plan, {credentials}));
  const stream = new EventSource(`${service}${plan}/stream`, {withCredentials: true});
  const followed = await new Promise((end) => {
    stream.onmessage = () => end(true);
    stream.onerror = () => end(false);
  });
  stream.close();
  return [read, followed];
}"""


@pytest.fixture
async def page():
    chromium = need("chromium", package="chromium")
    async with async_playwright() as playwright:
        options = [f"--host-resolver-rules={_NAMES}", "--no-proxy-server"]
        browser = await playwright.chromium.launch(executable_path=chromium, args=options)
        yield await browser.new_page()


@pytest.fixture
async def other_port():
    async def blank(_):
        return web.Response(text="<p>Another site", content_type="text/html")

    app = web.Application()
    app.router.add_get("/", blank)
    async with Server(app) as server:
        yield server.port


async def test_only_the_services_own_page_posts_and_reads(page, other_port, tmp_path):
    async def try_from(address, service, case):
        await page.goto(address)
        return await page.evaluate(_POST_AND_READ, [service, PLAN, booking(case)])

    async with running(tmp_path / "open") as client:
        url = client.service.url
        rebound = f"http://rebound.test:{urlsplit(url).port}"
        assert await try_from(f"{url}/healthz", url, "own") == [True, True]
        assert await try_from(f"http://other.test:{other_port}", url, "other") == [False, False]
        assert await try_from(f"{rebound}/healthz", rebound, "rebound") == [False, False]
        assert cases(await client.plan()) == {"own"}
        for error in ("cross_site", "unknown_host"):  # It was the service that refused.
            assert await client.metric("http_refusals_total", error=error) >= 3

    # Over plain HTTP to a name, a browser sends no Sec-Fetch-Site, and a cookie knows no ports.
    async with guarded(tmp_path / "guarded") as client:
        url = f"http://board.test:{urlsplit(client.service.url).port}"
        await page.goto(f"{url}/healthz")
        sign_in = "(token) => fetch('/v1/session', {method: 'POST', body: JSON.stringify({token})})"
        await page.evaluate(sign_in, OPERATOR)
        assert await page.evaluate("document.cookie") == ""
        assert await try_from(f"{url}/healthz", url, "own") == [True, True]
        assert await try_from(f"http://board.test:{other_port}", url, "other") == [False, False]
        client.session.headers.update(bearer(OPERATOR))
        assert cases(await client.plan()) == {"own"}
