"""The search for a Pareto front: its ends first, and then its widest gap, again and again.

A weighted sum finds only the points on the convex hull of a front. So a gap is also searched with a
cap on one term (the ε-constraint method), which reaches the points off the hull.
"""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agent.studies.tradeoffs import variants
from agent.studies.tradeoffs.points import ParetoArchive, ParetoPoint, TradeoffDay, Vector, rank_of
from agent.studies.tradeoffs.probes import best_plan, is_small, probe, refitted
from schemas.facility import Term
from solvers.floor.problem import Problem, Route
from solvers.stop import Stop

_ProbeStart = tuple[Problem, Mapping[str, Route]]


class _ProbeBudget(NamedTuple):
    """The budget of one probe, and whether it may use CP-SAT."""

    share: float
    """Of the whole budget."""
    thorough: bool = True


_BALANCED, _GAP, _END_AGAIN = _ProbeBudget(0.06), _ProbeBudget(0.015), _ProbeBudget(0.03)
_ENDS_SHARE = 0.4
_SMALL_DAY_DIVISOR = 3
_QUICK_TRIES = 4
"""Each round on a gap has this many quick probes, and then a thorough one."""
_END_EVERY = 4
"""One turn in so many goes back to an end, unless the day is small enough to solve at once."""
_MAX_TURNS_WITHOUT_GAIN = 60
_TIE_BREAK = 1e-3
"""What the other terms count for when one is minimised."""
_HIGHEST_PRICE = 1000
"""CP-SAT rounds prices, and must still see a tie-break."""
_TOKEN_PRICE = 1e-3
_CAPPED: tuple[Term, ...] = ("makespan", "tracer")
_HELPED_BY_SHORT_WAITS: tuple[Term, ...] = ("makespan", "waiting")
_SHORTER_WAITS_CHANCE = 0.25


def find_front(day: TradeoffDay, terms: Sequence[Term], stop: Stop, seed: int = 0) -> ParetoArchive:
    """`stop` needs a deadline or iterations, which are shared among all the probes."""
    return _FrontSearch(day, terms, stop, seed).run()


