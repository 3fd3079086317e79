"""Whether a step can start at the rollout's present time, and on which resources."""

from solvers.floor.kernels.fitting import duration
from solvers.floor.kernels.records import FOREVER, NONE, Row
from solvers.floor.kernels.rollout.records import Rollout
from solvers.floor.kernels.timelines import changeover_key, first_unreserved, open_from
from solvers.floor.kernels.unary import changeover
from solvers.jit import kernel


@kernel
def soonest_unit(rollout: Rollout, resource: int) -> int:
    state = rollout.resources[resource]
    unit: int = state.first_unit
    for u in range(state.first_unit + 1, state.end_unit):
        if rollout.units[u] < rollout.units[unit]:
            unit = u
    return unit


@kernel
def _pool_free_at(rollout: Rollout, resource: int, time: int) -> int:
    """`time` if a unit is free then, and otherwise the next time at which one might be."""
    state, taken, next_change = rollout.resources[resource], 0, FOREVER
    for u in range(state.first_unit, state.end_unit):
        if rollout.units[u] > time:
            taken, next_change = taken + 1, min(next_change, rollout.units[u])
    for o in range(state.first_outage, state.end_outage):
        outage = rollout.outages[o]
        if outage.start <= time < outage.end:
            taken, next_change = taken + outage.units, min(next_change, outage.end)
    return time if taken < rollout.data.resources[resource].capacity else next_change


@kernel
def _free_at(rollout: Rollout, step: Row, resource: int, seconds: int) -> int:
    data, time = rollout.data, rollout.settings[0].time
    row, case = data.resources[resource], data.cases[step.case]
    if row.capacity > 1:
        free = _pool_free_at(rollout, resource, time)
    else:
        state = rollout.resources[resource]
        key = changeover_key(data, rollout.outcome, step, row)
        free = max(
            time, rollout.units[state.first_unit] + changeover(row, data.pairs, state.key, key)
        )
    if free >= FOREVER:
        return FOREVER
    if row.first_reservation < row.end_reservation and not case.privileged:
        free = first_unreserved(data, row, case.group, free, (seconds, 0))
    return open_from(row, data.windows, free, seconds, 0)


@kernel
def _may_take(rollout: Rollout, step: Row, k: int, resource: int) -> bool:
    data, state = rollout.data, rollout.requirements[k]
    if state.fixed != NONE:
        if resource != state.fixed:
            return False
    elif rollout.settings[0].follow_plan and resource != state.planned:
        return False
    # A step's own resources all differ, and holds may share only a resource with several units.
    if k < step.first_hold or data.resources[resource].capacity == 1:
        for other in range(step.first_requirement, k):
            if rollout.outcome.requirements[other].resource == resource:
                return False
    return data.resources[resource].zone in (NONE, rollout.cases[step.case].zone)


@kernel
def _choose(rollout: Rollout, s: int, k: int, waited: int, seconds: int) -> tuple[int, int]:
    """Take the fastest option that is free now, the planned one among equals.

    Returns the first time at which any is free, and the option taken or NONE.
    """
    data, time = rollout.data, rollout.settings[0].time
    step, state, requirement = data.steps[s], rollout.steps[s], data.requirements[k]
    sets_length = step.length_by_resource and k == step.first_requirement
    soonest, chosen, best = FOREVER, NONE, 0.0
    for o in range(requirement.first_option, requirement.end_option):
        option = data.options[o]
        if not _may_take(rollout, step, k, option.resource):
            continue
        length = duration(step, option.seconds, waited) if sets_length else seconds
        free = _free_at(rollout, step, option.resource, max(length, requirement.min_seconds))
        if not (sets_length and option.seconds < state.unless_shorter):
            free = max(free, state.waits_until if k == step.first_requirement else 0)
        rank = rollout.option_seconds[o] if sets_length else 0.0
        if option.resource == rollout.requirements[k].planned:
            rank -= 1.0
        if requirement.booked not in (NONE, option.resource):
            rank += FOREVER
        if free == time and (chosen == NONE or rank < best):
            chosen, best = o, rank
        soonest = min(soonest, free)
    return soonest, chosen


@kernel
def try_start(rollout: Rollout, s: int, waited: int) -> tuple[int, float]:
    """The step's start and mean length. If that is now, its resources are in the outcome.

    A later time is only a bound, and FOREVER means that it waits for a hold to be given its end.
    """
    data, time = rollout.data, rollout.settings[0].time
    step, mean = data.steps[s], rollout.steps[s].seconds * rollout.steps[s].scale
    seconds = duration(step, step.seconds, waited)
    if step.first_requirement == step.end_requirement:
        return max(time, rollout.steps[s].waits_until), mean
    for k in range(step.first_requirement, step.end_requirement):
        free, o = _choose(rollout, s, k, waited, seconds)
        if o == NONE:
            return free, mean
        rollout.outcome.requirements[k].resource = data.options[o].resource
        if step.length_by_resource and k == step.first_requirement:
            seconds = duration(step, data.options[o].seconds, waited)
            mean = rollout.option_seconds[o] * rollout.steps[s].scale
    return time, mean
