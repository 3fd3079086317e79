import pytest
from playwright.sync_api import expect, sync_playwright

from harness.programs import need
from tests.agent.web.board.clinic import clinic_in
from tests.agent.web.board.screen import Screen

_PATIENCE_MS = 60_000  # The first preview starts a process, perhaps on a busy machine.


@pytest.fixture(scope="module")
def browser():
    """No longer than a module, since Playwright keeps the thread's event loop while it is open."""
    chromium = need("chromium", package="chromium")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def clinic(tmp_path):
    with clinic_in(tmp_path) as clinic:
        yield clinic


@pytest.fixture
def visit(browser, clinic):
    """Opens a page, by default in Tokyo. Afterwards no script may have failed, broken the content
    security policy, or asked anything of another host."""
    contexts, faults = [], []

    def note_console(message):
        if "Content Security Policy" in message.text or "TrustedHTML" in message.text:
            faults.append(message.text)

    def visit(path="/", *, url=None, before=None, **options):
        url = url or clinic.url
        usual = {"timezone_id": "Asia/Tokyo", "viewport": {"width": 1500, "height": 900}}
        contexts.append(browser.new_context(reduced_motion="reduce", **usual | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(_PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", note_console)
        page.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
        if before:
            before(page)
        page.goto(url + path)
        return Screen(page)

    yield visit
    for context in contexts:
        context.close()
    assert faults == []
