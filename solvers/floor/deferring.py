"""Putting off small moves of steps that are far away.

The day will change again before such a step is due, so moving it now would mostly be undone. Left
where it is, it keeps a gap before it that takes up the next delay. The steps that are near follow
the best schedule, so the floor works as it would have anyway.
"""

from typing import NamedTuple

import numpy as np

from schemas.values import whole_seconds
from solvers.floor.decoding import penalties_of
from solvers.floor.encoding import Encoding, copy_solution
from solvers.floor.kernels.building import build
from solvers.floor.kernels.records import FOREVER, NONE, Array, ProblemData, Solution
from solvers.floor.repair import in_case_order

_NEAR_SECONDS = 15 * 60


class Deferred(NamedTuple):
    """The solution to publish for now, and how long it stands."""

    solution: Solution
    until: int
    """When a move that was put off comes near."""


def defer_small_moves(encoding: Encoding, best: Solution, first_steps: bool) -> Deferred:
    """`first_steps` says whether the time at which a case begins may be put off too."""
    data, parameters = encoding.data, encoding.data.parameters[0]
    near = max(_NEAR_SECONDS, parameters["freeze"])
    deferred = _deferrable(encoding, best, parameters["now"] + near)
    if not first_steps:
        deferred &= data.chains["first_step"] > data.cases["first_step"][data.chains["case"]]
    moved = np.zeros(len(deferred), np.bool_)
    moved[data.steps["chain"][(best.steps["start"] != data.steps["published"])]] = True
    if not np.any(deferred & moved):
        return Deferred(best, FOREVER)
    least, chosen = (*penalties_of(best), _movement(encoding, best)), best
    for as_published in (True, False):
        solution = _with_preferences(encoding, best, deferred, as_published)
        outcome = (*build(data, solution)[:2], _movement(encoding, solution))
        if outcome < least and _follows(data, solution, best, deferred):
            least, chosen = outcome, solution
    put_off = chosen.chains["start"] > best.chains["start"]
    return Deferred(chosen, int(best.chains["start"][put_off].min(initial=FOREVER)) - near)


def _follows(data: ProblemData, solution: Solution, best: Solution, deferred: Array) -> bool:
    """Whether the same cases are placed, and every chain that is not deferred is as in the best."""
    steps = (best.chains["placed"] & ~deferred)[data.steps["chain"]]
    requirements = steps[data.requirements["step"]]
    return (
        np.array_equal(solution.chains["placed"], best.chains["placed"])
        and np.array_equal(solution.steps["start"][steps], best.steps["start"][steps])
        and np.array_equal(
            solution.requirements["resource"][requirements],
            best.requirements["resource"][requirements],
        )
    )


def _deferrable(encoding: Encoding, best: Solution, soon: int) -> Array:
    """For each chain, whether it and its case's later chains are far away and would move little."""
    data, limit = encoding.data, whole_seconds(encoding.problem.facility.defer_minutes)
    steps, starts = data.steps, best.steps["start"]
    big = (steps["published"] - starts >= limit) | (steps["published"] == NONE)
    must_follow = ~steps["started"] & (big | (np.minimum(starts, steps["published"]) <= soon))
    must_follow |= data.cases["fills_gaps"][steps["case"]]  # It was promised no time.
    must_follow |= (steps["pin"] != NONE) | (best.chains["violations"] > 0)[steps["chain"]]
    must_follow[data.requirements["last_step"][data.requirements["begun"]]] = True
    last_to_follow = np.full(len(data.cases), NONE)
    np.maximum.at(last_to_follow, steps["case"][must_follow], steps["chain"][must_follow])
    later = np.arange(len(data.chains)) > last_to_follow[data.chains["case"]]
    deferred: Array = later & data.chains["planned"] & best.chains["placed"]
    return deferred


def _with_preferences(
    encoding: Encoding, best: Solution, deferred: Array, as_published: bool
) -> Solution:
    """A solution to build, in which deferred chains prefer their published times. With
    `as_published` they also keep their published order and resources, and otherwise take the
    best's.
    """
    data, solution = encoding.data, copy_solution(best)
    steps, published = data.steps, data.steps["published"]
    deferred_steps = deferred[steps["chain"]]
    solution.steps["not_before"] = np.where(deferred_steps, published, best.steps["start"])
    solution.steps["preferred_batch"] = best.steps["batch"]
    as_before = deferred_steps[data.requirements["step"]] & as_published
    solution.requirements["preferred"] = np.where(
        as_before, data.requirements["published"], best.requirements["resource"]
    )
    solution.chains["skip"] = ~best.chains["placed"]
    solution.chains["may_reassign"], solution.chains["minimise_waits"] = deferred, False
    starts = np.where(best.chains["placed"], best.chains["start"], 0)
    if as_published:
        starts = np.where(deferred, published[data.chains["end_step"] - 1], starts)
    holding = steps["chain"][data.requirements["step"][data.requirements["begun"]]]
    rank = np.where(deferred, 2, 1)
    rank[holding] = 0
    solution.order[:] = in_case_order(data, solution.order, rank, starts)
    return solution


def _movement(encoding: Encoding, solution: Solution) -> int:
    steps = encoding.data.steps
    announced = (
        (steps["published"] != NONE) & ~steps["started"] & solution.chains["placed"][steps["chain"]]
    )
    return int(np.abs(solution.steps["start"] - steps["published"])[announced].sum())
