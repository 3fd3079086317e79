"""How long the service keeps the record of a day."""

from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest

from agent.core.days.retention import first_day_kept
from tests.support.service import at, booking, event, facility, running, stored

DAY = 24 * 60


@pytest.mark.parametrize(
    ("events_year", "first"), [(2020, date(2020, 2, 29)), (2099, date(2026, 2, 28))]
)
def test_days_are_counted_back_from_the_events_but_not_from_the_future(events_year, first):
    now, wall = (datetime(year, 3, 2, tzinfo=UTC).timestamp() for year in (events_year, 2026))
    assert first_day_kept(SimpleNamespace(facility=facility(), now=int(now)), wall, 2) == first


async def test_a_day_goes_when_its_time_is_up_and_a_far_booking_removes_nothing(tmp_path):
    def recorded():
        return stored(tmp_path, "SELECT name FROM day_entries WHERE kind = 'case' ORDER BY name")

    async with running(tmp_path, keep_days=2) as client:
        await client.send(booking("A"), booking("far", appointment=at(100 * DAY)))
        await client.send(event("clock.tick", time=at(2 * DAY)))
        assert recorded() == [("A",), ("far",)]
        await client.send(event("clock.tick", time=at(3 * DAY)))
        assert recorded() == [("far",)]
