"""One future, from now until every step in it has started."""

from solvers.floor.kernels.costs import evaluate_chain
from solvers.floor.kernels.fitting import duration
from solvers.floor.kernels.patients import last_predecessor
from solvers.floor.kernels.records import FOREVER, MISSED_MAX_WAIT, NONE, OVERRUN, Row
from solvers.floor.kernels.rollout.choosing import soonest_unit, try_start
from solvers.floor.kernels.rollout.records import NO_NEWS, Rollout
from solvers.floor.kernels.timelines import changeover_key, overtime
from solvers.jit import entry, kernel

_STUCK_COST = 1e4
"""For a patient who came and was never finished, so that no decision gains by causing that."""


@kernel
def _goes_before(rollout: Rollout, one: int, other: int) -> bool:
    a, b = rollout.steps[one], rollout.steps[other]
    return bool(a.first if a.first != b.first else a.priority < b.priority)


@kernel
def _queue_ready_steps(rollout: Rollout, c: int) -> int:
    """Queue the case's steps whose predecessors have all begun. Returns when the first is ready."""
    data, settings, soonest = rollout.data, rollout.settings[0], FOREVER
    for s in range(data.cases[c].first_step, data.cases[c].end_step):
        step, state = data.steps[s], rollout.steps[s]
        ready = FOREVER if state.queued else max(rollout.cases[c].arrival, state.earliest)
        for arc in range(step.first_arc, step.end_arc):
            before = s - data.arcs[arc]
            end = rollout.outcome.steps[before].end if rollout.steps[before].begun else FOREVER
            ready = max(ready, end + step.min_wait)
        if ready < FOREVER:
            state.wake = max(ready, state.planned) if settings.follow_plan else ready
            state.queued, soonest = True, min(soonest, state.wake)
            i = settings.active
            while i > 0 and _goes_before(rollout, s, rollout.queue[i - 1]):
                rollout.queue[i] = rollout.queue[i - 1]
                i -= 1
            rollout.queue[i] = s
            settings.active += 1
    return soonest


@kernel
def _end_holds(rollout: Rollout, s: int) -> None:
    data, placement = rollout.data, rollout.outcome.steps[s]
    first = data.steps[data.cases[data.steps[s].case].first_step].first_requirement
    for k in range(first, data.steps[s].end_requirement):
        if data.requirements[k].last_step == s and rollout.requirements[k].unit != NONE:
            end = placement.start if data.requirements[k].ends_at_start else placement.end
            rollout.outcome.requirements[k].end = rollout.units[rollout.requirements[k].unit] = end
            rollout.settings[0].freed = True


@kernel
def _take_unit(rollout: Rollout, resource: int, until: int) -> int:
    unit = soonest_unit(rollout, resource)
    rollout.units[unit] = max(rollout.units[unit], until)
    return unit


@kernel
def _begin(rollout: Rollout, s: int, waited: int, mean: float) -> None:
    data, settings, outcome = rollout.data, rollout.settings[0], rollout.outcome
    step, placement, case = data.steps[s], outcome.steps[s], rollout.cases[data.steps[s].case]
    placement.start, placement.end = settings.time, FOREVER
    if settings.future != NO_NEWS:
        length = duration(step, int(mean + 0.5), waited)
        draw = rollout.draws[s * settings.futures + settings.future]
        placement.end = settings.time + max(1, int(length * draw + 0.5))
    rollout.steps[s].begun = True
    if step.with_patient:
        case.busy_until = max(case.busy_until, placement.end)
    for k in range(step.first_requirement, step.end_requirement):
        use = outcome.requirements[k]
        use.start, use.end = placement.start, placement.end if k < step.first_hold else FOREVER
        state = rollout.resources[use.resource]
        state.key = changeover_key(data, outcome, step, data.resources[use.resource])
        rollout.requirements[k].unit = _take_unit(rollout, use.resource, use.end)
        if step.max_wait < FOREVER:
            state.behind = max(0, placement.start - rollout.steps[s].planned)
    if step.closes_hold:
        _end_holds(rollout, s)


