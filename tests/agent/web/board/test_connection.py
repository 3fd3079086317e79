"""Losing the service and finding it again; signing in; the wall clock; a second worker."""

import re
import time
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from agent.service.settings import Clock
from agent.web.access.settings import AccessSettings
from tests.agent.web.board.clinic import ZONE, booking, clinic_in, event
from tests.support.broker import PARTITIONS, broker, kafka

__all__ = ["broker", "kafka"]

OPERATOR, VIEWER = "o" * 32, "v" * 32


def test_a_lost_connection_is_plain_and_mends_itself(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:10"))
    screen, room = visit(), visit("/waiting-room")
    expect(screen.page.locator(".live")).to_have_text("● Live")
    expect(room.page.get_by_role("listitem")).to_have_count(1)

    clinic.stop()
    expect(screen.banner).to_contain_text(
        "Not live. The connection is lost. This is the plan of 09:00"
    )
    expect(screen.page).to_have_title(re.compile("^⚠ Not live"))
    expect(room.banner).to_contain_text("These times are not up to date")
    screen.shows("A scan")
    screen.press("Arrived: A")
    screen.said("Not confirmed: A has arrived")

    clinic.start()
    clinic.send(booking("B", "10:00"))
    screen.shows("B scan")
    expect(screen.banner).to_have_count(0)
    expect(room.banner).to_have_count(0)
    screen.press("Try again")
    screen.shows("A scan on ct1, 09:10–09:30, patient here")


def test_a_connection_that_falls_silent_counts_as_lost(clinic, visit):
    clinic.start()
    clinic.send(booking("A", "09:10"))
    screen = visit(before=lambda page: page.clock.install())
    screen.shows("A scan")
    with clinic.frozen():
        screen.page.clock.fast_forward(11_000)
        expect(screen.banner).to_contain_text("The connection is lost")
    expect(screen.banner).to_have_count(0)


def test_an_open_page_loads_itself_again_after_an_upgrade(clinic, visit, monkeypatch):
    clinic.start()
    clinic.send(booking("A", "09:10"))
    screen = visit()
    screen.shows("A scan")
    with screen.page.expect_event("load"):
        monkeypatch.setattr("agent.web.board.heartbeat.static_files_digest", lambda: "newer")
        clinic.send(booking("B", "10:00"))
    screen.shows("B scan")


def test_on_the_wall_clock_time_is_the_services_and_not_the_browsers(clinic, visit):
    clinic.start(clock=Clock.WALL)
    now = datetime.now(ZONE)
    clinic.send(event("case.booked", case="A", procedure="ct", time=now.isoformat()))
    screen = visit(before=lambda page: page.clock.set_system_time(now + timedelta(days=3, hours=5)))

    screen.press("Arrived: A")
    screen.said("A has arrived")
    assert now.timestamp() - 5 <= clinic.case("A").arrived_at <= time.time()
    shown = screen.page.locator(".top time b").inner_text()
    seconds = range(int(now.timestamp()) - 5, int(time.time()) + 1)
    assert shown in {f"{datetime.fromtimestamp(second, ZONE):%H:%M}" for second in seconds}


def sign_in(screen, token):
    screen.page.get_by_label("Access token").fill(token)
    screen.press("Sign in")


def test_signing_in_and_out(clinic, visit):
    clinic.start(access=AccessSettings(operator_tokens=(OPERATOR,), viewer_tokens=(VIEWER,)))
    clinic.send(booking("A", "09:10"))
    screen = visit()
    page = screen.page
    sign_in(screen, "a guess")
    expect(page.get_by_role("alert")).to_have_text("That token is not valid.")
    expect(screen.bars).to_have_count(0)

    sign_in(screen, VIEWER)
    panel = screen.select("A")
    expect(page.get_by_text("View only")).to_be_visible()
    expect(panel.get_by_role("button")).to_have_text(["×"])
    expect(screen.panel("Up next").get_by_role("button")).to_have_text(["A"])
    page.keyboard.press("a")
    expect(screen.dialog).to_have_count(0)
    assert VIEWER not in page.evaluate("document.cookie + location + JSON.stringify(localStorage)")

    page.get_by_text("More", exact=True).click()
    screen.press("Sign out")
    sign_in(screen, OPERATOR)
    screen.shows("A scan")

    page.context.clear_cookies()  # The session runs out under an open page.
    screen.press("Arrived: A")
    with page.expect_response(lambda answer: answer.request.method == "POST" and answer.ok):
        sign_in(screen, OPERATOR)
    screen.press("Try again")
    screen.shows("A scan on ct1, 09:10–09:30, patient here")


@pytest.mark.kafka
@pytest.mark.timeout(600)
def test_on_kafka_both_workers_serve_the_board_of_one_facility(kafka, clinic, visit, tmp_path):
    on_kafka = {"kafka": kafka.address, "topic_prefix": kafka.prefix, "partitions": PARTITIONS}
    clinic.start(**on_kafka)
    with clinic_in(tmp_path) as other:
        other.start(**on_kafka)
        clinic.send(booking("A", "09:10"))
        one, two = visit(), visit(url=other.url)

        one.press("Arrived: A")
        two.press("Late…", two.select("A"))
        two.shows("A scan on ct1, 09:10–09:30, patient here")
        two.answer("Mark as late", Expected_at="10:00")
        for screen in (one, two):
            screen.shows("A scan on ct1, 10:00–10:20")
            expect(screen.panel("Recent changes")).to_contain_text("A is delayed until 10:00")
            expect(screen.banner).to_have_count(0)
        tickets = {screen.select("A").locator(".ticket").inner_text() for screen in (one, two)}
        assert len(tickets) == 1
