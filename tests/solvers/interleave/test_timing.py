"""The timing rule and the SAR windows, on cases that can be worked out on paper."""

import pytest

from agent.core.protocol_check import violations
from harness.mri_protocols import protocol, random_protocol, scan
from schemas.facility import Sar
from schemas.protocol import Progress, Segment, Timeline
from solvers.interleave import (
    ImpossibleProtocol,
    in_turn,
    interleave,
    mean_w_per_kg,
    progress_at,
    rescaled,
)

NORMAL = Sar()
T2, DWI = scan("t2", 3, 10, 8, "sar"), scan("dwi", 2, 4, 3, "gradients")


def starts(timeline):
    return [segment.start for segment in timeline.segments]


@pytest.mark.parametrize(
    ("scans", "expected"),
    [
        ([scan("a", 2, 10, 8, "sar")], [0, 18]),
        ([scan("a", 2, 10, 8)], [0, 18]),
        ([scan("a", 1, 10, 8, "sar"), scan("b", 1, 5, 0, "sar")], [0, 19.2]),
        ([scan("a", 1, 10, 8, "sar"), scan("b", 1, 5, 0, "gradients")], [0, 11.2]),
        ([scan("a", 1, 10, 8), scan("b", 1, 5, 8)], [0, 11.2]),
        ([scan("a", 1, 10, 8, "b"), scan("b", 1, 5, 8)], [0, 11.2]),
        ([scan("a", 1, 10, 8, "sar"), scan("b", 1, 2), scan("c", 1, 5, 0, "sar")], [0, 11.2, 18]),
        ([scan("a", 3, 0.0125, 0.1)], [0, 0.1125, 0.225]),
    ],
)
def test_scans_in_turn(scans, expected):
    assert starts(in_turn(protocol(*scans, switch=1.2))) == expected


def test_an_exam_ends_with_its_last_segment():
    assert in_turn(protocol(T2)).seconds == 46


@pytest.mark.parametrize("method", ["search", "greedy", "exhaustive"])
def test_dead_time_is_filled(method):
    filled = protocol(T2, scan("dwi", 2, 6, 3, "gradients"))
    timeline = interleave(filled, method=method)
    assert (starts(timeline), timeline.seconds) == ([0, 11, 18, 29, 36], 46)


def test_a_switch_time_holds_one_way():
    switches = [{"from": "a", "to": "b", "seconds": 9}]
    both = protocol(scan("a", 1, 5), scan("b", 1, 5), switches=switches)
    assert (in_turn(both).seconds, interleave(both).seconds) == (19, 11)


@pytest.mark.parametrize(("during_b", "during_c", "start"), [(6, 7, 17), (12, 6, 22), (1, 1, 15)])
def test_the_slowest_recovery_among_the_scans_run_meanwhile_counts(during_b, during_c, start):
    recoveries = [
        {"of": "a", "during": "b", "seconds": during_b},
        {"of": "a", "during": "c", "seconds": during_c},
    ]
    scans = scan("a", 1, 10, 8, "sar"), scan("b", 1, 1), scan("c", 1, 1), scan("d", 1, 1, 0, "sar")
    assert starts(in_turn(protocol(*scans, recoveries=recoveries)))[-1] == start


def test_the_listed_order_stands_when_nothing_is_gained():
    plain = protocol(scan("a", 2, 5), scan("b", 2, 3), scan("c", 2, 4))
    assert interleave(plain) == in_turn(plain)


def test_a_wait_keeps_the_ten_second_window():
    # Each segment has 30 of the 40 J/kg allowed, so a window may hold a third of another.
    assert starts(in_turn(protocol(scan("a", 2, 3, w_per_kg=10)), NORMAL)) == [0, 9]


def test_a_wait_keeps_the_six_minute_window():
    hot = protocol(scan("a", 5, 60, w_per_kg=3))
    assert starts(in_turn(hot, NORMAL)) == [0, 60, 120, 180, 360]
    assert in_turn(hot, Sar(mode="first_level")).seconds == in_turn(hot).seconds == 300


def test_packing_that_would_break_a_window_is_not_done():
    both = protocol(scan("a", 40, 6, 6, "sar", w_per_kg=3.9), scan("b", 40, 4, 4, w_per_kg=3.5))
    assert [each.rule for each in violations(both, interleave(both), NORMAL)] == ["sar_6_minutes"]
    assert violations(both, interleave(both, NORMAL), NORMAL) == []


