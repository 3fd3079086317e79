"""The trade between the groups and open time, by the ε-constraint method: (17) and (18)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.blocks.problem import OPEN, Ints, Problem
from solvers.blocks.search import TOLERANCE, Best, search
from solvers.stop import Stop

_FIRST = 1000
"""How much more the cost that comes first weighs. The other settles ties, which (17) does not."""


def front(problem: Problem, points: int, stop: Stop, gap: float) -> Iterator[tuple[int, Best]]:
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

    def run(number: int, weight: float, limit: float, sharing: int) -> Iterator[tuple[int, Best]]:
        costs = np.where(is_open, blocks.cost, weight * blocks.cost)
        asked = replace(problem.costing(costs), most_open_cost=limit + TOLERANCE)
        legal = (plan for plan in plans if open_cost(plan) <= asked.most_open_cost)
        start = min(legal, key=lambda plan: costs[plan].sum(), default=None)
        best = Best()
        for best in search(asked, stop.share(1 / sharing), gap, start):
            yield number, best
        if best.chosen is not None:
            plans.append(best.chosen)
        if not best.is_within(gap):
            unfinished.append((number, weight, limit))

    for number, weight in enumerate((1, 1 / _FIRST, _FIRST)):
        for _, best in run(number, weight, math.inf, points - number):
            yield number, best
            if best.bound == math.inf:
                return
    for number, limit in enumerate(_between([open_cost(plan) for plan in plans], points - 3), 3):
        if not stop.reached():
            yield from run(number, _FIRST, limit, points - number)
    again = unfinished.copy()
    while again and not stop.reached():
        sharing = len(again)
        yield from run(*again.pop(0), sharing)


def _between(ends: list[float], count: int) -> list[float]:
    if not ends or max(ends) - min(ends) <= TOLERANCE:
        return []
    return list(np.linspace(min(ends), max(ends), count + 2)[1:-1])