class _FrontSearch:
    """One search for a Pareto front, as a series of probes with different prices and caps."""

    def __init__(self, day: TradeoffDay, terms: Sequence[Term], stop: Stop, seed: int) -> None:
        self._day, self._terms, self._archive = day, terms, ParetoArchive(terms)
        self._stop, self._seconds, self._spent = stop, stop.seconds_left, 0
        self._random = np.random.default_rng(seed)
        self._tries: Counter[tuple[float, ...]] = Counter()
        self._is_small = is_small(day.problem)
        self._has_windows = any(
            step.wait.max_minutes is not None
            for visit in day.problem.visits
            for step in visit.procedure.steps
        )

    def run(self) -> ParetoArchive:
        self._archive.add(best_plan(self._day, self._take_budget(_BALANCED), self._seed()))
        for term in self._terms:
            self._minimise_term(term, _ProbeBudget(_ENDS_SHARE / len(self._terms)), wait_share=0)
        turn = turns_without_gain = 0
        while turns_without_gain < _MAX_TURNS_WITHOUT_GAIN and not self._stop.reached(self._spent):
            before, turn = self._archive.points, turn + 1
            if (turn % _END_EVERY or self._is_small) and len(before) > 1:
                self._fill_widest_gap()
            else:
                term = self._terms[int(self._random.integers(len(self._terms)))]
                self._minimise_term(term, _END_AGAIN, self._random.random() ** 2)
            turns_without_gain = turns_without_gain + 1 if self._archive.points is before else 0
        return self._archive

    def _minimise_term(self, term: Term, effort: _ProbeBudget, wait_share: float) -> None:
        prices = [1 if each == term else _TIE_BREAK for each in self._terms] / self._ranges()
        if self._has_windows and term in _HELPED_BY_SHORT_WAITS:
            effort = effort._replace(share=effort.share / 2)
            self._probe(*self._shorter_waits(wait_share, self._best_in(term)), prices, effort)
        self._probe(self._day.problem, self._best_in(term).schedule.routes, prices, effort)

    def _fill_widest_gap(self) -> None:
        _, a, b = max(self._archive.gaps(), key=self._priority)
        tries = self._tries[self._key(a, b)]
        self._tries[self._key(a, b)] += 1
        prices, near = self._prices_between(a, b), (a, b)[self._random.integers(2)]
        capped = [t for t in _CAPPED if t in self._terms and a.totals[t] != b.totals[t]]
        problem, start = self._day.problem, near.schedule.routes
        rounds, turn = divmod(tries, _QUICK_TRIES + 1)
        last = turn == _QUICK_TRIES
        if capped and (turn % 2 or last):
            term = capped[(rounds + (turn == 3)) % len(capped)]
            # First in the middle, which spreads the points; then at the far side, to miss none.
            problem, start = self._under_cap(term, (a, b), reach=0.5 if turn == 1 else 1)
            prices[self._terms.index(term)] *= _TIE_BREAK
        elif self._has_windows and self._random.random() < _SHORTER_WAITS_CHANCE:
            problem, start = self._shorter_waits(self._random.random(), near)
        self._probe(problem, start, prices, _GAP._replace(thorough=last))

    def _priority(self, gap: tuple[float, ParetoPoint, ParetoPoint]) -> tuple[int, float]:
        """A gap's priority: its width, which counts less after each try.

        After a full round the gap waits until all the others have had theirs.
        """
        width, a, b = gap
        rounds, turn = divmod(self._tries[self._key(a, b)], _QUICK_TRIES + 1)
        return -rounds, width / (1 + turn)

    def _under_cap(
        self, term: Term, gap: tuple[ParetoPoint, ParetoPoint], reach: float
    ) -> _ProbeStart:
        """The term must stay short of `reach` of the way across the gap."""
        low, high = sorted((point.schedule for point in gap), key=lambda s: s.terms[term])
        problem, least = self._day.problem, low.terms[term]
        cap = least + reach * (high.terms[term] - least)
        if term == "makespan":
            seconds = max(round(cap * 60) - 1, round(least * 60))
            return variants.ending_by(problem, problem.now + seconds), low.routes
        factor = max(1, (1 - _TIE_BREAK) * cap / least) if least else 1
        return variants.with_stock_for(problem, low.routes, factor), low.routes

    def _shorter_waits(self, share: float, near: ParetoPoint) -> _ProbeStart:
        """Tightens the maximum waits, since the solver starts steps early and seldom shortens
        waits.
        """
        problem = variants.with_shorter_waits(self._day.problem, share)
        return problem, refitted(problem, near.schedule.routes)

    def _probe(
        self, problem: Problem, start: Mapping[str, Route], prices: Vector, effort: _ProbeBudget
    ) -> None:
        if self._stop.reached(self._spent):
            return
        scaled = (prices * _HIGHEST_PRICE / prices.max()).tolist()
        by_term = dict(zip(self._terms, scaled, strict=True))
        # Only while waits cost something does the tabu search try to start a step later.
        by_term.setdefault("waiting", _TOKEN_PRICE)
        problem, stop = variants.priced(problem, by_term), self._take_budget(effort)
        tier, found = probe(problem, start, stop, self._seed(), thorough=effort.thorough)
        promising = self._archive.would_accept(
            rank_of(found), [found.terms[t] for t in self._terms]
        )
        if promising and (point := self._day.point(tier, found.routes)):
            self._archive.add(point)

    def _prices_between(self, a: ParetoPoint, b: ParetoPoint) -> Vector:
        """Prices at which the two points cost the same, drawn by chance where many would do."""
        prices: Vector = self._random.dirichlet(np.ones(len(self._terms))) / self._ranges()
        change = prices * [b.totals[term] - a.totals[term] for term in self._terms]
        prices[change > 0] *= -change[change < 0].sum() / change[change > 0].sum()
        return prices

    def _take_budget(self, effort: _ProbeBudget) -> Stop:
        """Its share of the whole budget, which now counts as spent."""
        # The tabu search is soon done with a small day, which leaves time for more probes.
        share = effort.share / (_SMALL_DAY_DIVISOR if self._is_small and not effort.thorough else 1)
        deadline = min(self._stop.deadline, time.monotonic() + share * self._seconds)
        iterations = self._stop.iterations and max(1, int(share * self._stop.iterations))
        self._spent += iterations or 0
        return replace(self._stop, deadline=deadline, iterations=iterations)

    def _ranges(self) -> Vector:
        """Of each term over the front. Its size stands in while it has only one value."""
        values = self._archive.values()
        ranges = np.ptp(values, axis=0)
        scales: Vector = np.where(ranges > 0, ranges, np.maximum(values[0], 1))
        return scales

    def _best_in(self, term: Term) -> ParetoPoint:
        return min(self._archive.points, key=lambda point: point.totals[term])

    def _key(self, a: ParetoPoint, b: ParetoPoint) -> tuple[float, ...]:
        return tuple(point.totals[term] for point in (a, b) for term in self._terms)

    def _seed(self) -> int:
        return int(self._random.integers(1 << 30))
