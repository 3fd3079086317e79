"""The Reports page in Chromium, under a sub-path and the board's content policy."""

from pathlib import Path

from playwright.sync_api import expect

from agent.web.access.settings import AccessSettings
from tests.agent.web.board.clinic import arrival, at, booking, event, started

NAME = "<b>Ann</b>"


def test_a_manager_reads_a_day_and_saves_a_range(clinic, visit):
    clinic.start(access=AccessSettings(public_urls=("https://apps.example.org/slotwise",)))
    finished = event("step.completed", case=NAME, step="scan", time=at("09:45"))
    clinic.send(booking(NAME, "09:00"), arrival(NAME), started(NAME, time=at("09:20")), finished)
    board = visit("/", url=f"{clinic.url}/slotwise").page
    board.get_by_text("More", exact=True).click()
    link = board.get_by_role("link", name="Reports").get_attribute("href")

    screen = visit(f"/{link}", url=f"{clinic.url}/slotwise")
    page = screen.page
    expect(page.get_by_role("heading", name="Monday 2 March 2026")).to_be_visible()
    expect(page.get_by_role("row", name=f"{NAME} ct 09:00 09:00 09:20 20 min Done")).to_be_visible()
    expect(page.locator("rect.step.late")).to_have_css("fill", "rgb(230, 159, 0)")

    page.get_by_label("From", exact=True).fill("2026-03-03")
    screen.press("Show")
    expect(page.get_by_role("alert")).to_contain_text("before it begins on 2026-03-03")
    page.get_by_label("From", exact=True).fill("2026-03-01")
    screen.press("Show")
    expect(page.get_by_role("heading", name="1 to 2 March 2026")).to_be_visible()

    page.get_by_text("Save or print").click()
    with page.expect_download() as saved:
        page.get_by_role("link", name="This page, to forward (HTML)").click()
    assert saved.value.suggested_filename == "north-2026-03-01-to-2026-03-02-report.html"
    assert "<h1>1 to 2 March 2026</h1>" in Path(saved.value.path()).read_text()

    page.emulate_media(media="print")
    expect(page.get_by_role("button", name="Show")).to_be_hidden()
