"""The repeating patterns in which two scans save time, and the dual price of a segment."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from schemas.protocol import LONG_SECONDS
from solvers.interleave.exam import RemainingExam
from solvers.interleave.timing import ticks

_LONG = ticks(LONG_SECONDS)
_MAX_PIVOTS = 500


class Mix(NamedTuple):
    """A repeating pattern: each cycle has `a` segments of one scan, then `b` of another."""

    a: int
    b: int
    saving: float
    """The time saved in each cycle, compared with running the scans apart."""


class Mixes:
    """The useful mixes of each pair of scans in an exam.

    With `sar_limited`, no cycle may average more than the 6-minute SAR limit.
    """

    def __init__(self, exam: RemainingExam, sar_limited: bool) -> None:
        self._exam = exam
        rate = next(
            (w.budget / w.length for w in exam.windows if sar_limited and w.length == _LONG), 0
        )
        self._cooling = [energy / rate if rate else 0 for energy in exam.energy]
        self.alone = [
            max(length + dead, cooling)
            for length, dead, cooling in zip(exam.length, exam.dead, self._cooling, strict=True)
        ]
        """The time for each segment of a scan that runs by itself."""
        self.of: dict[tuple[int, int], list[Mix]] = {}
        """The mixes of each pair, in order of the second scan's share."""
        for g, h in combinations(exam.unfinished, 2):
            if exam.can_mix(g, h) and (mixes := self._non_dominated(g, h)):
                self.of[g, h] = mixes
                self.of[h, g] = [Mix(b, a, saving) for a, b, saving in reversed(mixes)]
        self.dual_prices = self._dual_prices()
        """What one more segment of each scan would save, if all were paired as well as can be."""

    def _non_dominated(self, g: int, h: int) -> list[Mix]:
        shapes = {*self._shapes(g, h), *((a, b) for b, a in self._shapes(h, g))}
        mixes = [Mix(a, b, self._saving(g, a, h, b)) for a, b in sorted(shapes)]
        useful: list[Mix] = []
        # One must save more than the others either for each segment of g, or for each of h.
        for mix in sorted(mixes, key=lambda mix: (-mix.saving / mix.b, -mix.saving / mix.a)):
            if mix.saving / mix.a > (useful[-1].saving / useful[-1].a if useful else 0):
                useful.append(mix)
        return useful

    def _shapes(self, g: int, h: int) -> Iterator[tuple[int, int]]:
        """Enough segments of h, or one fewer, to fill the dead time of g or to cool it."""
        exam = self._exam
        period, most = exam.length[h] + exam.dead[h], exam.left[h]
        switches = exam.switch[g][h] + exam.switch[h][g]
        fill = (exam.recovery[g][h] - switches + exam.dead[h]) // period
        yield from ((1, min(max(b, 1), most)) for b in (1, fill, fill + 1))
        excess = self._cooling[g] - exam.length[g] - exam.dead[g]
        if excess > 0 and (relief := period - self._cooling[h]) > 0:
            # Longer cycles switch less, but must fit the window several times over.
            for a in (1, min(1 + int(_LONG / 4 / self._cooling[g]), exam.left[g])):
                cool = int((a * excess + exam.dead[g] + exam.dead[h] - switches) / relief)
                yield from ((a, min(max(b, 1), most)) for b in (cool, cool + 1))

    def _saving(self, g: int, a: int, h: int, b: int) -> float:
        exam = self._exam
        one = a * exam.length[g] + (a - 1) * exam.dead[g]
        other = b * exam.length[h] + (b - 1) * exam.dead[h]
        cycle = max(
            one + exam.gap[g][h] + other + exam.gap[h][g],
            one + exam.recovery[g][h],
            other + exam.recovery[h][g],
            a * self._cooling[g] + b * self._cooling[h],
        )
        return a * self.alone[g] + b * self.alone[h] - cycle

    def _dual_prices(self) -> list[float]:
        """The dual prices of the linear programme that shares the segments among the mixes.

        It has a row for each scan, so a bare simplex takes less time than loading a solver.
        """
        rows = len(self.alone)
        columns = [(g, h, mix) for (g, h), mixes in self.of.items() if g < h for mix in mixes]
        table = np.zeros((rows + 1, len(columns) + rows + 1))
        for column, (g, h, mix) in enumerate(columns):
            table[g, column], table[h, column], table[-1, column] = mix.a, mix.b, -mix.saving
        table[:rows, len(columns) : -1] = np.eye(rows)
        table[:rows, -1] = self._exam.left
        for _ in range(_MAX_PIVOTS):
            column = int(table[-1, :-1].argmin())
            if table[-1, column] > -1:
                break
            limiting = np.flatnonzero(table[:rows, column] > 1e-9)
            row = limiting[(table[limiting, -1] / table[limiting, column]).argmin()]
            pivot = table[row] / table[row, column]
            table -= np.outer(table[:, column], pivot)
            table[row] = pivot
        return [float(price) for price in table[-1, len(columns) : -1]]
