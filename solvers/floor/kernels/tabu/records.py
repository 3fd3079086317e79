"""The arrays of the tabu search. The conventions are those of ../records.py.

The search keeps its chains in order of their starts. A *cursor* sweeps that order: the chains
before it are allocated, and each move changes something from the cursor on. A *trial* is the
evaluation of one move, which is then accepted or undone.
"""

from typing import NamedTuple

from solvers.floor.kernels.records import Array, ProblemData, Solution, record
from solvers.jit import by_reference

INSERT_EARLIER, INSERT_LATER, SWAP, REASSIGN, REBATCH, RETIME, TIGHTEN, DROP = range(8)
"""Kinds of move. The first three change the order. The rest give the chain at the cursor another
resource, another batch, another timing policy or a later start that closes a gap, or leave its case
out."""

SAME_RESOURCES, SOONEST_RESOURCES, PUBLISHED_RESOURCES = range(3)
"""Assignment policies: which resources a chain prefers when a trial places it again."""
AS_EARLY_AS_POSSIBLE, NO_EARLIER, AS_PUBLISHED, WITHOUT_WAITS = range(4)
"""Timing policies: such a chain starts as soon as it can, no earlier than in the current solution,
no earlier than published, or so late that none of its steps waits longer than it must."""

STATE = record(
    cursor=int,  # A position in the order.
    placed_count=int,  # Chains at the head of the order. Those of unscheduled cases follow them.
    iteration=int,  # How many have been done.
    rng=int,  # The state of the random number generator.
    violations=int,  # Of the current solution, packed as in `Cost`.
    unscheduled=int,  # Likewise.
    best_violations=int,  # Of the best solution.
    best_unscheduled=int,  # Likewise.
    last_end=int,  # When the current solution ends.
    without_waits_percent=int,  # The chance that a move has the policy WITHOUT_WAITS.
    objective=float,  # Of the current solution, less that of the first.
    best_objective=float,  # Of the best solution, less that of the first.
    idle=float,  # Minutes of idle time in the current solution; 0 if idle time costs nothing.
    temperature=float,  # The mean rise in the objective that an iteration would accept.
    cutoff_margin=float,  # How far a trial's objective may pass its limit before it is given up.
    at_best=bool,  # The current solution is the best one, and `best` may be out of date.
)
TRIAL_STATE = record(
    number=int,  # Counts trials from 1. Marks carry it, so that they need no clearing.
    touched_count=int,  # Rows of `touched` that are in use.
    reordered_until=int,  # The last position at which the move changed the order.
    must_reach=int,  # The last position that holds a chain which must be placed again.
    dirty_until=int,  # The time at which the last dirty span ends, or 0.
    stopped_at=int,  # The first position that the trial has not reached.
    last_end=int,  # When the trial solution ends.
    retries=int,  # How many unscheduled cases it has tried to place.
    idle=float,  # Minutes of idle time in the trial solution; 0 if idle time costs nothing.
    moved=bool,  # Some time, resource or batch differs from the current solution.
    doses_changed=bool,  # A dose changed its time or batch, so later ones may lack tracer.
)
CHAIN_STATE = record(
    position=int,  # In the current order; NONE if it is not in it.
    sort_key=int,  # Its key in the last sort: mostly its start; FOREVER or more if left out.
    resource_mask=int,  # Bit `r % 63` is set for each resource `r` that it could use.
    symmetry_class=int,  # Chains of one class are interchangeable, so no move exchanges them.
    tabu_until=int,  # The first iteration in which it may move again.
    touched_in=int,  # The last trial that set its preferences, or 0.
    forced_in=int,  # The last trial whose move was about this chain, or 0.
    predecessor_moved_in=int,  # The last trial that retimed a chain that it must follow, or 0.
    fixed=bool,  # It is frozen, so it stays allocated and is not in the order.
    branches=bool,  # Its case's steps do not simply follow one another.
    holding=bool,  # It has a hold that has begun.
)
BOUNDS = record(
    first_start_from=int,  # The first start of the chains from this position on, or FOREVER.
    last_end_from=int,  # Their last end, or 0.
    last_end_before=int,  # The last end of the fixed chains and those before this position, or 0.
)
DIRTY_SPAN = record(
    trial=int,  # The number of the trial that wrote it. In any other trial the resource is clean.
    start=int,  # The first time that changed on the resource, less the longest changeover.
    end=int,  # The last such time, plus the longest changeover.
)


@by_reference
class TabuSearch(NamedTuple):
    """Everything that one tabu search works on."""

    data: ProblemData
    """A copy of its own, since chains stay allocated between calls."""
    current: Solution
    trial: Solution
    """The same as `current`, but for the chains in `touched` and the reordered positions."""
    best: Solution
    """Written only when the search moves away from a best solution."""
    state: Array
    """One row of `STATE`."""
    trial_state: Array
    """One row of `TRIAL_STATE`."""
    chain_states: Array
    """A row of `CHAIN_STATE` for each chain."""
    bounds: Array
    """A row of `BOUNDS` for each position in the order, and one more."""
    dirty: Array
    """A row of `DIRTY_SPAN` for each resource."""
    touched: Array
    """The chains that the trial has changed."""
    overdue_requirements: Array
    """Row numbers of the requirements of cases that yield."""
    frozen_requirements: Array
    """Row numbers of the requirements of frozen steps."""
    move_kinds: Array
    """The kinds of move to draw from, each repeated in proportion to its chance."""


class Move(NamedTuple):
    """A change to the chain at the cursor, and how the chains that it disturbs are placed again."""

    kind: int
    partner: int
    """The position to insert at or swap with, the requirement to REASSIGN, or the step to REBATCH
    or TIGHTEN. NONE if there is no move to make."""
    choice: int
    """The new resource, batch or start. For a SWAP, how many later pairs of chains swap too. For an
    insertion, NONE unless the chain also prefers its partner's resources."""
    assignment: int
    """The assignment policy."""
    timing: int
    """The timing policy."""
