"""In Brussels, 29 March 2026 skips from 02:00 to 03:00, and 25 October repeats that hour."""

from datetime import datetime

import pytest

from agent.core.checker import check
from agent.core.checker.rulebook import rulebook_of
from tests.agent.core.checker.days import EIGHT, SECOND, at, case, plan, state
from tests.agent.core.checker.examples import ct, scan


def minutes(text):
    return (datetime.fromisoformat(text).timestamp() - EIGHT) / 60


def broken_rules(openings, start):
    floor = state(ct({"open": openings}), case(appointment=start), now=start)
    return [violation.rule for violation in check(floor, plan(scan(start=start), now=start))]


@pytest.mark.parametrize(
    ("day", "opens", "closes", "first", "last"),
    [
        ("mon", "08:00", "17:00", "2026-03-02T07:00Z", "2026-03-02T16:00Z"),
        ("mon", "22:00", "06:00", "2026-03-02T21:00Z", "2026-03-03T05:00Z"),
        ("wed", "22:00", "06:00", "2026-03-04T21:00Z", "2026-03-05T05:00Z"),
        ("mon", "18:00", "24:00", "2026-03-02T17:00Z", "2026-03-02T23:00Z"),
        ("mon", "08:00", "08:00", "2026-03-02T07:00Z", "2026-03-03T07:00Z"),
        ("sun", "08:00", "17:00", "2026-03-29T06:00Z", "2026-03-29T15:00Z"),
        ("sat", "22:00", "06:00", "2026-03-28T21:00Z", "2026-03-29T04:00Z"),
        ("sun", "02:30", "06:00", "2026-03-29T01:30Z", "2026-03-29T04:00Z"),
        ("sun", "00:00", "02:30", "2026-03-28T23:00Z", "2026-03-29T01:30Z"),
        ("sun", "08:00", "17:00", "2026-10-25T07:00Z", "2026-10-25T16:00Z"),
        ("sat", "22:00", "06:00", "2026-10-24T20:00Z", "2026-10-25T05:00Z"),
        ("sun", "02:30", "06:00", "2026-10-25T00:30Z", "2026-10-25T05:00Z"),
        ("sun", "00:00", "02:30", "2026-10-24T22:00Z", "2026-10-25T00:30Z"),
    ],
)
def test_an_opening_runs_between_these_instants(day, opens, closes, first, last):
    openings = [{"days": [day], "from": opens, "to": closes}]
    earliest, latest = minutes(first), minutes(last) - 10
    assert broken_rules(openings, earliest) == broken_rules(openings, latest) == []
    for start in (earliest - SECOND, latest + SECOND, earliest + 24 * 60):
        assert broken_rules(openings, start) == ["opening_hours"]


def test_a_short_opening_inside_a_long_one_does_not_end_it():
    openings = [{"from": "08:00", "to": "17:00"}, {"from": "09:00", "to": "10:00"}]
    assert broken_rules(openings, minutes("2026-03-02T09:55+01:00")) == []


def test_a_resource_with_no_opening_is_never_open():
    assert broken_rules([], 0) == ["opening_hours"]


def test_a_resource_that_is_open_all_day_every_day_never_closes():
    for day in range(8):
        assert broken_rules([{"from": "00:00", "to": "24:00"}], day * 24 * 60 + 955) == []


def test_the_units_in_force_follow_the_shifts_through_a_clock_change_and_into_overtime():
    shifts = [{"from": "22:00", "to": "06:00"}, {"from": "02:30", "to": "06:00", "units": 2}]
    facility = ct({"shifts": shifts, "overtime_minutes": 30})
    resources = rulebook_of(facility, {}).resources
    for time, units in {"01:29": 1, "01:30": 3, "04:29": 3, "04:30": 0, "20:00": 1}.items():
        instant = at(minutes(f"2026-03-29T{time}Z"))
        assert (resources["ct1"].units_at(instant), resources["ct2"].units_at(instant)) == (
            units,
            1,
        )
