"""Moving the cursor, and keeping the order and its running totals up to date."""

from solvers.floor.kernels.costs import idle_minutes
from solvers.floor.kernels.records import FOREVER, NONE
from solvers.floor.kernels.rng import random_below
from solvers.floor.kernels.tabu.records import TabuSearch
from solvers.floor.kernels.timelines import allocate_chain, deallocate_chain
from solvers.jit import kernel


@kernel
def refresh_bounds(search: TabuSearch, end: int) -> None:
    """Recompute the bounds and the chains' positions, from the cursor up to `end`."""
    for position in range(end - 1, search.state[0].cursor - 1, -1):
        b = search.current.order[position]
        bound = search.bounds[position]
        above = search.bounds[position + 1]
        result = search.current.chains[b]
        bound.first_start_from = min(above.first_start_from, result.start)
        bound.last_end_from = max(above.last_end_from, result.end)
        search.chain_states[b].position = position


@kernel
def _sort_key(search: TabuSearch, b: int) -> int:
    chain, result = search.data.chains[b], search.current.chains[b]
    key: int = result.start
    if not result.placed:
        stranded = search.data.cases[chain.case].under_way
        key = 0 if stranded else FOREVER + random_below(search.state[0], 1 << 20)
    elif search.chain_states[b].holding:
        key -= search.data.parameters[0].now  # First: its hold is endless until it is placed.
    if chain.previous != NONE:
        before: int = search.chain_states[chain.previous].sort_key
        key = max(key, before) if result.placed else before
    return key


@kernel
def _sort(search: TabuSearch) -> None:
    """Insertion sort, which is stable, and quick on an order that is nearly sorted."""
    order, chain_states, state = search.current.order, search.chain_states, search.state[0]
    state.placed_count = 0
    for position in range(len(order)):
        b = order[position]
        chain_states[b].sort_key = _sort_key(search, b)
        if chain_states[b].sort_key < FOREVER:
            state.placed_count += 1
        while (
            position > 0 and chain_states[order[position - 1]].sort_key > chain_states[b].sort_key
        ):
            order[position] = order[position - 1]
            position -= 1
        order[position] = b
    for position in range(len(order)):
        search.trial.order[position] = order[position]


@kernel
def step_forward(search: TabuSearch) -> None:
    state = search.state[0]
    b, bound = search.current.order[state.cursor], search.bounds[state.cursor]
    allocate_chain(search.data, search.current, b)
    state.cursor += 1
    search.bounds[state.cursor].last_end_before = max(
        bound.last_end_before, search.current.chains[b].end
    )


@kernel
def rewind(search: TabuSearch) -> None:
    state = search.state[0]
    while state.cursor > 0:
        state.cursor -= 1
        deallocate_chain(search.data, search.current, search.current.order[state.cursor])


@kernel
def begin_sweep(search: TabuSearch) -> None:
    rewind(search)
    _sort(search)
    refresh_bounds(search, len(search.current.order))


@kernel
def measure_totals(search: TabuSearch) -> None:
    """Sweep to the end, to find the current solution's last end and idle time."""
    state = search.state[0]
    while state.cursor < len(search.current.order):
        step_forward(search)
    state.last_end = search.bounds[state.cursor].last_end_before
    state.idle = idle_minutes(search.data) if search.data.parameters[0].idle > 0 else 0.0
