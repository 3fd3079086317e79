"""From an order of segments to their times, with the waits that SAR needs."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from schemas.protocol import Segment, Timeline
from solvers.interleave.exam import Exam
from solvers.interleave.heat import cool_start, pulse
from solvers.interleave.timing import TICKS, Run, spelt_out

_MOST_LAID_OUT = 4_000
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


def shortest(exam: Exam, orders: Iterable[Sequence[Run]], best: Layout) -> Layout:
    """`best`, unless one of the orders ends sooner. Give the most promising first."""
    laid_out = 0
    for runs in orders:
        if exam.now + exam.play(exam.situation, runs).elapsed < best.end:
            best = min(best, lay_out(exam, runs), key=lambda layout: layout.end)
            laid_out += len(best.scans)
            if exam.windows and laid_out >= _MOST_LAID_OUT:
                break
    return best
