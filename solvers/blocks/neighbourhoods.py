"""The neighbourhoods of the large neighbourhood search: parts of a plan to solve again."""

import numpy as np

from solvers.blocks.problem import OPEN, BlockProblem, Floats, Ints, Mask

_GROUPS = 10
_MAX_BLOCKS = 1200


class BlockNeighbourhoods:
    """Frees groups that want the same labs on the same days, in the plan or in the relaxation."""

    def __init__(self, problem: BlockProblem, fractions: Floats, reduced_costs: Floats) -> None:
        self._problem, self._fractions, self._reduced_costs = problem, fractions, reduced_costs
        self._random = np.random.default_rng(0)
        self.patience = len(problem.needs) // 4 if len(problem.needs) > _GROUPS else 0
        """How many in a row may fail before a proof is the better use of time."""

    def around(self, chosen: Ints, promising: Mask) -> Mask:
        problem, blocks = self._problem, self._problem.candidates
        stays = ~np.isin(blocks.group[chosen], [OPEN, *self._competing_groups(chosen)])
        free = np.flatnonzero(promising & problem.compatible_with(chosen[stays]))
        noisy = (self._reduced_costs[free] + 0.1) * self._random.uniform(0.5, 1.5, len(free))
        among = np.zeros(blocks.size, bool)
        is_open = blocks.group[free] == OPEN
        among[free[~is_open][np.argsort(noisy[~is_open])[:_MAX_BLOCKS]]] = True
        among[free[is_open][np.argsort(noisy[is_open])[:_MAX_BLOCKS]]] = True
        return among

    def _competing_groups(self, chosen: Ints) -> list[int]:
        blocks, (labs, days, _) = self._problem.candidates, self._problem.usable.shape
        weight = self._fractions.copy()
        weight[chosen] += 1
        used = np.flatnonzero((weight > 0) & (blocks.group != OPEN))
        demand = np.zeros((len(self._problem.needs), labs * days))
        place = blocks.lab[used] * days + blocks.day[used]
        np.add.at(demand, (blocks.group[used], place), weight[used])
        overlap = demand @ demand.T
        odds = np.ones(len(demand))
        competing: list[int] = []
        while len(competing) < min(_GROUPS, len(demand)):
            competing.append(int(self._random.choice(len(demand), p=odds / odds.sum())))
            odds = overlap[competing].sum(axis=0) ** 2 + 0.01
            odds[competing] = 0
        return competing
