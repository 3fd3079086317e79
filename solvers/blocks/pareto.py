"""The Pareto front of the groups' cost against open time's, by the ε-constraint method.

These are equations (17) and (18) of Gullhav et al.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.blocks.problem import OPEN, BlockProblem, Ints
from solvers.blocks.search import TOLERANCE, BestBlockPlan, search
from solvers.stop import Stop

_PRIMARY_WEIGHT = 1000
"""The weight of the primary cost. The other cost breaks ties, which (17) does not do."""


def front(
    problem: BlockProblem, points: int, stop: Stop, gap: float
) -> Iterator[tuple[int, BestBlockPlan]]:
    """The number of a search, and each better answer to it.

    The first three minimise the objective (1), the cost of open time, and that of the groups. The
    rest minimise the groups' under limits on open time that are evenly spaced between those.
    Time that is left then goes to the searches that their first share did not finish.
    """
    blocks, is_open = problem.candidates, problem.candidates.group == OPEN
    plans: list[Ints] = []
    unfinished: list[tuple[int, float, float]] = []

    def open_cost(chosen: Ints) -> float:
        return float(blocks.cost[chosen][is_open[chosen]].sum())

    def run(
        number: int, weight: float, limit: float, searches_left: int
    ) -> Iterator[tuple[int, BestBlockPlan]]:
        costs = np.where(is_open, blocks.cost, weight * blocks.cost)
        subproblem = replace(problem.with_costs(costs), max_open_cost=limit + TOLERANCE)
        legal = (plan for plan in plans if open_cost(plan) <= subproblem.max_open_cost)
        start = min(legal, key=lambda plan: costs[plan].sum(), default=None)
        best = BestBlockPlan()
        for best in search(subproblem, stop.share(1 / searches_left), gap, start):
            yield number, best
        if best.chosen is not None:
            plans.append(best.chosen)
        if not best.is_within(gap):
            unfinished.append((number, weight, limit))

    for number, weight in enumerate((1, 1 / _PRIMARY_WEIGHT, _PRIMARY_WEIGHT)):
        for _, best in run(number, weight, math.inf, points - number):
            yield number, best
            if best.bound == math.inf:
                return
    for number, limit in enumerate(_between([open_cost(plan) for plan in plans], points - 3), 3):
        if not stop.reached():
            yield from run(number, _PRIMARY_WEIGHT, limit, points - number)
    again = unfinished.copy()
    while again and not stop.reached():
        searches_left = len(again)
        yield from run(*again.pop(0), searches_left)


def _between(ends: list[float], count: int) -> list[float]:
    if not ends or max(ends) - min(ends) <= TOLERANCE:
        return []
    return list(np.linspace(min(ends), max(ends), count + 2)[1:-1])
