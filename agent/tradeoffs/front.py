"""The search for a front: its ends first, and then its widest gap, again and again.

A weighted sum finds only the points on the convex hull of a front. So a gap is also searched under
a cap that lies inside it, which reaches the points in the hollows.
"""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from agent.tradeoffs import variants
from agent.tradeoffs.points import Archive, Day, Point, Vector, rank_of
from agent.tradeoffs.probes import best_plan, probe, refitted
from schemas.facility import Term
from solvers.floor.problem import Problem, Route
from solvers.stop import Stop

_FIRST_SHARE, _ENDS_SHARE, _PROBE_SHARE = 0.08, 0.3, 0.015
"""Of the budget: for the facility's own objective, for all the ends, and for each later probe."""
_END_EVERY = 4
"""One turn in so many goes back to an end."""
_FRUITLESS_TURNS = 60
_TIE_BREAK = 1e-3
"""What the other terms count for when one is minimised."""
_HIGHEST_PRICE = 1000
"""CP-SAT rounds prices, and must still see a tie-break."""
_TOKEN_PRICE = 1e-3
_CAPPED: tuple[Term, ...] = ("makespan", "tracer")
_HELPED_BY_SHORT_WAITS: tuple[Term, ...] = ("makespan", "waiting")
_SHORTER_WAITS_CHANCE = 0.25


def find_front(day: Day, terms: Sequence[Term], stop: Stop, seed: int = 0) -> Archive:
    """`stop` needs a deadline or iterations, which are shared among all the probes."""
    return _FrontSearch(day, terms, stop, seed).run()


class _FrontSearch:
    def __init__(self, day: Day, terms: Sequence[Term], stop: Stop, seed: int) -> None:
        self._day, self._terms, self._archive = day, terms, Archive(terms)
        self._stop, self._seconds, self._spent = stop, stop.seconds_left, 0
        self._random = np.random.default_rng(seed)
        self._tries: Counter[tuple[float, ...]] = Counter()
        self._has_windows = any(
            step.wait.max_minutes is not None
            for visit in day.problem.visits
            for step in visit.procedure.steps
        )

    def run(self) -> Archive:
        self._archive.add(best_plan(self._day, self._allowance(_FIRST_SHARE), self._seed()))
        for term in self._terms:
            self._push_end(term, _ENDS_SHARE / len(self._terms), wait_share=0)
        turn = fruitless = 0
        while fruitless < _FRUITLESS_TURNS and not self._stop.reached(self._spent):
            before, turn = self._archive.points, turn + 1
            if turn % _END_EVERY and len(before) > 1:
                self._fill_widest_gap()
            else:
                term = self._terms[turn // _END_EVERY % len(self._terms)]
                self._push_end(term, 2 * _PROBE_SHARE, self._random.random() ** 2)
            fruitless = fruitless + 1 if self._archive.points is before else 0
        return self._archive

    def _push_end(self, term: Term, share: float, wait_share: float) -> None:
        prices = [1 if each == term else _TIE_BREAK for each in self._terms] / self._ranges()
        if self._has_windows and term in _HELPED_BY_SHORT_WAITS:
            share /= 2
            self._with_shorter_waits(wait_share, prices, self._best_in(term), share)
        self._probe(self._day.problem, prices, self._best_in(term).schedule.routes, share)

    def _fill_widest_gap(self) -> None:
        """A gap counts as narrower each time that it has been tried."""
        gaps = self._archive.gaps()
        _, a, b = max(gaps, key=lambda gap: gap[0] / (1 + self._tries[self._key(*gap[1:])]))
        tries = self._tries[self._key(a, b)]
        self._tries[self._key(a, b)] += 1
        prices, start = self._prices_between(a, b), (a, b)[self._random.integers(2)]
        capped = [t for t in _CAPPED if t in self._terms and a.totals[t] != b.totals[t]]
        if capped and tries % 2:
            # First in the middle, which spreads the points; then at the far side, to miss none.
            reach = 1 if tries // 2 % 2 else 0.5
            self._under_cap(capped[tries // 4 % len(capped)], (a, b), reach, prices)
        elif self._has_windows and self._random.random() < _SHORTER_WAITS_CHANCE:
            self._with_shorter_waits(self._random.random(), prices, start, _PROBE_SHARE)
        else:
            self._probe(self._day.problem, prices, start.schedule.routes, _PROBE_SHARE)

    def _under_cap(
        self, term: Term, gap: tuple[Point, Point], reach: float, prices: Vector
    ) -> None:
        """Minimises the other terms, with this one short of `reach` of the way across the gap."""
        low, high = sorted((point.schedule for point in gap), key=lambda s: s.terms[term])
        problem, least = self._day.problem, low.terms[term]
        cap = least + reach * (high.terms[term] - least)
        if term == "makespan":
            seconds = max(round(cap * 60) - 1, round(least * 60))
            problem = variants.ending_by(problem, problem.now + seconds)
        else:
            factor = max(1, (1 - _TIE_BREAK) * cap / least) if least else 1
            problem = variants.with_stock_for(problem, low.routes, factor)
        prices[self._terms.index(term)] *= _TIE_BREAK
        self._probe(problem, prices, low.routes, _PROBE_SHARE)

    def _with_shorter_waits(
        self, wait_share: float, prices: Vector, near: Point, share: float
    ) -> None:
        """The solver lays each step early, and so seldom finds the short waits by itself."""
        if not self._stop.reached(self._spent):
            problem = variants.with_shorter_waits(self._day.problem, wait_share)
            self._probe(problem, prices, refitted(problem, near.schedule.routes), share)

    def _probe(
        self, problem: Problem, prices: Vector, start: Mapping[str, Route], share: float
    ) -> None:
        if self._stop.reached(self._spent):
            return
        scaled = (prices * _HIGHEST_PRICE / prices.max()).tolist()
        by_term = dict(zip(self._terms, scaled, strict=True))
        # Only while waits cost something does the tabu search try to start a step later.
        by_term.setdefault("waiting", _TOKEN_PRICE)
        problem = variants.priced(problem, by_term)
        tier, found = probe(problem, start, self._allowance(share), self._seed())
        promising = self._archive.would_take(rank_of(found), [found.terms[t] for t in self._terms])
        if promising and (point := self._day.point(tier, found.routes)):
            self._archive.add(point)

    def _prices_between(self, a: Point, b: Point) -> Vector:
        """Prices at which the two points cost the same, drawn by chance where many would do."""
        prices: Vector = self._random.dirichlet(np.ones(len(self._terms))) / self._ranges()
        change = prices * [b.totals[term] - a.totals[term] for term in self._terms]
        prices[change > 0] *= -change[change < 0].sum() / change[change > 0].sum()
        return prices

    def _allowance(self, share: float) -> Stop:
        """This share of the whole budget, which now counts as spent."""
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

    def _best_in(self, term: Term) -> Point:
        return min(self._archive.points, key=lambda point: point.totals[term])

    def _key(self, a: Point, b: Point) -> tuple[float, ...]:
        return tuple(point.totals[term] for point in (a, b) for term in self._terms)

    def _seed(self) -> int:
        return int(self._random.integers(1 << 30))