@kernel
def _paced_start(rollout: Rollout, s: int) -> int:
    """As planned, and later by as much as the resources of its maximum waits are behind."""
    data, behind = rollout.data, 0
    chain = data.chains[data.steps[s].chain]
    for k in range(data.steps[s].end_requirement, chain.end_requirement):
        if data.steps[data.requirements[k].step].max_wait < FOREVER:
            behind = max(behind, rollout.resources[rollout.requirements[k].planned].behind)
    start: int = rollout.steps[s].planned + behind
    return start


@kernel
def _held_back_until(rollout: Rollout, s: int) -> int:
    """By its pacing, or by the patient's other cases."""
    data, step, state, until = rollout.data, rollout.data.steps[s], rollout.steps[s], 0
    if rollout.settings[0].future == NO_NEWS:
        if state.waits_until:
            return FOREVER
    elif state.paced and not state.decided:
        until = _paced_start(rollout, s)
    other = data.cases[step.case].same_patient if step.with_patient else NONE
    while other not in (NONE, step.case):
        until, other = max(until, rollout.cases[other].busy_until), data.cases[other].same_patient
    return until


@kernel
def _start_what_can(rollout: Rollout) -> int:
    """Start steps in order of priority. Returns the next time at which any could start."""
    data, settings, i, next_time = rollout.data, rollout.settings[0], 0, FOREVER
    while i < settings.active:
        s = rollout.queue[i]
        state = rollout.steps[s]
        if state.wake <= settings.time:
            start = _held_back_until(rollout, s)
            if start <= settings.time:
                before = last_predecessor(data, rollout.outcome, s)
                waited = 0 if before == NONE else settings.time - rollout.outcome.steps[before].end
                start, mean = try_start(rollout, s, waited)
                if start == settings.time:
                    _begin(rollout, s, waited, mean)
                    settings.active -= 1
                    for j in range(i, settings.active):
                        rollout.queue[j] = rollout.queue[j + 1]
                    next_time = min(next_time, _queue_ready_steps(rollout, data.steps[s].case))
                    continue
            # One that waits for a hold has no time to wake at, so it is tried at every turn.
            state.wake = start if start < FOREVER else 0
        if state.wake:
            next_time = min(next_time, state.wake)
        i += 1
    return next_time


@kernel
def _reset_case(rollout: Rollout, c: int) -> None:
    data, settings, state = rollout.data, rollout.settings[0], rollout.cases[c]
    case = data.cases[c]
    if settings.future != NO_NEWS:
        state.arrival = rollout.arrivals[c * settings.futures + settings.future]
    else:
        state.arrival = case.release if case.here else FOREVER
    for s in range(case.first_step, case.end_step):
        rollout.steps[s].begun = rollout.steps[s].queued = data.steps[s].started


@kernel
def _reset(rollout: Rollout) -> None:
    """Back to the floor as it is now, with this future's ends for what is running."""
    data, settings, outcome = rollout.data, rollout.settings[0], rollout.outcome
    settings.time, settings.active = data.parameters[0].now, 0
    for r in range(len(rollout.resources)):
        state = rollout.resources[r]
        state.key, state.behind = state.first_key, 0
        for u in range(state.first_unit, state.end_unit):
            rollout.units[u] = state.first_free
        if rollout.restored[r * settings.futures]:
            back = r * settings.futures + settings.future
            is_known = settings.future != NO_NEWS
            rollout.units[state.first_unit] = rollout.restored[back] if is_known else FOREVER
    for c in range(len(rollout.cases)):
        rollout.cases[c].busy_until = 0
    for i in range(settings.cases):
        _reset_case(rollout, rollout.case_order[i])
    for i in range(len(rollout.running)):
        use = rollout.running[i]
        step, end = data.steps[use.step], FOREVER
        if settings.future != NO_NEWS:
            end = settings.time + int(rollout.draws[use.step * settings.futures + settings.future])
        outcome.steps[use.step].end = end
        if step.with_patient:
            rollout.cases[step.case].busy_until = max(rollout.cases[step.case].busy_until, end)
        if use.resource != NONE:
            _take_unit(rollout, use.resource, end)
    for i in range(settings.cases):
        _take_begun_holds(rollout, data.cases[rollout.case_order[i]])


