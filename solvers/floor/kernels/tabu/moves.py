"""What each kind of move does to the trial's order and wishes."""

from solvers.floor.kernels.records import NONE
from solvers.floor.kernels.tabu.preferences import force, want_resource, want_resources_of
from solvers.floor.kernels.tabu.records import (
    AS_EARLY_AS_POSSIBLE,
    DROP,
    PULL,
    PUSH,
    REASSIGN,
    REBATCH,
    SWAP,
    TIGHTEN,
    WITHOUT_WAITS,
    Move,
    Search,
)
from solvers.jit import kernel


@kernel
def _moving_up(move: Move) -> int:
    return WITHOUT_WAITS if move.timing == WITHOUT_WAITS else AS_EARLY_AS_POSSIBLE


@kernel
def _slide(search: Search, source: int, target: int) -> None:
    order, trial = search.trial.order, search.trials[0]
    b, step = order[source], 1 if target > source else -1
    for position in range(source, target, step):
        order[position] = order[position + step]
    order[target] = b
    trial.reordered_until = max(trial.reordered_until, source, target)


@kernel
def _pull(search: Search, move: Move) -> None:
    """Put the partner at the cursor, behind those of its case's blocks that it would overtake."""
    floor, order, cursor = search.floor, search.trial.order, search.walk[0].cursor
    rival, b = order[cursor], order[move.partner]
    force(search, b, move.assignment, _moving_up(move))
    if move.choice != NONE:
        want_resources_of(search, b, rival)
    pulled = 0
    while b != NONE and search.nodes[b].position > cursor:
        force(search, b, move.assignment, _moving_up(move))
        _slide(search, search.nodes[b].position + pulled, cursor)
        b, pulled = floor.blocks[b].previous, pulled + 1


@kernel
def _push(search: Search, move: Move) -> None:
    """Put the block at the cursor behind the partner, with its later blocks that it would pass."""
    floor, order, cursor = search.floor, search.trial.order, search.walk[0].cursor
    b, rival = order[cursor], order[move.partner]
    force(search, rival, move.assignment, _moving_up(move))
    force(search, b, move.assignment, move.timing)
    if move.choice != NONE:
        want_resources_of(search, b, rival)
    pushed = 0
    while b != NONE and search.nodes[b].position < move.partner:
        force(search, b, move.assignment, move.timing)
        _slide(search, search.nodes[b].position - pushed, move.partner)
        b, pushed = floor.blocks[b].next, pushed + 1


@kernel
def _restore_case_order(search: Search, case: int) -> None:
    """Hand the positions that a case's blocks now have back to them in their own order."""
    floor, order = search.floor, search.trial.order
    first, end = search.walk[0].cursor, search.trials[0].reordered_until + 1
    b = len(floor.blocks)
    for position in range(first, end):
        if floor.blocks[order[position]].case == case:
            b = min(b, order[position])
    for position in range(first, end):
        if floor.blocks[order[position]].case == case:
            order[position], b = b, floor.blocks[b].next


@kernel
def _swap(search: Search, move: Move) -> None:
    """Exchange the places of two blocks and of the `choice` pairs of blocks that follow them."""
    floor, order, trial = search.floor, search.trial.order, search.trials[0]
    a, b = order[search.walk[0].cursor], order[move.partner]
    cases = floor.blocks[a].case, floor.blocks[b].case
    for _ in range(move.choice + 1):
        if NONE in (a, b):
            break
        first, second = search.nodes[a].position, search.nodes[b].position
        order[first], order[second] = b, a
        trial.reordered_until = max(trial.reordered_until, first, second)
        for one, other in ((a, b), (b, a)):
            force(search, one, move.assignment, _moving_up(move))
            want_resources_of(search, one, other)
        a, b = floor.blocks[a].next, floor.blocks[b].next
    for case in cases:
        _restore_case_order(search, case)


@kernel
def make_move(search: Search, move: Move) -> None:
    b = search.trial.order[search.walk[0].cursor]
    if move.kind == PULL:
        _pull(search, move)
    elif move.kind == PUSH:
        _push(search, move)
    elif move.kind == SWAP:
        _swap(search, move)
    else:
        force(search, b, move.assignment, move.timing)
    if move.kind == REASSIGN:
        want_resource(search, move.partner, move.choice)
    elif move.kind == REBATCH:
        search.trial.steps[move.partner].wanted_batch = move.choice
    elif move.kind == TIGHTEN:
        search.trial.steps[move.partner].not_before = move.choice
    elif move.kind == DROP:
        search.trial.blocks[b].skip = True
