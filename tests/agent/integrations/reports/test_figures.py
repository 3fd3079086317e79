"""A report's figures, on days that are small enough to work out by hand."""

import random
from datetime import datetime, timedelta
from unittest.mock import patch

import pytest

from tests.support.recorded import at, batch, case, floor, outage, reporter, resource, step

TUESDAY = "2026-03-03"


def work(entries, *dates):
    """By resource: minutes open, busy, of overtime and down."""
    return {
        each.resource: (w.open_minutes, w.busy_minutes, w.overtime_minutes, w.down_minutes)
        for each in reporter(entries, *dates).report.resources
        for w in [each.work]
    }


def test_outcomes_and_delays():
    scan = step("09:00", "09:10")
    entries = [
        floor(),
        case("A", scan, delay=0),
        case("B", scan, delay=15, delay_causes={"queue": 15}),
        case("C", scan, delay=16, delay_causes={"queue": 6, "outage": 10}, due="10:00"),
        case("D", scan | {"minutes_past_window": 4}, delay=69, procedure="pet", due="10:30"),
        case("E", outcome="no_show"),
        case("F", outcome="cancelled"),
        case("G", outcome="cancelled", arrived=at("09:00")),
        case("H", outcome="open"),
    ]
    report = reporter(entries).report
    assert report.totals.model_dump() == {
        **{"visits": 8, "done": 4, "cancelled": 2, "no_shows": 1, "open": 1, "left_unseen": 1},
        **{"no_show_percent": 16.7, "seen": 4, "on_time": 2, "on_time_percent": 50},
        **{"mean_delay_minutes": 25, "median_delay_minutes": 15.5, "p90_delay_minutes": 53.1},
        **{"longest_delay_minutes": 69, "long_waits": 1, "aborted_steps": 0},
        **{"missed_windows": 1, "minutes_past_windows": 4},
        "delay_causes": {"unexplained": 69, "queue": 21, "outage": 10},
    }
    assert {most: n for most, n in report.delays.items() if n} == {0: 1, 15: 1, 20: 1, 65: 1}
    assert [(d.case, d.main_cause) for d in report.longest_delays] == [
        ("D", "unexplained"),
        ("C", "outage"),
    ]
    assert {hour: each.mean_delay_minutes for hour, each in report.by_hour.items()} == {
        9: 7.5,
        10: 42.5,
    }
    assert report.by_procedure["pet"].on_time_percent == 0
    assert reporter(entries, on_time_minutes=5).report.totals.on_time_percent == 25
    assert "1 visit is still open" in reporter(entries).text()


def test_use_is_counted_once_and_overtime_apart():
    hold = {"resource": "ct1", "start": at("10:00"), "end": at("10:30")}
    entries = [
        floor(),
        case("early", step("07:50", "08:10")),
        case("clicked late", step("09:00", "09:25")),
        case("next", step("09:20", "09:40"), aborted=[step("08:30", "08:35")]),
        case("held", step("10:10", "10:30"), holds=[hold]),
        case("stays", step("11:50", "12:20")),
        outage("ct1", "11:00", "11:30"),
        outage("ct1", "11:20", "11:40"),
        outage("ct1", "13:00", None),
    ]
    assert work(entries) == {"ct1": (240, 10 + 5 + 40 + 30 + 10, 10 + 20, 40)}


def test_a_pool_counts_the_units_on_shift():
    nurses = resource("nurses", ("08:00", "10:00", 2), ("10:00", "12:00", 1), capacity=2)
    both = [case(name, step("09:00", "09:30", ["nurses"])) for name in "AB"]
    entries = [floor(nurses), *both, outage("nurses", "08:00", "09:00", units=1)]
    assert work(entries) == {"nurses": (360, 60, 0, 60)}


@pytest.mark.parametrize("end", [None, "19:00"])
def test_a_forgotten_finish_makes_no_overtime(end):
    hold = {"resource": "ct1", "start": at("09:00"), "end": end and at(end)}
    entries = [floor(), case("A", step("09:00", end, listed_minutes=20), holds=[hold])]
    assert work(entries) == {"ct1": (240, 20, 0, 0)}


def test_with_no_hours_the_floors_working_day_counts():
    entries = [
        floor(resource("ct1"), resource("ct2"), resource("desk")),
        case("A", step("09:00", "09:30")),
        case("B", step("10:00", "11:00", ["ct2"])),
    ]
    expected = {"ct1": (120, 30, None, 0), "ct2": (120, 60, None, 0), "desk": (120, 0, None, 0)}
    assert work(entries) == expected
    assert reporter(entries).report.scanners.utilisation_percent == 37.5


