"""Moving the cursor, and keeping the order and its running totals up to date."""

from solvers.floor.kernels.costs import idle_minutes
from solvers.floor.kernels.records import FOREVER, NONE
from solvers.floor.kernels.rng import below
from solvers.floor.kernels.tabu.records import Search
from solvers.floor.kernels.timelines import lay_block, lift_block
from solvers.jit import kernel


@kernel
def refresh_rungs(search: Search, end: int) -> None:
    """For the positions from the cursor up to `end`."""
    for position in range(end - 1, search.walk[0].cursor - 1, -1):
        b = search.current.order[position]
        rung, above, result = (
            search.rungs[position],
            search.rungs[position + 1],
            search.current.blocks[b],
        )
        rung.first_start_from = min(above.first_start_from, result.start)
        rung.last_end_from = max(above.last_end_from, result.end)
        search.nodes[b].position = position


@kernel
def _sort_key(search: Search, b: int) -> int:
    block, result = search.floor.blocks[b], search.current.blocks[b]
    key: int = result.start
    if not result.placed:
        stranded = search.floor.cases[block.case].under_way
        key = 0 if stranded else FOREVER + below(search.walk[0], 1 << 20)
    elif search.nodes[b].holding:
        key -= search.floor.rules[0].now  # First, since what it holds is taken until it is laid.
    if block.previous != NONE:
        before: int = search.nodes[block.previous].key
        key = max(key, before) if result.placed else before
    return key


@kernel
def _sort(search: Search) -> None:
    """By insertion, which is stable, and quick on an order that a sweep has only ruffled."""
    order, nodes, walk = search.current.order, search.nodes, search.walk[0]
    walk.placed = 0
    for position in range(len(order)):
        b = order[position]
        nodes[b].key = _sort_key(search, b)
        walk.placed += nodes[b].key < FOREVER
        while position > 0 and nodes[order[position - 1]].key > nodes[b].key:
            order[position] = order[position - 1]
            position -= 1
        order[position] = b
    for position in range(len(order)):
        search.trial.order[position] = order[position]


@kernel
def step_forward(search: Search) -> None:
    walk = search.walk[0]
    b, rung = search.current.order[walk.cursor], search.rungs[walk.cursor]
    lay_block(search.floor, search.current, b)
    walk.cursor += 1
    search.rungs[walk.cursor].last_end_before = max(
        rung.last_end_before, search.current.blocks[b].end
    )


@kernel
def rewind(search: Search) -> None:
    walk = search.walk[0]
    while walk.cursor > 0:
        walk.cursor -= 1
        lift_block(search.floor, search.current, search.current.order[walk.cursor])


@kernel
def begin_sweep(search: Search) -> None:
    rewind(search)
    _sort(search)
    refresh_rungs(search, len(search.current.order))


@kernel
def measure_floor(search: Search) -> None:
    """Work out the totals that no single block has."""
    walk = search.walk[0]
    while walk.cursor < len(search.current.order):
        step_forward(search)
    walk.last_end = search.rungs[walk.cursor].last_end_before
    walk.idle = idle_minutes(search.floor) if search.floor.rules[0].idle > 0 else 0.0
