"""What each kind of move does to the trial's order and preferences."""

from solvers.floor.kernels.records import NONE
from solvers.floor.kernels.tabu.preferences import force, prefer_resource, prefer_resources_of
from solvers.floor.kernels.tabu.records import (
    AS_EARLY_AS_POSSIBLE,
    DROP,
    INSERT_EARLIER,
    INSERT_LATER,
    REASSIGN,
    REBATCH,
    SWAP,
    TIGHTEN,
    WITHOUT_WAITS,
    Move,
    TabuSearch,
)
from solvers.jit import kernel


@kernel
def _moving_up(move: Move) -> int:
    return WITHOUT_WAITS if move.timing == WITHOUT_WAITS else AS_EARLY_AS_POSSIBLE


@kernel
def _slide(search: TabuSearch, source: int, target: int) -> None:
    order, trial = search.trial.order, search.trial_state[0]
    b, direction = order[source], 1 if target > source else -1
    for position in range(source, target, direction):
        order[position] = order[position + direction]
    order[target] = b
    trial.reordered_until = max(trial.reordered_until, source, target)


@kernel
def _insert_earlier(search: TabuSearch, move: Move) -> None:
    """Move the partner to the cursor, with the earlier chains of its case that it would pass."""
    data, order, cursor = search.data, search.trial.order, search.state[0].cursor
    competitor, b = order[cursor], order[move.partner]
    force(search, b, move.assignment, _moving_up(move))
    if move.choice != NONE:
        prefer_resources_of(search, b, competitor)
    pulled = 0
    while b != NONE and search.chain_states[b].position > cursor:
        force(search, b, move.assignment, _moving_up(move))
        _slide(search, search.chain_states[b].position + pulled, cursor)
        b, pulled = data.chains[b].previous, pulled + 1


@kernel
def _insert_later(search: TabuSearch, move: Move) -> None:
    """Move the chain at the cursor behind the partner, with its later chains that it would pass."""
    data, order, cursor = search.data, search.trial.order, search.state[0].cursor
    b, competitor = order[cursor], order[move.partner]
    force(search, competitor, move.assignment, _moving_up(move))
    force(search, b, move.assignment, move.timing)
    if move.choice != NONE:
        prefer_resources_of(search, b, competitor)
    pushed = 0
    while b != NONE and search.chain_states[b].position < move.partner:
        force(search, b, move.assignment, move.timing)
        _slide(search, search.chain_states[b].position - pushed, move.partner)
        b, pushed = data.chains[b].next, pushed + 1


@kernel
def _restore_case_order(search: TabuSearch, case: int) -> None:
    """Sort a case's chains into their own order, within the positions that they now have."""
    data, order = search.data, search.trial.order
    first, end = search.state[0].cursor, search.trial_state[0].reordered_until + 1
    b = len(data.chains)
    for position in range(first, end):
        if data.chains[order[position]].case == case:
            b = min(b, order[position])
    for position in range(first, end):
        if data.chains[order[position]].case == case:
            order[position], b = b, data.chains[b].next


@kernel
def _swap(search: TabuSearch, move: Move) -> None:
    """Exchange the places of two chains and of the `choice` pairs of chains that follow them."""
    data, order, trial = search.data, search.trial.order, search.trial_state[0]
    a, b = order[search.state[0].cursor], order[move.partner]
    cases = data.chains[a].case, data.chains[b].case
    for _ in range(move.choice + 1):
        if NONE in (a, b):
            break
        first, second = search.chain_states[a].position, search.chain_states[b].position
        order[first], order[second] = b, a
        trial.reordered_until = max(trial.reordered_until, first, second)
        for one, other in ((a, b), (b, a)):
            force(search, one, move.assignment, _moving_up(move))
            prefer_resources_of(search, one, other)
        a, b = data.chains[a].next, data.chains[b].next
    for case in cases:
        _restore_case_order(search, case)


@kernel
def make_move(search: TabuSearch, move: Move) -> None:
    b = search.trial.order[search.state[0].cursor]
    if move.kind == INSERT_EARLIER:
        _insert_earlier(search, move)
    elif move.kind == INSERT_LATER:
        _insert_later(search, move)
    elif move.kind == SWAP:
        _swap(search, move)
    else:
        force(search, b, move.assignment, move.timing)
    if move.kind == REASSIGN:
        prefer_resource(search, move.partner, move.choice)
    elif move.kind == REBATCH:
        search.trial.steps[move.partner].preferred_batch = move.choice
    elif move.kind == TIGHTEN:
        search.trial.steps[move.partner].not_before = move.choice
    elif move.kind == DROP:
        search.trial.chains[b].skip = True
