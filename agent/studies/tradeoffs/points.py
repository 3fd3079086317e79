"""Checked plans, and the Pareto archive of those that no other dominates."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.core.checker import totals
from agent.core.planning.observer import Observer
from agent.core.planning.problems import build_problem
from agent.core.planning.round import PlanningRound
from agent.core.state.model import FloorState
from schemas.facility import Term
from schemas.plan import Plan, Tier
from solvers.floor.problem import Route, Schedule

Vector = NDArray[np.float64]

DECIMALS = 3
"""As in a plan's `kpis`."""


class NoLegalPlan(Exception):
    """The checker refused every plan that was found."""


class ParetoPoint(NamedTuple):
    """A plan that has passed the checker."""

    plan: Plan
    schedule: Schedule
    totals: Mapping[str, float]
    """Each term's total, as the checker works it out."""
    state: FloorState
    """What it was checked against."""

    @property
    def rank(self) -> tuple[float, ...]:
        return rank_of(self.schedule)


def rank_of(schedule: Schedule) -> tuple[float, ...]:
    """What counts before any term: missed windows, broken pins and cases left out."""
    return schedule.score[:-1]


class TradeoffDay:
    """A state that has no published plan, and the means to check a plan for it."""

    def __init__(self, state: FloorState, observer: Observer | None = None) -> None:
        self.state, self.observer = state, observer or Observer()
        self.problem, _ = build_problem(state, {})
        self._round = PlanningRound(state, {}, (), self.observer)

    def point(self, tier: Tier, routes: Mapping[str, Route]) -> ParetoPoint | None:
        proposal = self._round.propose(tier, routes)
        if proposal is None:
            return None
        plan = proposal.plan.model_copy(update={"causes": tuple(self.state.causes)})
        amounts = {term: round(x, DECIMALS) for term, x in totals(self.state, plan).items()}
        return ParetoPoint(plan, proposal.schedule, amounts, self.state)


class ParetoArchive:
    """The non-dominated points among those of the best rank."""

    def __init__(self, terms: Sequence[Term], points: Iterable[ParetoPoint] = ()) -> None:
        self.terms = terms
        self.points: list[ParetoPoint] = []
        """In order of the first term, then the second."""
        for point in points:
            self.add(point)

    def would_accept(self, rank: tuple[float, ...], amounts: Sequence[float]) -> bool:
        if not self.points or rank != self.points[0].rank:
            return not self.points or rank < self.points[0].rank
        return not (self.values() <= np.round(amounts, DECIMALS)).all(axis=1).any()

    def add(self, point: ParetoPoint) -> bool:
        new = self._amounts(point)
        if not self.would_accept(point.rank, new):
            return False
        peers = (old for old in self.points if old.rank == point.rank)
        non_dominated = [old for old in peers if np.less(self._amounts(old), new).any()]
        self.points = sorted([*non_dominated, point], key=self._amounts)
        return True

    def values(self) -> Vector:
        """A row for each point, and a column for each term."""
        return np.array([self._amounts(point) for point in self.points])

    def distances(self) -> Vector:
        """Between each two points, with every term scaled to its range."""
        values = self.values()
        scaled = values / np.maximum(np.ptp(values, axis=0), 10**-DECIMALS)
        found: Vector = np.linalg.norm(scaled[:, None] - scaled, axis=2)
        return found

    def gaps(self) -> list[tuple[float, ParetoPoint, ParetoPoint]]:
        """A minimum spanning tree of the points. With two terms, its edges join neighbours."""
        distances, joined, links = self.distances(), np.arange(len(self.points)) == 0, []
        while not joined.all():
            open_links = np.where(joined[:, None] & ~joined, distances, np.inf)
            a, b = divmod(int(open_links.argmin()), len(joined))
            links.append((float(distances[a, b]), self.points[min(a, b)], self.points[max(a, b)]))
            joined[b] = True
        return links

    def spread(self, most: int) -> list[ParetoPoint]:
        """The best in each term and in the objective, then those furthest from the chosen."""
        objectives = [point.totals["objective"] for point in self.points]
        best = [*self.values().argmin(axis=0).tolist(), int(np.argmin(objectives))]
        chosen, distances = list(dict.fromkeys(best))[:most], self.distances()
        while len(chosen) < min(most, len(self.points)):
            chosen.append(int(distances[chosen].min(axis=0).argmax()))
        return [self.points[i] for i in sorted(chosen)]

    def _amounts(self, point: ParetoPoint) -> list[float]:
        return [point.totals[term] for term in self.terms]
