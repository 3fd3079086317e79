"""What a block asks for when a trial places it again."""

from solvers.floor.kernels.records import NONE, Draft, Floor
from solvers.floor.kernels.tabu.records import (
    AS_PUBLISHED,
    NO_EARLIER,
    PUBLISHED_RESOURCES,
    SAME_RESOURCES,
    WITHOUT_WAITS,
    Search,
)
from solvers.jit import kernel


@kernel
def copy_block(floor: Floor, source: Draft, target: Draft, b: int) -> None:
    block = floor.blocks[b]
    target.blocks[b] = source.blocks[b]
    for s in range(block.first_step, block.end_step):
        target.steps[s] = source.steps[s]
    for k in range(block.first_slot, block.end_slot):
        target.slots[k] = source.slots[k]


@kernel
def _wish_for_step(search: Search, s: int, assignment: int, timing: int) -> None:
    step, at = search.floor.steps[s], search.trial.steps[s]
    if step.frozen:
        assignment = SAME_RESOURCES
    at.not_before = at.start if timing == NO_EARLIER else step.published * (timing == AS_PUBLISHED)
    at.wanted_batch = at.batch if assignment == SAME_RESOURCES else NONE
    for k in range(step.first_slot, step.end_slot):
        use = search.trial.slots[k]
        use.wanted = use.resource if assignment == SAME_RESOURCES else NONE
        if assignment == PUBLISHED_RESOURCES:
            use.wanted = search.floor.slots[k].published


@kernel
def touch(search: Search, b: int, assignment: int, timing: int) -> None:
    """Note that the trial changes the block, and set its wishes unless that is done already."""
    trial, node, block = search.trials[0], search.nodes[b], search.floor.blocks[b]
    if node.touched == trial.number:
        return
    node.touched = trial.number
    search.touched[trial.touched] = b
    trial.touched += 1
    placed = search.current.blocks[b].placed
    search.trial.blocks[b].prompt = timing == WITHOUT_WAITS
    for s in range(block.first_step, block.end_step):
        _wish_for_step(search, s, assignment if placed else NONE, timing if placed else NONE)


@kernel
def force(search: Search, b: int, assignment: int, timing: int) -> None:
    """Have the trial place the block again, whether or not anything disturbs it."""
    trial = search.trials[0]
    touch(search, b, assignment, timing)
    search.nodes[b].forced = trial.number
    trial.must_reach = max(trial.must_reach, search.nodes[b].position)


@kernel
def want_resource(search: Search, k: int, resource: int) -> None:
    """The block's other wishes give way where they lie in another zone."""
    floor, slots = search.floor, search.trial.slots
    block, zone = (
        floor.blocks[floor.steps[floor.slots[k].step].block],
        floor.resources[resource].zone,
    )
    for other in range(block.first_slot, block.end_slot if zone != NONE else 0):
        wanted = slots[other].wanted
        if wanted != NONE and floor.resources[wanted].zone not in (NONE, zone):
            slots[other].wanted = NONE
    slots[k].wanted = resource


@kernel
def want_resources_of(search: Search, b: int, rival: int) -> None:
    """Ask for each of the rival's resources that the block could use."""
    floor, current = search.floor, search.current
    block, other = floor.blocks[b], floor.blocks[rival]
    if not current.blocks[rival].placed:
        return
    for i in range(min(block.end_slot - block.first_slot, other.end_slot - other.first_slot)):
        slot = floor.slots[block.first_slot + i]
        resource = current.slots[other.first_slot + i].resource
        for o in range(slot.first_option, slot.end_option):
            if floor.options[o].resource == resource and not floor.steps[slot.step].frozen:
                want_resource(search, block.first_slot + i, resource)
