"""From an order of segments to their times, with the waits that SAR needs."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from schemas.protocol import Segment, Timeline
from solvers.interleave.exam import Exam
from solvers.interleave.heat import cool_start, pulse
from solvers.interleave.timing import TICKS, Run, spelt_out

_MAX_LAID_OUT = 2_000
"""Segments, in one comparison of orders. Waits for SAR can only be found one by one."""


class Layout(NamedTuple):
    end: int
    scans: list[int]
    starts: list[int]

    def timeline(self, exam: Exam) -> Timeline:
        return Timeline(
            tuple(
                Segment(exam.ids[scan], start / TICKS, (start + exam.length[scan]) / TICKS)
                for scan, start in zip(self.scans, self.starts, strict=True)
            )
        )


def lay_out(exam: Exam, runs: Sequence[Run]) -> Layout:
    scans, starts = spelt_out(runs), []
    now, situation, pulses = exam.now, exam.situation, exam.pulses.copy()
    for scan in scans:
        start = ready = now + situation.gaps[scan]
        length, power = exam.length[scan], exam.power[scan]
        if power and exam.windows:
            start = cool_start(exam.windows, pulses, ready, length, power)
            pulses.append(pulse(pulses, start, length, power))
        if start == ready:
            situation = situation.moves[scan] or exam.move(situation, scan)
        else:
            situation = exam.after(situation, scan, start - now)
        starts.append(start)
        now = start + length
    return Layout(now, scans, starts)


def shortest(exam: Exam, orders: Iterable[Sequence[Run]], best: Layout | None = None) -> Layout:
    """`best`, unless one of the orders ends sooner. Give the most promising first."""
    laid_out = 0
    for runs in orders:
        if best is None or least_end(exam, runs) < best.end:
            layout = lay_out(exam, runs)
            best = layout if best is None or layout.end < best.end else best
            laid_out += len(layout.scans)
            if exam.windows and laid_out >= _MAX_LAID_OUT:
                break
    assert best is not None
    return best


def least_end(exam: Exam, runs: Sequence[Run]) -> int:
    """A bound that is quick to find, and exact where no SAR window can be broken."""
    elapsed = exam.play(exam.situation, runs).elapsed
    if exam.windows:
        span, budget = exam.windows[-1]
        apart = 0
        for pattern, times in runs:
            full_windows = (sum(exam.energy[scan] for scan in pattern) * times - 1) // budget
            apart += max(exam.play(exam.rested, [(pattern, times)]).elapsed, full_windows * span)
        elapsed = max(elapsed, apart)
    return exam.now + elapsed
