"""SAR: the means, the pause, and counting each excess once."""

import random

import pytest

from agent.core.explain.alerts import alerts
from agent.core.explain.sar import alerts_valid_until
from agent.core.state.sar import headroom
from agent.core.state.sar.trace import blank, limit_proximity, new_crossing, with_reading
from agent.core.state.snapshot import dump, resume
from tests.support.folded_floor import at


@pytest.fixture(autouse=True)
def scanning(floor):
    floor.book(procedure="mri")
    floor.step("started", "scan", "09:00", resources=["mr1"])


def read(floor, time, w_per_kg, seconds, resource="mr1", **fields):
    fields |= {"resource": resource, "w_per_kg": w_per_kg, "seconds": seconds}
    return floor.send("sar.reading", time, **fields)


def end(floor):
    return floor.span("scan")[1]


def shown(floor):
    return tuple(a for a in alerts(floor.state, (), (), ()) if a.kind.startswith("sar_"))


def test_five_minutes_at_three_watts_need_a_pause_of_two_minutes(floor):
    assert read(floor, "09:05", 3, 300).replan
    assert headroom(floor.state)["mr1", "whole_body"] == -0.5
    assert end(floor) == "09:32"
    (alert,) = shown(floor)
    assert (alert.kind, alert.case, alert.step, alert.resource) == ("sar_limit", "A", "scan", "mr1")
    assert "2.5 W/kg over 6 minutes" in alert.detail
    assert alerts_valid_until(floor.state) == at("09:07")
    floor.send("clock.tick", "09:06:59")
    assert shown(floor) == (alert,)
    floor.send("clock.tick", "09:07")
    assert (shown(floor), headroom(floor.state)["mr1", "whole_body"]) == ((), 0)


def test_readings_at_the_limit_move_nothing(floor):
    assert not any(read(floor, f"09:{minute:02}", 2, 60).replan for minute in range(1, 30))
    assert (end(floor), [alert.kind for alert in shown(floor)]) == ("09:30", ["sar_near_limit"])


def test_the_ten_second_mean_may_be_twice_the_limit(floor):
    assert not read(floor, "09:01", 4, 10).replan
    read(floor, "09:02", 8, 10)
    assert end(floor) == "09:30:05"
    assert "8 W/kg over 10 seconds" in shown(floor)[0].detail


def test_each_region_has_its_own_limit(floor):
    assert not read(floor, "09:06", 3, 360, region="head").replan
    assert headroom(floor.state)["mr1", "head"] == pytest.approx(0.2)
    assert headroom(floor.state)["mr1", "whole_body"] == 2


def test_one_excess_counts_once_however_it_is_reported(floor):
    for second in range(1, 301):
        read(floor, f"09:{second // 60:02}:{second % 60:02}", 3, 1)
    assert not read(floor, "09:05", 3, 300).replan
    assert not read(floor, "09:05:30", 0, 30).replan
    assert end(floor) == "09:32"
    assert len(floor.case().reports) == 3


def test_a_second_episode_counts_again(floor):
    read(floor, "09:05", 3, 300)
    read(floor, "09:20", 3, 300)
    assert end(floor) == "09:34"


def test_a_step_past_its_end_is_paused_from_the_reading(floor):
    read(floor, "09:40", 3, 300)
    assert end(floor) == "09:42"
    read(floor, "09:41", 3, 60)
    assert end(floor) == "09:43"


@pytest.mark.parametrize(
    ("verb", "time", "fields", "expected"),
    [
        ("delayed", "09:06", {"expected_end": "09:40"}, "09:40"),
        ("delayed", "09:06", {"expected_end": "09:06:30"}, "09:07"),
        ("delayed", "09:01", {"expected_end": "09:40"}, "09:42"),
        ("started", "08:58", {}, "09:30"),
    ],
)
def test_later_news_neither_loses_nor_doubles_the_pause(floor, verb, time, fields, expected):
    read(floor, "09:05", 3, 300)
    floor.step(verb, "scan", time, **fields)
    read(floor, "09:06", 0, 60)
    assert end(floor) == expected


def test_an_excess_reported_late_shows_in_the_next_plan_only(floor):
    floor.step("completed", "scan", "09:10")
    floor.book("B", "mri")
    floor.step("started", "scan", "09:11", "B", resources=["mr1"])
    floor.publish()
    assert read(floor, "09:05", 3, 300).replan
    floor.send("clock.tick", "09:12")
    (alert,) = shown(floor)
    assert (alert.case, end(floor), floor.span("scan", "B")[1]) == ("A", "09:10", "09:41")
    floor.publish(alerts=(alert,))
    assert (shown(floor), alerts_valid_until(floor.state)) == ((alert,), at("09:12:01"))
    floor.send("clock.tick", "09:12:01")
    assert shown(floor) == ()


