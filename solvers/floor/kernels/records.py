"""The flat arrays that the kernels work on.

A *requirement* is one resource to choose from a list of *options*: one of a step's lists, or a hold
that begins with the step. A *chain* is a run of one case's steps that must be placed together,
because a maximum wait, a hold, a zone or the patient's visit ties them.
 A resource is *unary* if its capacity is 1, and
*cumulative* if it is more. To *place* a chain is to choose its times and resources; to *allocate*
it is to enter those in the resources' timelines and draw its doses.

Unless a field says otherwise:

- A time is in whole seconds since 1970, a duration is in seconds, and `FOREVER` means no limit.
- A field named after a thing (`case`, `step`, `resource`) is a row number in that thing's array,
  and `NONE` means that there is none. In loops, `c`, `b`, `s`, `k`, `o` and `r` are the row numbers
  of a case, chain, step, requirement, option and resource.
- A pair `first_x`, `end_x` is a half-open range of rows.
- Fields marked *working* change while kernels run. The rest describe the problem.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.floor.problem import FOREVER as FOREVER
from solvers.jit import by_reference

NONE = -1
MILLION = 1_000_000

BY_NOTHING, BY_FAMILY, BY_CASE, BY_ROOM = range(4)
"""What two consecutive uses of a resource must differ in to need a changeover."""

# `Cost.violations` and `Cost.unscheduled` each pack four counts into one integer, the worst in the
# highest bits, so that one comparison ranks them. These are the units; `Score` names the counts.
STRANDED, MISSED_MAX_WAIT, OVERRUN, BROKEN_PIN = 1 << 50, 1 << 38, 1 << 12, 1
UNSCHEDULED_EMERGENCY, UNSCHEDULED_URGENT, UNSCHEDULED_ROUTINE = 1 << 48, 1 << 32, 1 << 16
DROPPED = 1
PINNED_RESOURCES_LOST = 2 * BROKEN_PIN
"""Worse than losing a pinned start, which is `BROKEN_PIN`."""

PIN_START, PIN_RESOURCES, PIN_NO_EARLIER = 1, 2, 4
"""The parts of a pin that an attempt can keep. The last stands in for a start that it cannot."""

Array = NDArray[Any]
Row = Any
"""One record of an array. Kernels read and write its fields as attributes."""


def record(**fields: type) -> np.dtype[Any]:
    """A record of `int`, `float` and `bool` fields, stored in that order to need least padding."""
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    ordered = sorted(fields.items(), key=lambda field: list(kinds).index(field[1]))
    return np.dtype([(name, kinds[kind]) for name, kind in ordered], align=True)


PARAMETERS = record(
    now=int,  # The time of planning.
    freeze=int,  # Length of the freeze window; 0 if there is none.
    zones=int,  # How many zones the facility has.
    transfer=int,  # How long a move between zones takes; NONE if it is not allowed.
    longest_changeover=int,  # Over all resources.
    last_started_end=int,  # When the last started step ends, and no earlier than now.
    flow=float,  # Cost of a weighted minute from a case's appointment to its end.
    lateness=float,  # Cost of a weighted minute from a case's appointment to its start.
    waiting=float,  # Cost of a minute between steps, beyond the minimum wait.
    idle=float,  # Cost of a minute between uses of a resource.
    overtime=float,  # Cost of a minute of use after closing time.
    makespan=float,  # Cost of a minute from now to the last end.
    tracer=float,  # Weight of what the doses cost.
    shift=float,  # Cost of moving a step a minute from its published start.
    reassign=float,  # Cost of changing one published resource.
    risk=float,  # Cost of a minute in the last quarters of a maximum wait.
    long_wait=float,  # Cost of a unit of the convex measure of a patient's delay.
    ignore_tracer=bool,  # Place doses with no batch, to find out why a case does not fit.
)
RESOURCE = record(
    capacity=int,  # Units.
    zone=int,  # NONE if it serves every zone.
    changeover_by=int,  # One of the BY_ constants.
    changeover=int,  # Duration between uses whose keys differ, unless a pair says otherwise.
    first_pair=int,  # Its rows in `pairs`.
    end_pair=int,
    first_window=int,  # Its rows in `windows`, in order of time.
    end_window=int,
    first_use=int,  # Its timeline, in `uses`.
    end_use=int,  # Working. The spare rows after it leave space for every use that could come.
    first_reservation=int,  # Its rows in `reservations`, in order of start.
    end_reservation=int,
)
CHANGEOVER_PAIR = record(
    before=int,  # The changeover key of the earlier use.
    after=int,  # That of the later use.
    seconds=int,  # The changeover between them.
)
WINDOW = record(
    opens=int,  # A use lies within one time window of its resource, and starts at or after this.
    closes=int,  # Use after this time is overtime.
    limit=int,  # The latest end: the end of overtime, or the start of an outage.
)
RESERVATION = record(
    start=int,  # From this time,
    end=int,  # and until this one,
    group=int,  # only cases of this group, and privileged ones, may use the resource.
)
USE = record(
    start=int,  # Unary: when the use starts. Cumulative: units that are down from `end` on.
    end=int,  # Unary: its end, FOREVER for a begun hold not yet placed. Cumulative: the breakpoint.
    key=int,  # Unary: its changeover key, or NONE. Cumulative: units taken or down from `end` on.
)
OPTION = record(
    resource=int,  # One that the requirement may take.
    seconds=int,  # The step's length on it. Read only for the first requirement of a step.
    free_at=int,  # Working: when it is first free, during a matching; FOREVER if never.
)
BATCH = record(
    tracer=int,  # Its place in the facility's tracers.
    calibrated_at=int,  # The time to which its activity refers.
    arrives_at=int,  # The first time at which a dose can be drawn.
    expires_at=int,  # The last such time.
    left=int,  # Working: becquerels at `calibrated_at`, less the allocated doses.
    half_life=float,  # Seconds.
    cost=float,  # Of one MBq at `calibrated_at`.
)
CASE = record(
    procedure=int,  # The number of its workflow's template.
    first_step=int,  # Its steps, each after those that it must follow.
    end_step=int,
    key=int,  # Its changeover key on resources that change over BY_CASE.
    appointment=int,  # The time from which flow and lateness count.
    release=int,  # The earliest start of any step; never before now.
    deadline=int,  # The latest start of its first step; FOREVER once it is under way.
    unscheduled_penalty=int,  # What leaving it out adds to `Cost.unscheduled`.
    zone=int,  # Where the patient is; NONE if no started step has fixed that.
    moved_zone=int,  # Another zone to which the published plan sends the patient, or NONE.
    transfer_ready=int,  # When the patient could be in any other zone.
    moved_ready=int,  # When the patient could be in `moved_zone`.
    hold_end=int,  # When its begun holds end if the rest of it is unscheduled.
    group=int,  # Whose reservations it may use; NONE if its group has none.
    delay_from=int,  # The time from which the patient's waiting counts; FOREVER if it never does.
    finish_by=int,  # The time by which it should end, or FOREVER.
    same_patient=int,  # The next case of this patient, in a ring; NONE if there is no other.
    weight=float,  # Its priority's factor on flow, lateness and long waits.
    visit_weight=float,  # A further factor on long waits, for the length of its visit.
    fills_gaps=bool,  # It gives way to the others, as its `finish_by` allows.
    under_way=bool,  # A step has started.
    here=bool,  # The patient has arrived.
    yields=bool,  # It is overdue, and needs a resource that a patient who is here needs too.
    pinned=bool,  # A step's start is pinned. The whole case is then one chain.
    has_pins=bool,  # A start or a resource is pinned.
    emergency=bool,  # It has that priority.
    privileged=bool,  # It may use the reservations of any group.
)
CHAIN = record(
    case=int,  # The case that it is part of.
    first_step=int,  # Its steps.
    end_step=int,
    first_requirement=int,  # The requirements of those steps.
    end_requirement=int,
    previous=int,  # The planned chain before it in its case, or NONE.
    next=int,  # The planned chain after it in its case, or NONE.
    slack=int,  # Working: how far this attempt lets a step that `closes_up` wait past its least.
    planned=bool,  # It has a step that has not started.
    closes_up=bool,  # Such a step `closes_up`, and the case is not under way.
    zoned=bool,  # Such a step may take a resource that lies in a zone.
    has_max_wait=bool,  # Such a step has a maximum wait.
)
STEP = record(
    case=int,  # The case that it is part of.
    chain=int,  # The chain that it is part of.
    first_requirement=int,  # Its own requirements, and then the holds that begin with it.
    first_hold=int,  # The row at which those holds begin.
    end_requirement=int,
    first_arc=int,  # Its predecessors, in `arcs`.
    end_arc=int,
    seconds=int,  # Its length before any stretch. The shortest, if `length_by_resource`.
    min_wait=int,  # The least time from the end of its last predecessor to its start.
    max_wait=int,  # The most such time, or FOREVER.
    visit_wait=int,  # The most such time that keeps the visit within one day, or FOREVER.
    wait_limit=int,  # Working: the most such time that this attempt allows.
    stretch=int,  # Millionths of a second that it grows for each second of that wait.
    family=int,  # Its changeover key on resources that change over BY_FAMILY.
    room_requirement=int,  # The hold whose resource is its key for BY_ROOM, or NONE.
    tracer=int,  # Of its dose; NONE if it has no dose.
    published=int,  # Its start in the last published plan, or NONE.
    published_batch=int,  # Its batch in that plan, or NONE.
    pin=int,  # Its pinned start, or NONE.
    pin_mode=int,  # Working: how much of its pin this attempt keeps, as a sum of the PIN_ flags.
    earliest=int,  # A bound on its start, by which tabu search holds back an overdue case; or 0.
    delayed_to=int,  # Working: a bound on its start that this attempt has found, or 0.
    mbq=float,  # Its dose, as activity at its start.
    length_by_resource=bool,  # Its length is that of the option chosen for its first requirement.
    shares_options=bool,  # Two of its requirements list the same resource.
    closes_hold=bool,  # A hold ends with it.
    opens_chain=bool,  # It is the first step of its chain.
    zoned=bool,  # It may take a resource that lies in a zone.
    started=bool,  # It is running or done, so its times and resources are facts.
    in_outage=bool,  # Its published place is on a resource that is down then.
    frozen=bool,  # It is within the freeze window, so it keeps its resources and its turn on them.
    pins_resources=bool,  # A pin names some of its resources or holds.
    pin_misfits=bool,  # That pin names a resource which it may not take.
    with_patient=bool,  # The patient must be there.
    waits_held=bool,  # So they must during the wait before it, since a hold spans that wait.
    in_visit=bool,  # It is with the patient, or comes before such a step.
    ends_visit=bool,  # It is the last step with the patient, to which a delay is measured.
    closes_up=bool,  # The steps before it move up to it, so that the patient is not kept waiting.
    allocated=bool,  # Working: it is placed, and its uses are in the timelines.
    drawn=bool,  # Working: its dose has been subtracted from its batch.
)
REQUIREMENT = record(
    step=int,  # The step that needs the resource, or with which the hold begins.
    first_option=int,  # The resources to choose from. `SpeedClasses` may narrow the range.
    end_option=int,
    last_step=int,  # The step with which a hold ends; NONE if this is not a hold.
    min_seconds=int,  # The shortest that a hold can be; 0 if this is not a hold.
    published=int,  # Its resource in the last published plan, or NONE.
    pinned=int,  # The resource that a pin asks for, or NONE.
    booked=int,  # The resource on which the case was booked, or NONE.
    restricted_to=int,  # Working: the only resource that this attempt allows, or NONE for any.
    tentative=int,  # Working: the resource picked for the start that is being tried.
    cursor=int,  # Working: the next option to try, during a matching.
    min_end=int,  # Working: the time until which this attempt needs the hold's resource, or 0.
    saved_preference=int,  # Working: its preferred resource, while others are tried.
    ends_at_start=bool,  # The hold ends when `last_step` starts, and not when it ends.
    begun=bool,  # It is a hold whose first step has started and whose last has not.
    allocated=bool,  # Working: its use is in the resource's timeline.
)
STARTED_USE = record(
    step=int,  # A running or done step.
    resource=int,  # One that it took, whether or not its procedure lists it.
    start=int,  # When it started.
    end=int,  # When it ended, or is expected to.
)
OUTAGE = record(
    resource=int,  # The one that is down.
    start=int,  # From when.
    end=int,  # Until when; FOREVER if nobody knows.
    units=int,  # How many of its units.
    off_shift=bool,  # They are not down, but on no shift then.
)

# A solution's records hold preferences, which placing follows if it can, and then the results.
STEP_SOLUTION = record(
    not_before=int,  # Preference: the earliest start. 0 or NONE for as early as possible.
    preferred_batch=int,  # Preference: the batch, or NONE for the first that has enough.
    start=int,  # Its time. The results mean nothing unless it has started or its chain is placed.
    end=int,  # Its end, with any stretch.
    batch=int,  # From which its dose is drawn, or NONE.
    becquerels=int,  # What the dose takes from that batch, as activity at its calibration.
)
REQUIREMENT_SOLUTION = record(
    preferred=int,  # Preference: the resource, or NONE for whichever is free soonest.
    resource=int,  # The one that it takes.
    start=int,  # From when.
    end=int,  # Until when.
    key=int,  # The use's changeover key, or NONE.
)
CHAIN_SOLUTION = record(
    start=int,  # The first start of its planned steps; FOREVER if it is unscheduled.
    end=int,  # Their last end. If it is unscheduled, the end of its begun holds, or 0.
    violations=int,  # Its share of `Cost.violations`.
    unscheduled=int,  # Its case's penalty, if it is the first chain of an unscheduled case; or 0.
    cost=float,  # Its share of the objective, which excludes makespan and idle time.
    skip=bool,  # Leave it unscheduled. Also set when its case turns out not to fit.
    may_reassign=bool,  # Preference: if it starts later than published, try other resources.
    minimise_waits=bool,  # Preference: start so late that no step waits longer than it must.
    placed=bool,  # It has times and resources.
)


@by_reference
class ProblemData(NamedTuple):
    """A problem as arrays, and the mutable state in which chains are placed.

    Kernels write to `uses`, and to the working fields of `resources`, `options`, `batches`, `steps`
    and `requirements`, so one thread at a time may use it. Once it is initialised, they only read
    the other arrays.
    """

    parameters: Array
    """One row of `PARAMETERS`."""
    resources: Array
    pairs: Array
    """Rows of `CHANGEOVER_PAIR`."""
    windows: Array
    reservations: Array
    uses: Array
    """The timelines of all resources, one after another. unary.py and cumulative.py keep them."""
    options: Array
    arcs: Array
    """Precedence arcs: for each step, how many rows back each of its predecessors lies."""
    batches: Array
    """In order of arrival."""
    cases: Array
    chains: Array
    steps: Array
    requirements: Array


@by_reference
class Solution(NamedTuple):
    """An order of chains and their preferences, with the schedule that placing them gives."""

    order: Array
    """Row numbers of planned chains, in the order in which they are placed."""
    chains: Array
    """Rows of `CHAIN_SOLUTION`, numbered as in `ProblemData`. So are the next two."""
    steps: Array
    """Rows of `STEP_SOLUTION`."""
    requirements: Array
    """Rows of `REQUIREMENT_SOLUTION`."""


class Cost(NamedTuple):
    """How bad a solution is, or how a move changes that. Compared field by field."""

    violations: int
    """Packed counts of stranded cases, missed maximum waits, seconds of overrun and broken pins."""
    unscheduled: int
    """Packed counts of the cases that are left out, by priority."""
    objective: float


class SortKeys(NamedTuple):
    """For each chain, the two keys by which the order of placing is sorted."""

    rank: Array
    """Lower goes first. dispatch_order.py lists a repair's ranks."""
    time: Array
    """Decides among chains of one rank."""
