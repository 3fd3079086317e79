"""Dropping dominated blocks, which no optimal plan needs."""

import numpy as np

from solvers.blocks.problem import OPEN, BlockProblem, Candidates, GroupDemand, Mask


def non_dominated(problem: BlockProblem) -> Mask:
    blocks = problem.candidates
    is_needed: Mask = blocks.group == OPEN
    for group, needs in enumerate(problem.needs):
        own = blocks.group == group
        is_needed[own] = non_dominated_in_group(blocks.take(own), needs)
    return is_needed


def non_dominated_in_group(blocks: Candidates, needs: GroupDemand) -> Mask:
    if not blocks.size:
        return np.zeros(0, bool)
    longest = needs.slots - (needs.min_days - 1) * int(blocks.length.min())
    return (blocks.length <= longest) & ~_splits_freely(blocks)


def _splits_freely(blocks: Candidates) -> Mask:
    """Whether two shorter blocks cover the same slots for no more."""
    place = np.unique(blocks.lab * 7 + blocks.day, return_inverse=True)[1]
    edges = int(blocks.end.max()) + 1
    cost = np.full((place.max() + 1, edges, edges), np.inf)
    cost[place, blocks.start, blocks.end] = blocks.cost
    halves = np.full(blocks.size, np.inf)
    for edge in range(edges):
        halves = np.minimum(halves, cost[place, blocks.start, edge] + cost[place, edge, blocks.end])
    return halves <= blocks.cost + 1e-9
