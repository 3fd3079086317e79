"""What the search keeps beside the floor.

Its solution is a schedule, with the blocks in order of their starts. A *cursor* sweeps that order:
the blocks before it are on the floor, and each move changes something from the cursor on.
"""

from typing import NamedTuple

from solvers.floor.kernels.records import Draft, Floor, Table, record
from solvers.jit import by_reference

PULL, PUSH, SWAP, REASSIGN, REBATCH, RETIME, TIGHTEN, DROP = range(8)
"""Kinds of move. The first two are insertions, earlier and later."""

SAME_RESOURCES, SOONEST_RESOURCES, PUBLISHED_RESOURCES = range(3)
AS_EARLY_AS_POSSIBLE, NO_EARLIER, AS_PUBLISHED, WITHOUT_WAITS = range(4)

WALK = record(
    whole="cursor placed iteration random harm out best_harm best_out last_end promptness",
    real="objective best_objective idle temperature leeway",
    flags="at_best",
)
"""`placed` counts the blocks at the head of the order; those of left-out cases follow them.
`promptness` is the percentage of moves that place blocks `WITHOUT_WAITS`."""
TRIAL = record(
    whole="number touched reordered_until must_reach dirty_until stopped_at last_end retries",
    real="idle",
    flags="moved drew",
)
NODE = record(
    whole="position key resources kind tabu_until touched forced unsettled",
    flags="fixed branches holding",
)
"""One for each block. `resources` has a bit for each that it could use. Blocks of one `kind` are
interchangeable. `touched`, `forced` and `unsettled` hold the number of the last trial that did so.
"""
RUNG = record(whole="first_start_from last_end_from last_end_before")
"""One for each position in the order, and one more."""
DIRT = record(whole="trial start end")
"""One for each resource: the span of its timeline that the trial has changed."""


@by_reference
class Search(NamedTuple):
    floor: Floor
    current: Draft
    trial: Draft
    """The same as `current`, but for the blocks in `touched` and the reordered positions."""
    best: Draft
    walk: Table
    trials: Table
    nodes: Table
    rungs: Table
    dirt: Table
    touched: Table
    overdue_slots: Table
    frozen_slots: Table
    odds: Table
    """A bag of move kinds to draw from."""


class Move(NamedTuple):
    """A change to the block at the cursor, and how the blocks that it disturbs react."""

    kind: int
    partner: int
    """A position in the order, or the slot or step to change."""
    choice: int
    """A resource, a batch or a time."""
    assignment: int
    timing: int
