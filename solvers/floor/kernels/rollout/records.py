"""The arrays of a rollout. The conventions are those of ../records.py.

A *future* is one draw of every step's length and every arrival. A *rollout* plays one future from
now: whenever a step can start, the first in order of priority does, on the fastest of what is free.
It never looks at a draw before the floor would know it.
"""

from typing import NamedTuple

from solvers.floor.kernels.records import Array, ProblemData, Solution, record
from solvers.jit import by_reference

NO_NEWS = -1
"""The future in which nothing ends and nobody arrives. What starts in it is certain to be free."""

SETTINGS = record(
    futures=int,  # How many are drawn.
    future=int,  # Working: the one being played, or NO_NEWS.
    time=int,  # Working: the clock of that future.
    active=int,  # Working: rows of `queue` that are in use.
    cases=int,  # Rows of `case_order` that are played.
    missed_window_cost=float,  # Of missing a maximum wait at all.
    missed_minute_cost=float,  # Of each minute by which it is missed.
    near_miss_cost=float,  # The most that it costs to start within the margin.
    margin_share=float,  # The last part of a window, in which a start is a near miss.
    follow_plan=bool,  # Start nothing sooner than planned, and only on its planned resources.
    freed=bool,  # Working: a hold has been given its end, so blocked steps may now start.
)
STEP_STATE = record(
    priority=int,  # Lower goes first.
    planned=int,  # Its start in the plan.
    earliest=int,  # No start before this: its pin, its tracer, or a while before its planned start.
    waits_until=int,  # Decision: it lets its resources stand idle until then; or 0.
    unless_shorter=int,  # Decision: but it takes at once one on which it is shorter than this.
    wake=int,  # Working: it cannot start before this.
    seconds=float,  # Its mean length, unless that depends on its resource.
    scale=float,  # This patient's length over the usual one.
    paced=bool,  # It opens a maximum wait, so it starts as planned, or later on a late floor.
    decided=bool,  # Decision: it starts or waits as was decided, and is not paced.
    first=bool,  # Decision: it goes before all others.
    begun=bool,  # Working: it has started in this future, or really has.
    queued=bool,  # Working: it is in `queue`, or has been.
)
REQUIREMENT_STATE = record(
    planned=int,  # Its resource in the plan.
    fixed=int,  # The only resource that it may take, by a pin or a decision; or NONE.
    unit=int,  # Working: the row of `units` that it has taken.
)
RESOURCE_STATE = record(
    first_unit=int,  # Its rows in `units`.
    end_unit=int,
    first_outage=int,  # Its rows in `outages`. Only a cumulative resource has any.
    end_outage=int,
    first_key=int,  # The changeover key of its last use so far, or NONE.
    first_free=int,  # When its last finished use ended; 0 if it has had none.
    key=int,  # Working: the changeover key of its last use.
    behind=int,  # Working: how much later than planned its last step in a maximum wait started.
)
CASE_STATE = record(
    zone=int,  # That of its planned resources, or NONE.
    arrival=int,  # Working: when it may first start in this future; FOREVER if it never comes.
    busy_until=int,  # Working: when the patient is through with the steps that it has begun.
    total_end=float,  # The sum, over the futures played, of its last end less now.
    missed=int,  # In how many of them it missed a maximum wait.
)


@by_reference
class Rollout(NamedTuple):
    """Everything that rollouts work on."""

    data: ProblemData
    """A copy in which nothing is published, so that moving a step costs nothing."""
    outcome: Solution
    """What happens in the future being played."""
    settings: Array
    """One row of `SETTINGS`."""
    steps: Array
    requirements: Array
    resources: Array
    cases: Array
    case_order: Array
    """The cases that have steps to play, in order of release."""
    units: Array
    """Working: when each unit of each resource is free."""
    outages: Array
    """Rows of `OUTAGE`, by resource."""
    running: Array
    """Rows of `STARTED_USE`, for the steps that are running."""
    option_seconds: Array
    """For each of the problem's options, the mean length of a step on it."""
    draws: Array
    """By step and then by future: its length over its mean, or a running step's seconds left."""
    arrivals: Array
    """By case and then by future: when it may first start."""
    restored: Array
    """By resource and then by future: when a unary one that is down comes back; or 0."""
    queue: Array
    """Working: the steps whose predecessors have all begun, in order of priority."""
    costs: Array
    """By future: the objective, with a cost for each missed window."""
    starts: Array
    """By step and then by future: its start, or FOREVER if it has none."""
    overtime: Array
    """By resource and then by future: whether it was used after closing time."""