def test_the_next_patient_starts_from_nothing(floor):
    read(floor, "09:04", 3, 240)
    floor.step("completed", "scan", "09:04")
    floor.book("B", "mri")
    floor.step("started", "scan", "09:04", "B", resources=["mr1"])
    assert not read(floor, "09:06", 3, 120).replan


def test_the_energy_cap_counts_overlapping_readings_once(floor):
    floor.book("B", "mri")
    floor.step("started", "scan", "09:00", "B", resources=["mr2"])
    read(floor, "09:50", 4, 3000, "mr2")
    read(floor, "09:50", 4, 3000, "mr2")
    read(floor, "09:20", 4, 600, "mr2")
    assert not read(floor, "10:00", 4, 3600, "mr2").replan
    assert read(floor, "10:00:01", 4, 1, "mr2").replan
    assert "14.4 kJ/kg" in shown(floor)[0].detail


def test_a_warning_comes_at_nine_tenths_of_the_energy_cap(floor):
    floor.book("B", "mri")
    floor.step("started", "scan", "09:00", "B", resources=["mr2"])
    assert not read(floor, "10:12", 3, 4320, "mr2").warns
    receipt = read(floor, "10:12:01", 3, 1, "mr2")
    assert (receipt.warns, receipt.replan) == (True, False)
    assert [a.detail for a in shown(floor) if a.kind == "sar_near_limit"] == [
        "the exam's absorbed energy has passed 90% of the cap of 14.4 kJ/kg"
    ]


def test_energy_is_the_same_however_readings_overlap_repeat_or_are_ordered(floor):
    """1.5 W/kg from 09:00 to 09:03 and from 09:04 to 09:06, with a gap between."""
    readings = [("09:02", 120), ("09:03", 120), ("09:02:30", 30), ("09:06", 120), ("09:05", 60)] * 2
    random.Random(5).shuffle(readings)
    receipts = [read(floor, time, 1.5, seconds) for time, seconds in readings]
    assert not any(each.replan or each.warns or each.idle_scanners for each in receipts)
    assert floor.state.exposures["A"].traces["whole_body"].millijoules == 300 * 1500
    assert headroom(floor.state)["mr1", "whole_body"] == 2 - 1.25


@pytest.mark.parametrize("resource", ["mr2", "ct1"])
def test_an_idle_or_untracked_scanner_harms_nothing(floor, resource):
    receipt = read(floor, "09:05", 50, 300, resource)
    assert (receipt.status, receipt.replan, floor.state.exposures) == ("accepted", False, {})
    assert receipt.idle_scanners == (resource,)


def test_the_pause_matches_a_count_second_by_second():
    rng, pauses = random.Random(3), set()
    for _ in range(40):
        trace, power = blank(0), {}
        for _ in range(rng.randint(1, 6)):
            last, seconds, level = rng.randint(1, 500), rng.randint(1, 200), rng.randint(0, 6)
            trace = with_reading(trace, last, seconds, level)
            power |= {t: max(level, power.get(t, 0)) for t in range(last - seconds + 1, last + 1)}

        def over(t, share=1, power=power):
            recent = [power.get(t - ago, 0) for ago in range(360)]
            return sum(recent) > share * 2 * 360 or sum(recent[:10]) > share * 4 * 10

        near = limit_proximity(trace, trace.end - 1, 2, 2)
        calm = next(wait for wait in range(361) if not over(trace.end + wait, 0.9))
        assert (near.until - trace.end if near else 0) == calm
        assert bool(near and near.over) == over(trace.end)

        pause = next(wait for wait in range(361) if not over(trace.end + wait))
        overrun = new_crossing(blank(0), trace, 2, 2)
        assert (max(0, overrun.until - trace.end) if overrun else 0) == pause
        assert trace.millijoules == 1000 * sum(power.values())
        pauses.add(pause)
    assert len(pauses) > 10


@pytest.mark.parametrize("named", [{}, {"case": "B"}])
def test_a_reading_that_overtakes_the_start_still_gives_its_pause_once(floor, named):
    floor.book("B", "mri")
    read(floor, "09:05", 6, 300, "mr2", **named)
    floor.state = resume(floor.facility, dump(floor.state))
    for _ in range(2):
        floor.step("started", "scan", "09:00", "B", resources=["mr2"])
        assert floor.span("scan", "B")[1] == "09:32"
        assert [(a.kind, a.case, a.step) for a in shown(floor)] == [("sar_limit", "B", "scan")]


def test_a_reading_from_before_the_start_is_not_the_patients_and_is_forgotten(floor):
    floor.book("B", "mri")
    read(floor, "09:05", 6, 300, "mr2")
    floor.step("started", "scan", "09:06", "B", resources=["mr2"])
    assert (floor.span("scan", "B")[1], shown(floor)) == ("09:36", ())
    floor.send("clock.tick", "09:25")
    assert floor.state.unclaimed_readings == {}
