"""Drawing a move at the cursor that is likely to change something."""

from solvers.floor.kernels.records import FOREVER, NONE, Row
from solvers.floor.kernels.rng import random_below
from solvers.floor.kernels.tabu.records import (
    AS_EARLY_AS_POSSIBLE,
    AS_PUBLISHED,
    DROP,
    INSERT_EARLIER,
    NO_EARLIER,
    PUBLISHED_RESOURCES,
    REASSIGN,
    REBATCH,
    SAME_RESOURCES,
    SOONEST_RESOURCES,
    SWAP,
    TIGHTEN,
    WITHOUT_WAITS,
    Move,
    TabuSearch,
)
from solvers.floor.kernels.tabu.trials import ready_at
from solvers.jit import kernel

_MAX_COMPETITOR_DISTANCE = 96


@kernel
def _compete(search: TabuSearch, a: int, b: int) -> bool:
    """Whether it could matter which of two chains goes first."""
    chains, chain_states = search.data.chains, search.chain_states
    differ = (
        chains[a].case != chains[b].case
        and chain_states[a].symmetry_class != chain_states[b].symmetry_class
    )
    return bool(differ and chain_states[a].resource_mask & chain_states[b].resource_mask)


@kernel
def _competitor(search: TabuSearch, b: int, kind: int) -> int:
    """The position of a later chain that competes with this one; a near one is more likely."""
    data, state, order = search.data, search.state[0], search.current.order
    if (
        state.placed_count < len(order)
        and kind in (INSERT_EARLIER, SWAP)
        and random_below(state, 3) == 0
    ):
        unscheduled: int = state.placed_count + random_below(state, len(order) - state.placed_count)
        return unscheduled if _compete(search, b, order[unscheduled]) else NONE
    found, ends = NONE, search.current.chains[b].end + data.parameters[0].longest_changeover
    passes = random_below(state, 2 << random_below(state, 4))
    end = min(state.placed_count, state.cursor + _MAX_COMPETITOR_DISTANCE)
    for position in range(state.cursor + 1, end):
        other = order[position]
        if _compete(search, b, other) and ready_at(search, other) <= ends:
            found, passes = position, passes - 1
            if passes < 0:
                break
    return found


@kernel
def _other_resource(search: TabuSearch, chain: Row) -> tuple[int, int]:
    data, state = search.data, search.state[0]
    if chain.first_requirement == chain.end_requirement:
        return NONE, NONE
    count = chain.end_requirement - chain.first_requirement
    k = chain.first_requirement + random_below(state, count)
    requirement, step = data.requirements[k], data.steps[data.requirements[k].step]
    if requirement.end_option - requirement.first_option < 2 or step.started or step.frozen:
        return NONE, NONE
    # Draw among all options but the last, which stands in for the current one.
    o = random_below(state, requirement.end_option - requirement.first_option - 1)
    resource = data.options[requirement.first_option + o].resource
    if resource == search.current.requirements[k].resource:
        resource = data.options[requirement.end_option - 1].resource
    return k, resource


@kernel
def _other_batch(search: TabuSearch, chain: Row) -> tuple[int, int]:
    data = search.data
    for s in range(chain.first_step, chain.end_step):
        drawn = search.current.steps[s].batch
        if drawn != NONE:
            batch = random_below(search.state[0], len(data.batches))
            if batch != drawn and data.batches[batch].tracer == data.steps[s].tracer:
                return s, batch
    return NONE, NONE


@kernel
def _slack(search: TabuSearch, s: int) -> int:
    """How much later the step could end before a step after it has to move."""
    data, steps = search.data, search.current.steps
    slack = FOREVER
    for later in range(s + 1, data.cases[data.steps[s].case].end_step):
        step = data.steps[later]
        for arc in range(step.first_arc, step.end_arc):
            if later - data.arcs[arc] == s:
                slack = min(slack, steps[later].start - step.min_wait - steps[s].end)
    return slack


@kernel
def _later_start(search: TabuSearch, b: int) -> tuple[int, int]:
    """A step, and a start that closes the wait after it or the gap before a competitor."""
    state, chain, current = search.state[0], search.data.chains[b], search.current
    s = chain.first_step + random_below(state, chain.end_step - chain.first_step)
    slack = _slack(search, s)
    end = min(state.placed_count, state.cursor + _MAX_COMPETITOR_DISTANCE)
    for position in range(state.cursor + 1, end):
        other = current.order[position]
        gap = current.chains[other].start - current.steps[s].end
        if (
            search.chain_states[other].resource_mask & search.chain_states[b].resource_mask
            and gap > 0
            and random_below(state, 2)
        ):
            slack = min(slack, gap)
            break
    movable = not search.data.steps[s].started
    return (s, current.steps[s].start + slack) if movable and 0 < slack < FOREVER else (NONE, NONE)


@kernel
def _draw_policies(search: TabuSearch) -> tuple[int, int]:
    """An assignment policy and a timing policy, among those that the objective could reward."""
    parameters, state = search.data.parameters[0], search.state[0]
    assignment = SOONEST_RESOURCES if random_below(state, 2) else SAME_RESOURCES
    timing = AS_EARLY_AS_POSSIBLE
    if parameters.shift > 0 and random_below(state, 3) == 0:
        timing = AS_PUBLISHED
    elif random_below(state, 100) < state.without_waits_percent:
        timing = WITHOUT_WAITS
    elif (
        parameters.shift + parameters.waiting + parameters.idle > 0 and random_below(state, 4) == 0
    ):
        timing = NO_EARLIER
    if parameters.reassign > 0 and random_below(state, 6) == 0:
        assignment = PUBLISHED_RESOURCES
    return assignment, timing


@kernel
def draw_move(search: TabuSearch) -> Move:
    """Its `partner` is NONE if that kind of move has nothing to work on here."""
    state = search.state[0]
    b = search.current.order[state.cursor]
    kind = search.move_kinds[random_below(state, len(search.move_kinds))]
    chain = search.data.chains[b]
    partner, choice = state.cursor, NONE
    if kind <= SWAP:
        partner = _competitor(search, b, kind)
        choice = random_below(state, 3) ** 2 if kind == SWAP else random_below(state, 2) - 1
    elif kind == REASSIGN:
        partner, choice = _other_resource(search, chain)
    elif kind == REBATCH:
        partner, choice = _other_batch(search, chain)
    elif kind == TIGHTEN:
        partner, choice = _later_start(search, b)
    elif kind == DROP and (
        chain.previous != NONE or state.placed_count == len(search.current.order)
    ):
        partner = NONE
    assignment, timing = _draw_policies(search)
    return Move(kind, partner, choice, assignment, timing)