def test_work_counts_on_its_own_date_and_idle_days_do_not_count():
    overnight = case("A", step("23:30", f"{TUESDAY}T00:15"), due="23:00")
    entries = [floor(), floor(day=TUESDAY), floor(day="2026-03-04"), overnight]
    assert work(entries) == {"ct1": (240, 0, 30, 0)}
    assert work(entries, TUESDAY, "2026-03-04") == {"ct1": (240, 0, 15, 0)}
    assert reporter(entries, TUESDAY).report.totals.visits == 0


def test_today_counts_until_now():
    entries = [floor(), case("A", step("08:00", "08:30")), case("B", outcome="open", due="11:00")]
    with patch("time.time", return_value=datetime.fromisoformat(at("09:00")).timestamp()):
        assert work(entries) == {"ct1": (60, 30, 0, 0)}


def test_the_day_on_which_the_clocks_go_back():
    day, first, second = "2025-10-26", "2025-10-26T02:30+02:00", "2025-10-26T02:30+01:00"
    hours = resource("ct1", ("00:00", "2025-10-27T00:00", 1), day=day)
    entries = [floor(hours, day=day), case("A", step(first, second), due=f"{day}T01:30")]
    assert work(entries, day) == {"ct1": (25 * 60, 60, 0, 0)}
    row = reporter(entries, day).csv("cases").decode().splitlines()[1]
    assert f"{day} 01:30:00,done,{day} 02:30:00+02:00,{day} 02:30:00+01:00" in row
    assert "02:30 CEST" in reporter(entries, day).html().decode()


def test_all_that_was_delivered_is_accounted_for():
    entries = [
        batch("used", used_mbq=600, wasted_mbq=100),
        batch("recalled", "recalled", used_mbq=200),
        batch("failed its tests", "recalled", delivered=False),
        batch("never came", "expected", delivered=False),
        batch("came unreported", "expected", delivered=False, used_mbq=400),
    ]
    (fdg,) = reporter(entries).report.tracers
    assert fdg.model_dump() == {
        **{"tracer": "fdg", "batches": 3, "batches_not_delivered": 2, "delivered_mbq": 3000},
        **{"used_mbq": 1200, "wasted_mbq": 100, "recalled_mbq": 800, "left_over_mbq": 900},
        "used_percent": 40,
    }


def test_the_mornings_plan_and_the_forecasts():
    forecast = {"step": "scan", "p10": at("09:00"), "p50": at("09:05"), "p90": at("09:10")}
    expected = {"morning_plan": [step("09:00", "09:10")], "forecast": forecast}
    report = reporter(
        [
            case("sooner", step("08:50", "09:00"), **expected),
            case("just", step("09:11", "09:20"), **expected),
            case("within", step("09:05", "09:20"), **expected),
            case("later", step("11:05", "11:20", ["ct2"]), **expected),
            case("absent", outcome="no_show", **expected),
            case("added", step("12:00", "12:10")),
        ]
    ).report
    plan = report.morning_plan
    assert (plan.planned_visits, plan.called_off_visits, plan.added_visits) == (5, 1, 1)
    assert (plan.as_planned_percent, plan.other_resource_percent) == (75, 25)
    assert {shift: n for shift, n in plan.shifts.items() if n} == {-10: 1, 0: 1, 10: 1, 60: 1}
    assert list(report.forecasts.model_dump().values()) == [4, 25, 50, 25, 35.2]


def lengths(minutes, **facts):
    start = datetime.fromisoformat(at("09:00"))
    ends = ((start + timedelta(seconds=round(60 * each))).isoformat() for each in minutes)
    steps = (step("09:00", end, **{"listed_minutes": 20} | facts) for end in ends)
    return reporter([case(str(n), each) for n, each in enumerate(steps)]).report.lengths


def drawn(mean, count=400):
    rng = random.Random(1)
    return [mean * rng.lognormvariate(-0.02, 0.2) for _ in range(count)]


def test_forgotten_finishes_and_double_clicks_do_not_move_the_suggestion():
    (found,) = lengths([*drawn(25), *(30 + each for each in drawn(25, 80)), *[0] * 20, 600])
    assert (found.listed_minutes, found.suggested_minutes, found.resource) == (20, 25, None)
    assert found.left_out >= 90


def test_a_protocol_is_not_part_of_the_suggestion():
    facts = {"listed_minutes": 26, "added_minutes": 20, "listed_by_resource": True}
    (found,) = lengths([28.5, 29.5] * 5, **facts)
    assert (found.listed_minutes, found.suggested_minutes, found.resource) == (6, 9, "ct1")


def test_no_change_is_suggested_without_evidence():
    assert lengths(drawn(20.5))[0].suggested_minutes == 20
    assert lengths([17, 27] * 4)[0].suggested_minutes == 20
    assert lengths([30] * 7)[0].suggested_minutes is None
    assert lengths([30] * 20, measured=False)[0].suggested_minutes is None
    assert lengths([30] * 20, listed_minutes=None) == ()
