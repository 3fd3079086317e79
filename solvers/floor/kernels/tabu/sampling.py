"""Drawing a move at the cursor that is likely to change something."""

from solvers.floor.kernels.records import FOREVER, NONE, Row
from solvers.floor.kernels.rng import below
from solvers.floor.kernels.tabu.records import (
    AS_EARLY_AS_POSSIBLE,
    AS_PUBLISHED,
    DROP,
    NO_EARLIER,
    PUBLISHED_RESOURCES,
    PULL,
    REASSIGN,
    REBATCH,
    SAME_RESOURCES,
    SOONEST_RESOURCES,
    SWAP,
    TIGHTEN,
    WITHOUT_WAITS,
    Move,
    Search,
)
from solvers.floor.kernels.tabu.trials import ready_at
from solvers.jit import kernel

_FURTHEST_RIVAL = 96


@kernel
def _compete(search: Search, a: int, b: int) -> bool:
    """Whether it could matter which of two blocks goes first."""
    blocks, nodes = search.floor.blocks, search.nodes
    differ = blocks[a].case != blocks[b].case and nodes[a].kind != nodes[b].kind
    return bool(differ and nodes[a].resources & nodes[b].resources)


@kernel
def _rival(search: Search, b: int, kind: int) -> int:
    """The position of a later block that competes with this one; a near one is more likely."""
    floor, walk, order = search.floor, search.walk[0], search.current.order
    if walk.placed < len(order) and kind in (PULL, SWAP) and below(walk, 3) == 0:
        out: int = walk.placed + below(walk, len(order) - walk.placed)
        return out if _compete(search, b, order[out]) else NONE
    found, ends = NONE, search.current.blocks[b].end + floor.rules[0].longest_changeover
    passes = below(walk, 2 << below(walk, 4))
    for position in range(walk.cursor + 1, min(walk.placed, walk.cursor + _FURTHEST_RIVAL)):
        other = order[position]
        if _compete(search, b, other) and ready_at(search, other) <= ends:
            found, passes = position, passes - 1
            if passes < 0:
                break
    return found


@kernel
def _other_resource(search: Search, block: Row) -> tuple[int, int]:
    floor, walk = search.floor, search.walk[0]
    if block.first_slot == block.end_slot:
        return NONE, NONE
    k = block.first_slot + below(walk, block.end_slot - block.first_slot)
    slot, step = floor.slots[k], floor.steps[floor.slots[k].step]
    if slot.end_option - slot.first_option < 2 or step.started or step.frozen:
        return NONE, NONE
    resource = floor.options[
        slot.first_option + below(walk, slot.end_option - slot.first_option - 1)
    ].resource
    if resource == search.current.slots[k].resource:
        resource = floor.options[slot.end_option - 1].resource
    return k, resource


@kernel
def _other_batch(search: Search, block: Row) -> tuple[int, int]:
    floor = search.floor
    for s in range(block.first_step, block.end_step):
        drawn = search.current.steps[s].batch
        if drawn != NONE:
            batch = below(search.walk[0], len(floor.batches))
            if batch != drawn and floor.batches[batch].tracer == floor.steps[s].tracer:
                return s, batch
    return NONE, NONE


@kernel
def _slack(search: Search, s: int) -> int:
    """How much later the step could end before a step after it has to move."""
    floor, steps = search.floor, search.current.steps
    slack = FOREVER
    for later in range(s + 1, floor.cases[floor.steps[s].case].end_step):
        step = floor.steps[later]
        for link in range(step.first_link, step.end_link):
            if later - floor.links[link] == s:
                slack = min(slack, steps[later].start - step.min_wait - steps[s].end)
    return slack


@kernel
def _later_start(search: Search, b: int) -> tuple[int, int]:
    """A step, and a start that closes the wait after it or the gap before a rival."""
    walk, block, current = search.walk[0], search.floor.blocks[b], search.current
    s = block.first_step + below(walk, block.end_step - block.first_step)
    slack = _slack(search, s)
    for position in range(walk.cursor + 1, min(walk.placed, walk.cursor + _FURTHEST_RIVAL)):
        other = current.order[position]
        gap = current.blocks[other].start - current.steps[s].end
        if search.nodes[other].resources & search.nodes[b].resources and gap > 0 and below(walk, 2):
            slack = min(slack, gap)
            break
    movable = not search.floor.steps[s].started
    return (s, current.steps[s].start + slack) if movable and 0 < slack < FOREVER else (NONE, NONE)


@kernel
def _reaction(search: Search) -> tuple[int, int]:
    rules, walk = search.floor.rules[0], search.walk[0]
    assignment = SOONEST_RESOURCES if below(walk, 2) else SAME_RESOURCES
    timing = AS_EARLY_AS_POSSIBLE
    if rules.shift > 0 and below(walk, 3) == 0:
        timing = AS_PUBLISHED
    elif below(walk, 100) < walk.promptness:
        timing = WITHOUT_WAITS
    elif rules.shift + rules.waiting + rules.idle > 0 and below(walk, 4) == 0:
        timing = NO_EARLIER
    if rules.reassign > 0 and below(walk, 6) == 0:
        assignment = PUBLISHED_RESOURCES
    return assignment, timing


@kernel
def draw_move(search: Search) -> Move:
    """Its `partner` is NONE if that kind of move has nothing to work on here."""
    walk = search.walk[0]
    b, kind = search.current.order[walk.cursor], search.odds[below(walk, len(search.odds))]
    block = search.floor.blocks[b]
    partner, choice = walk.cursor, NONE
    if kind <= SWAP:
        partner = _rival(search, b, kind)
        choice = below(walk, 3) ** 2 if kind == SWAP else below(walk, 2) - 1
    elif kind == REASSIGN:
        partner, choice = _other_resource(search, block)
    elif kind == REBATCH:
        partner, choice = _other_batch(search, block)
    elif kind == TIGHTEN:
        partner, choice = _later_start(search, b)
    elif kind == DROP and (block.previous != NONE or walk.placed == len(search.current.order)):
        partner = NONE
    assignment, timing = _reaction(search)
    return Move(kind, partner, choice, assignment, timing)
