"""The flat arrays that the kernels work on.

A *slot* is one resource to choose: one of a step's lists of alternatives, or a hold that begins
with the step. A *block* is a run of one case's steps that must be placed together, because a
maximum wait, a hold or a zone ties them. A pair `first_x`, `end_x` is a half-open range of rows.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.floor.problem import FOREVER as FOREVER
from solvers.jit import by_reference

NONE = -1
MILLION = 1_000_000

BY_NOTHING, BY_FAMILY, BY_CASE, BY_ROOM = range(4)

# Two integers hold the ranked parts of a score, each count in its own run of bits.
STRANDED, MISSED, OVERRUN, BROKEN_PIN = 1 << 50, 1 << 38, 1 << 12, 1
EMERGENCY_OUT, URGENT_OUT, ROUTINE_OUT, DROPPED = 1 << 48, 1 << 32, 1 << 16, 1

Table = NDArray[Any]
Row = Any


def record(*, whole: str = "", flags: str = "", real: str = "") -> np.dtype[Any]:
    kinds = ((whole, np.int64), (real, np.float64), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


RULES = record(
    whole="now freeze zones transfer longest_changeover last_fact_end",
    real="flow lateness waiting idle overtime makespan tracer shift reassign risk",
    flags="ignore_tracer",
)
RESOURCE = record(
    whole="capacity zone changeover_by changeover first_pair end_pair first_window end_window "
    "first_use end_use first_kept end_kept"
)
PAIR = record(whole="before after seconds")
WINDOW = record(whole="opens closes limit")
KEPT = record(whole="start end group")
USE = record(whole="start end key")
OPTION = record(whole="resource seconds free_at")
BATCH = record(
    whole="tracer calibrated_at arrives_at expires_at left",  # `left` is in becquerels
    real="half_life cost",
)
CASE = record(
    whole="procedure first_step end_step key appointment release deadline "
    "out_cost zone moved_zone transfer_ready moved_ready hold_end group",
    real="weight",
    flags="under_way here yields pinned emergency privileged",
)
BLOCK = record(
    whole="case first_step end_step first_slot end_slot previous next",  # among planned blocks
    flags="planned zoned windowed",
)
STEP = record(
    whole="case block first_slot first_hold end_slot first_link end_link seconds min_wait "
    "max_wait stretch family room tracer published published_batch pin earliest pushed",
    real="mbq",
    flags="timed contested closes_hold opens_block zoned started in_outage frozen "
    "pin_applies drawn",
)
SLOT = record(
    whole="step first_option end_option last_step seconds published pinned only pick cursor reach "
    "was_wanted",
    flags="until open laid",
)
FACT = record(whole="step resource start end")
OUTAGE = record(whole="resource start end units")

STEP_DRAFT = record(whole="not_before wanted_batch start end batch becquerels")
SLOT_DRAFT = record(whole="wanted resource start end key")
BLOCK_DRAFT = record(whole="start end harm out", real="cost", flags="skip adapts prompt placed")
"""`prompt` is a wish to start late enough that no step waits longer than it must."""


@by_reference
class Floor(NamedTuple):
    """A problem, together with the timelines that blocks are laid on and lifted from."""

    rules: Table
    resources: Table
    pairs: Table
    windows: Table
    kept: Table
    uses: Table
    options: Table
    links: Table
    """For each step, how many rows back each of its `after` steps lies."""
    batches: Table
    cases: Table
    blocks: Table
    steps: Table
    slots: Table


@by_reference
class Draft(NamedTuple):
    """A solution: an order of blocks and what is wanted for each, with where they then land."""

    order: Table
    blocks: Table
    steps: Table
    slots: Table


class Cost(NamedTuple):
    """Compared field by field."""

    harm: int
    """Stranded cases, missed windows, seconds of overrun and broken pins."""
    out: int
    """Cases left out."""
    objective: float


class Precedence(NamedTuple):
    """For each block, what a repair sorts it by."""

    rank: Table
    time: Table
