"""Forecasts on the board and in the waiting room, from hand-made futures."""

import pytest
from playwright.sync_api import expect

from tests.agent.web.board.clinic import arrival, booking, delivery, started
from tests.agent.web.board.screen import is_whole
from tests.support.futures import foreseeing

WHY = "ct2 is left free: by waiting for ct1, A is expected to finish 7 minutes sooner"


@pytest.fixture(autouse=True)
def foreseen():
    with foreseeing({"P": 0.31, "Q": 0.04}, {"pet1": 1.0, "ct1": 0.12}, idle={"A": WHY}):
        yield


def test_the_board_shows_ranges_and_only_the_chances_that_matter(clinic, visit):
    clinic.start()
    clinic.send(delivery(), booking("P", "09:00", "pet"), booking("Q", "10:00", "pet"))
    clinic.send(booking("A", "09:20"), arrival("A"))
    board = visit()
    expect(board.select("A")).to_contain_text("The patient is shown 09:20 to 09:35")
    expect(board.panel("Case A").locator(".why")).to_have_text(f"{WHY}.")
    expect(board.select("Q")).to_contain_text("Likely to start 10:00 to 10:15")
    expect(board.panel("Case Q")).not_to_contain_text("chance")
    expect(board.select("P")).to_contain_text("30% chance of missing its window")
    board.shows("P scan on pet1, 10:05–10:25, planned, 30% chance of missing its window")
    expect(board.page.locator(".labels .risk")).to_have_text(["Overtime 100%"])
    assert is_whole(board.page.locator(".labels .risk"))
    board.page.locator(".labels").get_by_title("ct1").click()
    expect(board.panel("Resource ct1")).to_contain_text("10% chance of overtime")


def test_the_waiting_room_shows_a_range_from_arrival_until_the_scan(clinic, visit):
    clinic.start()
    clinic.send(delivery(), booking("P", "09:00", "pet"), booking("A", "09:20"), arrival("P"))
    room = visit("/waiting-room", viewport={"width": 1024, "height": 768}).page
    times = room.locator(".expected")
    expect(times).to_have_text(["about 09:20", "exam 10:05 to 10:20"])
    clinic.send(started("P", "inject"), arrival("A"))
    expect(times).to_have_text(["exam 09:20 to 09:35", "exam 10:05 to 10:20"])
    clinic.send(started("A"))
    expect(times).to_have_text(["exam 10:05 to 10:20"])

    clinic.send(*(booking(f"M{n}", "10:30") for n in range(6)), arrival("M0"))
    expect(room.locator("ol:not(.few) .range")).to_have_count(2)
    assert all(map(is_whole, room.get_by_role("listitem").all()))
