"""A beam search over which scans to pair, and in which pattern.

It counts whole cycles of a pattern, so its work does not depend on the number of segments. It ranks
a partial order by its regret: the time that it takes, beyond what its segments would take if all
were paired as well as can be.
"""

from collections.abc import Iterator
from heapq import nsmallest
from itertools import pairwise, product
from operator import itemgetter
from typing import NamedTuple

from solvers.interleave.exam import RemainingExam
from solvers.interleave.mixes import Mix, Mixes
from solvers.interleave.timing import PatternRun, TimingState, alternate, solo

_EXPANSIONS = 4_000
"""How many times a partial order is extended by a scan, at an effort of 1."""
_FINALISTS = 12


class _Phase(NamedTuple):
    """Two scans run together, in one or two mixes, until at most one has segments left."""

    regret: float
    carried: int
    left: int
    g: int
    n: int
    h: int
    cycles: tuple[tuple[Mix, int], ...]


_StateKey = tuple[int, int, int]
"""What decides the rest of an order: the scans taken, the unfinished one, and its segments."""
_BeamNode = tuple[float, _StateKey, int | None, tuple[_Phase, ...]]
"""A partial order: its regret, its key, the scan run last, and its phases."""


def phase_orders(exam: RemainingExam, effort: float) -> Iterator[list[PatternRun]]:
    """The most promising first."""
    search = _PhaseSearch(exam, Mixes(exam, sar_limited=True))
    width = max(1, round(effort * 2 * _EXPANSIONS / len(exam.unfinished) ** 2))
    beam: list[_BeamNode] = [(0, (0, 0, 0), exam.state.last, ())]
    for _ in exam.unfinished:
        beam = search.extended(nsmallest(width, beam, key=itemgetter(0)))
    for _, (_, carried, left), _, phases in nsmallest(_FINALISTS, beam, key=search.final_regret):
        yield _runs(exam, phases, solo(carried, left))


class _PhaseSearch:
    """Extends a beam of partial orders by one scan at a time."""

    def __init__(self, exam: RemainingExam, mixes: Mixes) -> None:
        self._exam, self._mixes = exam, mixes
        self._known: dict[tuple[int, int, int], list[_Phase]] = {}

    def extended(self, beam: list[_BeamNode]) -> list[_BeamNode]:
        best: dict[_StateKey, _BeamNode] = {}
        for regret, (taken, g, n), last, phases in beam:
            joined = regret + self._join(last, g) if n else regret
            for h in self._exam.next_scans(taken):
                for phase in self._known.get((g, n, h)) or self._phases(g, n, h):
                    total = joined + phase.regret
                    key = taken | 1 << h, phase.carried, phase.left
                    if key not in best or total < best[key][0]:
                        ended = (h if phase.cycles and phase.carried == g else g) if n else last
                        best[key] = total, key, ended, (*phases, phase)
        return list(best.values())

    def final_regret(self, node: _BeamNode) -> float:
        regret, (_, g, n), last, _ = node
        if n:
            regret, last = regret + self._join(last, g) + n * self._mixes.dual_prices[g], g
        return regret - (0 if last is None else self._exam.dead[last])

    def _join(self, last: int | None, scan: int) -> int:
        """Cycles count the dead time after every segment, which the next scan may not wait for."""
        return 0 if last is None else self._exam.gap[last][scan] - self._exam.dead[last]

    def _phases(self, g: int, n: int, h: int) -> list[_Phase]:
        m, dual_prices = self._exam.left[h], self._mixes.dual_prices
        phases = self._known[g, n, h] = [_Phase(n * dual_prices[g], h, m, g, n, h, ())]
        mixes = self._mixes.of.get((g, h), []) if n else []
        for mix in mixes:
            cycles = min(n / mix.a, m / mix.b)
            rest_g, rest_h = n - round(cycles * mix.a), m - round(cycles * mix.b)
            regret = (
                (n - rest_g) * dual_prices[g] + (m - rest_h) * dual_prices[h] - cycles * mix.saving
            )
            carried, left = (g, rest_g) if rest_g else (h, rest_h)
            phases.append(_Phase(regret, carried, left, g, n, h, ((mix, int(cycles)),)))
        for lean, rich in pairwise(mixes):
            if lean.b * n < m * lean.a and m * rich.a < rich.b * n:  # Both can end together.
                scale = lean.a * rich.b - rich.a * lean.b
                x, y = (n * rich.b - m * rich.a) / scale, (m * lean.a - n * lean.b) / scale
                regret = n * dual_prices[g] + m * dual_prices[h] - x * lean.saving - y * rich.saving
                phases.append(_Phase(regret, h, 0, g, n, h, ((lean, int(x)), (rich, int(y)))))
        return phases


def _runs(exam: RemainingExam, phases: tuple[_Phase, ...], rest: PatternRun) -> list[PatternRun]:
    """Chooses which scan leads each phase, now by the exact timing."""
    quickest: dict[TimingState, tuple[int, list[PatternRun]]] = {exam.state: (0, [])}
    for choices in (*(_run_options(exam, phase) for phase in phases), [[rest]]):
        previous, quickest = quickest, {}
        for (state, (elapsed, runs)), more in product(previous.items(), choices):
            time, following = exam.play(state, more)
            option = elapsed + time, runs + more
            quickest[following] = min(option, quickest.get(following, option))
    return min(quickest.values())[1]


def _run_options(exam: RemainingExam, phase: _Phase) -> list[list[PatternRun]]:
    _, carried, left, g, n, h, cycles = phase
    if not cycles:
        return [[solo(g, n)]]
    spare_g = n - (left if carried == g else 0) - sum(mix.a * times for mix, times in cycles)
    spare_h = (
        exam.left[h] - (left if carried == h else 0) - sum(mix.b * times for mix, times in cycles)
    )
    return [
        [
            *(alternate(g, a, h, b, k) for (a, b, _), k in cycles),
            solo(g, spare_g),
            solo(h, spare_h),
        ],
        [
            *(alternate(h, b, g, a, k) for (a, b, _), k in cycles),
            solo(h, spare_h),
            solo(g, spare_g),
        ],
    ]
