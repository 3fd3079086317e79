"""Putting off small moves of steps that are far away.

The day will change again before such a step is due, so moving it now would mostly be undone. Left
where it is, it keeps a gap before it that takes up the next delay. The steps that are near follow
the best schedule, so the floor works as it would have anyway.
"""

from typing import NamedTuple

import numpy as np

from schemas.values import whole_seconds
from solvers.floor.encoding import Encoding, copy_draft
from solvers.floor.kernels.building import build
from solvers.floor.kernels.records import FOREVER, NONE, Draft, Floor, Table
from solvers.floor.reading import harm_and_out
from solvers.floor.repair import in_case_order

_NEAR_SECONDS = 15 * 60


class Deferred(NamedTuple):
    draft: Draft
    until: int
    """When a move that was put off comes near."""


def defer_small_moves(encoding: Encoding, best: Draft, first_steps: bool) -> Deferred:
    """`first_steps` says whether the time at which a case begins may be put off too."""
    floor, rules = encoding.floor, encoding.floor.rules[0]
    near = max(_NEAR_SECONDS, rules["freeze"])
    kept = _may_stay(encoding, best, rules["now"] + near)
    if not first_steps:
        kept &= floor.blocks["first_step"] > floor.cases["first_step"][floor.blocks["case"]]
    moved = np.zeros(len(kept), np.bool_)
    moved[floor.steps["block"][(best.steps["start"] != floor.steps["published"])]] = True
    if not np.any(kept & moved):
        return Deferred(best, FOREVER)
    least, chosen = (*harm_and_out(best), _movement(encoding, best)), best
    for as_published in (True, False):
        draft = _wishes(encoding, best, kept, as_published)
        outcome = (*build(floor, draft)[:2], _movement(encoding, draft))
        if outcome < least and _follows(floor, draft, best, kept):
            least, chosen = outcome, draft
    put_off = chosen.blocks["start"] > best.blocks["start"]
    return Deferred(chosen, int(best.blocks["start"][put_off].min(initial=FOREVER)) - near)


def _follows(floor: Floor, draft: Draft, best: Draft, kept: Table) -> bool:
    """Whether the same cases are placed, and every block that does not stay is as in the best."""
    steps = (best.blocks["placed"] & ~kept)[floor.steps["block"]]
    slots = steps[floor.slots["step"]]
    return (
        np.array_equal(draft.blocks["placed"], best.blocks["placed"])
        and np.array_equal(draft.steps["start"][steps], best.steps["start"][steps])
        and np.array_equal(draft.slots["resource"][slots], best.slots["resource"][slots])
    )


def _may_stay(encoding: Encoding, best: Draft, soon: int) -> Table:
    """For each block: it is far away, it would move only a little, and so do those after it."""
    floor, limit = encoding.floor, whole_seconds(encoding.problem.facility.defer_minutes)
    steps, starts = floor.steps, best.steps["start"]
    big = (steps["published"] - starts >= limit) | (steps["published"] == NONE)
    urgent = ~steps["started"] & (big | (np.minimum(starts, steps["published"]) <= soon))
    urgent |= (steps["pin"] != NONE) | (best.blocks["harm"] > 0)[steps["block"]]
    urgent[floor.slots["last_step"][floor.slots["open"]]] = True
    last_urgent = np.full(len(floor.cases), NONE)
    np.maximum.at(last_urgent, steps["case"][urgent], steps["block"][urgent])
    later = np.arange(len(floor.blocks)) > last_urgent[floor.blocks["case"]]
    kept: Table = later & floor.blocks["planned"] & best.blocks["placed"]
    return kept


def _wishes(encoding: Encoding, best: Draft, kept: Table, as_published: bool) -> Draft:
    """The blocks that stay keep their published order and resources, or else take the best's."""
    floor, draft = encoding.floor, copy_draft(best)
    steps, published = floor.steps, floor.steps["published"]
    stays = kept[steps["block"]]
    draft.steps["not_before"] = np.where(stays, published, best.steps["start"])
    draft.steps["wanted_batch"] = best.steps["batch"]
    as_before = stays[floor.slots["step"]] & as_published
    draft.slots["wanted"] = np.where(as_before, floor.slots["published"], best.slots["resource"])
    draft.blocks["skip"] = ~best.blocks["placed"]
    draft.blocks["adapts"], draft.blocks["prompt"] = kept, False
    starts = np.where(best.blocks["placed"], best.blocks["start"], 0)
    if as_published:
        starts = np.where(kept, published[floor.blocks["end_step"] - 1], starts)
    holding = steps["block"][floor.slots["step"][floor.slots["open"]]]
    rank = np.where(kept, 2, 1)
    rank[holding] = 0
    draft.order[:] = in_case_order(floor, draft.order, rank, starts)
    return draft


def _movement(encoding: Encoding, draft: Draft) -> int:
    steps = encoding.floor.steps
    told = (steps["published"] != NONE) & ~steps["started"] & draft.blocks["placed"][steps["block"]]
    return int(np.abs(draft.steps["start"] - steps["published"])[told].sum())
