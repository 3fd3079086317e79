"""From an order of segments to their times, with the waits that SAR needs."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from schemas.protocol import Segment, Timeline
from solvers.interleave.exam import RemainingExam
from solvers.interleave.sar_limits import earliest_sar_start, pulse
from solvers.interleave.timing import TICKS, PatternRun, flattened

_MAX_SEGMENTS_TIMED = 2_000
"""The most segments to time in one comparison of orders, as SAR waits are found one by one."""


class TimedOrder(NamedTuple):
    """An order of segments with their start times, in ticks. `scans` has each one's scan."""

    end: int
    scans: list[int]
    starts: list[int]

    def timeline(self, exam: RemainingExam) -> Timeline:
        return Timeline(
            tuple(
                Segment(exam.ids[scan], start / TICKS, (start + exam.length[scan]) / TICKS)
                for scan, start in zip(self.scans, self.starts, strict=True)
            )
        )


def timed_order(exam: RemainingExam, runs: Sequence[PatternRun]) -> TimedOrder:
    scans, starts = flattened(runs), []
    now, state, pulses = exam.now, exam.state, exam.pulses.copy()
    for scan in scans:
        start = ready = now + state.gaps[scan]
        length, power = exam.length[scan], exam.power[scan]
        if power and exam.windows:
            start = earliest_sar_start(exam.windows, pulses, ready, length, power)
            pulses.append(pulse(pulses, start, length, power))
        if start == ready:
            state = state.moves[scan] or exam.move(state, scan)
        else:
            state = exam.after(state, scan, start - now)
        starts.append(start)
        now = start + length
    return TimedOrder(now, scans, starts)


def shortest(
    exam: RemainingExam, orders: Iterable[Sequence[PatternRun]], best: TimedOrder | None = None
) -> TimedOrder:
    """`best`, unless one of the orders ends sooner. Give the most promising first."""
    segments_timed = 0
    for runs in orders:
        if best is None or end_bound(exam, runs) < best.end:
            timed = timed_order(exam, runs)
            best = timed if best is None or timed.end < best.end else best
            segments_timed += len(timed.scans)
            if exam.windows and segments_timed >= _MAX_SEGMENTS_TIMED:
                break
    assert best is not None
    return best


def end_bound(exam: RemainingExam, runs: Sequence[PatternRun]) -> int:
    """A bound that is quick to find, and exact where no SAR window can be broken."""
    elapsed = exam.play(exam.state, runs).elapsed
    if exam.windows:
        span, budget = exam.windows[-1]
        apart = 0
        for pattern, times in runs:
            full_windows = (sum(exam.energy[scan] for scan in pattern) * times - 1) // budget
            apart += max(
                exam.play(exam.initial_state, [(pattern, times)]).elapsed, full_windows * span
            )
        elapsed = max(elapsed, apart)
    return exam.now + elapsed