@pytest.mark.parametrize("seed", range(6))
def test_no_segment_could_start_sooner(seed):
    hot = random_protocol(seed, 3, (4, 12), hot=True, extras=seed % 2, stretch=1 + seed // 2)
    segments = interleave(hot, NORMAL, effort=0).segments
    for place, (name, start, end) in enumerate(segments):
        sooner = (*segments[:place], Segment(name, start - 0.05, end - 0.05))
        done = {each.id: each.segments for each in hot.scans}
        for each in sooner:
            done[each.scan] -= 1
        found = violations(hot, Timeline(sooner), NORMAL, progress=Progress(done))
        assert {each.rule for each in found} - {"open_scans", "order"}


@pytest.mark.parametrize(
    ("seconds", "power", "limit"), [(10, 4.1, "10-second"), (2, 21, "10-second"), (300, 3, "6-min")]
)
@pytest.mark.parametrize("solve", [in_turn, interleave])
def test_a_segment_that_alone_breaks_a_limit_is_refused_by_name(solve, seconds, power, limit):
    with pytest.raises(ImpossibleProtocol, match=f"scan 'tse' alone breaks the {limit}"):
        solve(protocol(T2, scan("tse", 2, seconds, w_per_kg=power)), NORMAL)


@pytest.mark.parametrize(("seconds", "power"), [(10, 4), (3, 40 / 3), (400, 2), (6, 20 / 3)])
def test_a_segment_just_at_a_limit_is_allowed(seconds, power):
    edge = protocol(scan("a", 30, seconds, w_per_kg=power))
    assert violations(edge, interleave(edge, NORMAL), NORMAL) == []


def test_an_exam_over_the_energy_cap_is_refused():
    with pytest.raises(ImpossibleProtocol, match="deposit 2 kJ/kg"):
        in_turn(protocol(scan("a", 100, 10, w_per_kg=2)), Sar(max_kj_per_kg=1.5))


def test_what_remains_waits_for_the_recovery_still_owed():
    progress = Progress({"t2": 2, "dwi": 2}, (Segment("t2", -13, -3),))
    both = protocol(T2, DWI)
    assert starts(interleave(both, progress=progress)) == [5]
    assert starts(interleave(rescaled(both, "sar", 1.5), progress=progress)) == [9]
    assert starts(interleave(rescaled(both, "gradients", 1.5), progress=progress)) == [5]
    assert starts(interleave(rescaled(both, "sar", 0.25), progress=progress)) == [0]


def test_what_remains_waits_until_a_past_excess_has_left_the_window():
    hot = protocol(scan("a", 1, 300, w_per_kg=2.4), scan("b", 1, 10, w_per_kg=0.1))
    progress = Progress({"a": 1}, (Segment("a", -375, 0),))
    timeline = interleave(hot, NORMAL, progress=progress)
    assert starts(timeline) == [60]
    assert violations(hot, timeline, NORMAL, progress=progress) == []


@pytest.mark.parametrize(
    ("done", "cause"),
    [({"x": 1}, "no scan 'x'"), ({"a": 4}, "4 of 3"), ({"a": 1, "b": 1, "c": 1}, "3 scans are")],
)
def test_progress_must_fit_the_protocol(done, cause):
    with pytest.raises(ValueError, match=cause):
        interleave(protocol(*(scan(name, 3, 1) for name in "abc")), progress=Progress(done))


def test_nothing_remains_of_a_finished_exam():
    assert interleave(protocol(T2), progress=Progress({"t2": 3})) == Timeline(())


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", ["search", "greedy", "exhaustive"])
def test_an_exam_planned_again_and_again_is_legal_as_a_whole(seed, method):
    hot = random_protocol(seed, 5, (1, 25), extras=True, hot=seed % 2)
    progress, clock, whole = None, 0, []
    while (rest := interleave(hot, NORMAL, progress=progress, method=method, effort=0.1)).segments:
        assert violations(hot, rest, NORMAL, progress=progress) == []
        step = rest.segments[0].start + 131.7
        whole += [Segment(s, a + clock, b + clock) for s, a, b in rest.segments if a < step]
        progress, clock = progress_at(rest, step, progress), clock + step
    assert violations(hot, Timeline(tuple(whole)), NORMAL) == []


def test_the_mean_over_a_span():
    hot = protocol(scan("a", 2, 10, 10, w_per_kg=3), scan("b", 1, 9))
    spans = [(0, 10), (5, 25), (10, 20), (-10, 50), (31, 40), (5, 5)]
    assert [mean_w_per_kg(hot, in_turn(hot), *span) for span in spans] == [3, 1.5, 0, 1, 0, 0]