@kernel
def _take_begun_holds(rollout: Rollout, case: Row) -> None:
    data = rollout.data
    if case.under_way:
        first, end = data.steps[case.first_step], data.steps[case.end_step - 1]
        for k in range(first.first_requirement, end.end_requirement):
            rollout.requirements[k].unit = NONE
            if data.requirements[k].begun:
                resource = rollout.outcome.requirements[k].resource
                rollout.requirements[k].unit = _take_unit(rollout, resource, FOREVER)


@kernel
def _play(rollout: Rollout) -> None:
    data, settings, waiting = rollout.data, rollout.settings[0], 0
    _reset(rollout)
    while settings.time < FOREVER:
        next_release = FOREVER
        while waiting < settings.cases and next_release == FOREVER:
            c = rollout.case_order[waiting]
            if data.cases[c].release > settings.time:
                next_release = data.cases[c].release
            else:
                _queue_ready_steps(rollout, c)
                waiting += 1
        settings.freed = False
        next_time = min(next_release, _start_what_can(rollout))
        if not settings.freed:
            settings.time = next_time


@kernel
def _near_misses(rollout: Rollout, case: Row) -> float:
    """For each maximum wait, from 0 where the margin at its end begins to 1 where it is missed."""
    data, outcome, total = rollout.data, rollout.outcome, 0.0
    for s in range(case.first_step, case.end_step):
        step = data.steps[s]
        if step.min_wait < step.max_wait < FOREVER and not step.started:
            closes = outcome.steps[last_predecessor(data, outcome, s)].end + step.max_wait
            margin = rollout.settings[0].margin_share * (step.max_wait - step.min_wait)
            total += min(1.0, max(0.0, 1 - (closes - outcome.steps[s].start) / margin)) ** 2
    return total


@kernel
def _cost_of_case(rollout: Rollout, c: int) -> float:
    data, settings, outcome = rollout.data, rollout.settings[0], rollout.outcome
    case, state = data.cases[c], rollout.cases[c]
    for s in range(case.first_step, case.end_step):
        if not rollout.steps[s].begun:
            return 0.0 if state.arrival >= FOREVER else _STUCK_COST
    cost, end, violations = 0.0, 0, 0
    for b in range(data.steps[case.first_step].chain, data.steps[case.end_step - 1].chain + 1):
        evaluate_chain(data, outcome, b)
        result = outcome.chains[b]
        cost, end, violations = (
            cost + result.cost,
            max(end, result.end),
            violations + result.violations,
        )
    missed, seconds = violations // MISSED_MAX_WAIT, violations % MISSED_MAX_WAIT // OVERRUN
    state.total_end += end - data.parameters[0].now
    if missed:
        state.missed += 1
    cost += settings.near_miss_cost * _near_misses(rollout, case)
    return float(
        cost + settings.missed_window_cost * missed + settings.missed_minute_cost * seconds / 60
    )


@kernel
def _record(rollout: Rollout, c: int) -> None:
    data, settings = rollout.data, rollout.settings[0]
    for s in range(data.cases[c].first_step, data.cases[c].end_step):
        step, begun = data.steps[s], rollout.steps[s].begun
        start = rollout.outcome.steps[s].start if begun else FOREVER
        rollout.starts[s * settings.futures + settings.future] = start
        if begun and not step.started:
            for k in range(step.first_requirement, step.end_requirement):
                use = rollout.outcome.requirements[k]
                if overtime(data.resources[use.resource], data.windows, use.start, use.end):
                    rollout.overtime[use.resource * settings.futures + settings.future] = 1


@entry
def play_futures(rollout: Rollout, count: int, recording: bool) -> None:
    """Write the costs of the first `count` futures, and their starts if `recording`."""
    settings = rollout.settings[0]
    for c in range(len(rollout.cases)):
        rollout.cases[c].total_end, rollout.cases[c].missed = 0.0, 0
    # With no count, the one future without news is played, and stays in the outcome.
    for future in range(NO_NEWS if count == 0 else 0, count):
        settings.future = future
        _play(rollout)
        if future != NO_NEWS:
            rollout.costs[future] = 0.0
            for i in range(settings.cases):
                rollout.costs[future] += _cost_of_case(rollout, rollout.case_order[i])
                if recording:
                    _record(rollout, rollout.case_order[i])
