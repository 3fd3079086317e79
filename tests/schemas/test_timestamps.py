"""In 2026, Brussels skips 02:00 to 03:00 on 29 March and repeats it on 25 October."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from pydantic import TypeAdapter, ValidationError

from schemas.timestamps import ClockChangeError, Timestamp, to_instant, to_moment

BRUSSELS = ZoneInfo("Europe/Brussels")
read = TypeAdapter(Timestamp).validate_python


def instant(text):
    return to_instant(read(text), BRUSSELS)


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2026-03-02T09:14:00+01:00", "03-02 08:14:00"),
        ("2026-03-02t08:14:00z", "03-02 08:14:00"),
        ("2026-03-02T13:44:00+05:30", "03-02 08:14:00"),
        ("2026-03-02T09:14:00.999999999+01:00", "03-02 08:14:00"),
        ("2026-03-02 09:14", "03-02 08:14:00"),
        ("2026-07-01T09:14:00", "07-01 07:14:00"),
        ("2026-06-30T23:59:60Z", "06-30 23:59:59"),
        ("2026-03-29T01:59:59", "03-29 00:59:59"),
        ("2026-03-29T03:00:00", "03-29 01:00:00"),
        ("2026-10-25T01:59:59", "10-24 23:59:59"),
        ("2026-10-25T02:30:00+02:00", "10-25 00:30:00"),
        ("2026-10-25T02:30:00+01:00", "10-25 01:30:00"),
        ("2026-10-25T03:00:00", "10-25 02:00:00"),
    ],
)
def test_the_instant_that_a_timestamp_means(text, utc):
    assert f"{datetime.fromtimestamp(instant(text), UTC):%m-%d %H:%M:%S}" == utc


@pytest.mark.parametrize("clock", ["02:00:00", "02:30:00", "02:59:59"])
@pytest.mark.parametrize(("day", "kind"), [("03-29", "impossible"), ("10-25", "ambiguous")])
def test_a_local_time_in_a_clock_change_is_refused(day, kind, clock):
    with pytest.raises(ClockChangeError, match=f"is {kind} in Europe/Brussels") as caught:
        instant(f"2026-{day}T{clock}")
    assert caught.value.kind == kind


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2026-03-29T01:50:00+01:00", "2026-03-29T03:10:00+02:00"),
        ("2026-10-25T02:50:00+02:00", "2026-10-25T02:10:00+01:00"),
    ],
)
def test_twenty_minutes_across_a_clock_change(start, end):
    first, last = (to_moment(instant(start) + seconds, BRUSSELS) for seconds in (0, 1200))
    assert (first.isoformat(), last.isoformat()) == (start, end)
    assert (last - first).total_seconds() == 1200


@pytest.mark.parametrize(
    "value",
    [
        "2026-03-02",
        "09:14",
        "02/03/2026 09:14",
        "2026-02-30T09:14:00Z",
        "2026-03-02T09:14:00+01:75",
        "0001-01-01T00:00:00Z",
        "9999-12-31T23:59:59Z",
        1772439240,
    ],
)
def test_what_is_no_timestamp(value):
    with pytest.raises(ValidationError):
        read(value)
