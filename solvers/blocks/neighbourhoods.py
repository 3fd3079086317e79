"""Parts of a plan to solve again while the rest stands."""

import numpy as np

from solvers.blocks.problem import OPEN, Floats, Ints, Mask, Problem

_GROUPS = 10
_MAX_BLOCKS = 1200


class Neighbourhoods:
    """Frees groups that want the same labs on the same days, in the plan or in the relaxation."""

    def __init__(self, problem: Problem, shares: Floats, prices: Floats) -> None:
        self._problem, self._shares, self._prices = problem, shares, prices
        self._random = np.random.default_rng(0)
        self.patience = len(problem.needs) // 4 if len(problem.needs) > _GROUPS else 0
        """How many in a row may fail before a proof is the better use of time."""

    def around(self, chosen: Ints, promising: Mask) -> Mask:
        problem, blocks = self._problem, self._problem.candidates
        stays = ~np.isin(blocks.group[chosen], [OPEN, *self._rivals(chosen)])
        free = np.flatnonzero(promising & problem.beside(chosen[stays]))
        noisy = (self._prices[free] + 0.1) * self._random.uniform(0.5, 1.5, len(free))
        among = np.zeros(blocks.size, bool)
        is_open = blocks.group[free] == OPEN
        among[free[~is_open][np.argsort(noisy[~is_open])[:_MAX_BLOCKS]]] = True
        among[free[is_open][np.argsort(noisy[is_open])[:_MAX_BLOCKS]]] = True
        return among

    def _rivals(self, chosen: Ints) -> list[int]:
        blocks, (labs, days, _) = self._problem.candidates, self._problem.usable.shape
        weight = self._shares.copy()
        weight[chosen] += 1
        used = np.flatnonzero((weight > 0) & (blocks.group != OPEN))
        wants = np.zeros((len(self._problem.needs), labs * days))
        place = blocks.lab[used] * days + blocks.day[used]
        np.add.at(wants, (blocks.group[used], place), weight[used])
        rivalry = wants @ wants.T
        pull = np.ones(len(wants))
        rivals: list[int] = []
        while len(rivals) < min(_GROUPS, len(wants)):
            rivals.append(int(self._random.choice(len(wants), p=pull / pull.sum())))
            pull = rivalry[rivals].sum(axis=0) ** 2 + 0.01
            pull[rivals] = 0
        return rivals
