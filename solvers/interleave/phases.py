"""A beam search over which scans to pair, and in which pattern. Its work ignores their length.

It counts in steady laps, and ranks a beginning by its regret: the time that it takes, beyond what
its segments would take if all were paired as well as can be.
"""

from collections.abc import Iterator
from heapq import nsmallest
from itertools import pairwise, product
from operator import itemgetter
from typing import NamedTuple

from solvers.interleave.exam import Exam
from solvers.interleave.mixes import Mix, Mixes
from solvers.interleave.timing import Run, Situation, alternate, solo

_TRIES = 4_000
"""Times that a scan is taken up, at an effort of 1."""
_FINALISTS = 12


class _Phase(NamedTuple):
    """Two scans run together, in one or two mixes, until at most one has segments left."""

    regret: float
    carried: int
    left: int
    g: int
    n: int
    h: int
    laps: tuple[tuple[Mix, int], ...]


_Future = tuple[int, int, int]
"""The scans taken, the one carried, and its segments."""
_Beginning = tuple[float, _Future, int | None, tuple[_Phase, ...]]
"""Its regret, its future, the scan run last, and its phases."""


def phase_orders(exam: Exam, effort: float) -> Iterator[list[Run]]:
    """The most promising first."""
    search = _Search(exam, Mixes(exam, hot=True))
    width = max(1, round(effort * 2 * _TRIES / len(exam.unfinished) ** 2))
    beam: list[_Beginning] = [(0, (0, 0, 0), exam.situation.last, ())]
    for _ in exam.unfinished:
        beam = search.extended(nsmallest(width, beam, key=itemgetter(0)))
    for _, (_, carried, left), _, phases in nsmallest(_FINALISTS, beam, key=search.final_regret):
        yield _runs(exam, phases, solo(carried, left))


class _Search:
    def __init__(self, exam: Exam, mixes: Mixes) -> None:
        self._exam, self._mixes = exam, mixes
        self._known: dict[tuple[int, int, int], list[_Phase]] = {}

    def extended(self, beam: list[_Beginning]) -> list[_Beginning]:
        best: dict[_Future, _Beginning] = {}
        for regret, (taken, g, n), last, phases in beam:
            joined = regret + self._join(last, g) if n else regret
            for h in self._exam.next_scans(taken):
                for phase in self._known.get((g, n, h)) or self._phases(g, n, h):
                    total = joined + phase.regret
                    future = taken | 1 << h, phase.carried, phase.left
                    if future not in best or total < best[future][0]:
                        ended = (h if phase.laps and phase.carried == g else g) if n else last
                        best[future] = total, future, ended, (*phases, phase)
        return list(best.values())

    def final_regret(self, beginning: _Beginning) -> float:
        regret, (_, g, n), last, _ = beginning
        if n:
            regret, last = regret + self._join(last, g) + n * self._mixes.worth[g], g
        return regret - (0 if last is None else self._exam.dead[last])

    def _join(self, last: int | None, scan: int) -> int:
        """Laps count the dead time after every segment, which the next scan may not wait for."""
        return 0 if last is None else self._exam.gap[last][scan] - self._exam.dead[last]

    def _phases(self, g: int, n: int, h: int) -> list[_Phase]:
        m, worth = self._exam.left[h], self._mixes.worth
        phases = self._known[g, n, h] = [_Phase(n * worth[g], h, m, g, n, h, ())]
        mixes = self._mixes.of.get((g, h), []) if n else []
        for mix in mixes:
            laps = min(n / mix.a, m / mix.b)
            rest_g, rest_h = n - round(laps * mix.a), m - round(laps * mix.b)
            regret = (n - rest_g) * worth[g] + (m - rest_h) * worth[h] - laps * mix.saving
            carried, left = (g, rest_g) if rest_g else (h, rest_h)
            phases.append(_Phase(regret, carried, left, g, n, h, ((mix, int(laps)),)))
        for lean, rich in pairwise(mixes):
            if lean.b * n < m * lean.a and m * rich.a < rich.b * n:  # Both can end together.
                scale = lean.a * rich.b - rich.a * lean.b
                x, y = (n * rich.b - m * rich.a) / scale, (m * lean.a - n * lean.b) / scale
                regret = n * worth[g] + m * worth[h] - x * lean.saving - y * rich.saving
                phases.append(_Phase(regret, h, 0, g, n, h, ((lean, int(x)), (rich, int(y)))))
        return phases


def _runs(exam: Exam, phases: tuple[_Phase, ...], rest: Run) -> list[Run]:
    """Chooses which scan leads each phase, now by the exact timing."""
    quickest: dict[Situation, tuple[int, list[Run]]] = {exam.situation: (0, [])}
    for choices in (*(_spellings(exam, phase) for phase in phases), [[rest]]):
        ways, quickest = quickest, {}
        for (situation, (elapsed, runs)), more in product(ways.items(), choices):
            time, following = exam.play(situation, more)
            way = elapsed + time, runs + more
            quickest[following] = min(way, quickest.get(following, way))
    return min(quickest.values())[1]


def _spellings(exam: Exam, phase: _Phase) -> list[list[Run]]:
    _, carried, left, g, n, h, laps = phase
    if not laps:
        return [[solo(g, n)]]
    spare_g = n - left * (carried == g) - sum(mix.a * times for mix, times in laps)
    spare_h = exam.left[h] - left * (carried == h) - sum(mix.b * times for mix, times in laps)
    return [
        [*(alternate(g, a, h, b, k) for (a, b, _), k in laps), solo(g, spare_g), solo(h, spare_h)],
        [*(alternate(h, b, g, a, k) for (a, b, _), k in laps), solo(h, spare_h), solo(g, spare_g)],
    ]
