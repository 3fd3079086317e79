"""Finding a gap on a resource of either kind, and allocating and deallocating chains.

A `need` is a use's least duration, its earliest end, and its changeover key.
"""

from solvers.floor.kernels.cumulative import cumulative_add, cumulative_gap, cumulative_remove
from solvers.floor.kernels.records import (
    BY_CASE,
    BY_FAMILY,
    BY_ROOM,
    FOREVER,
    NONE,
    Array,
    ProblemData,
    Row,
    Solution,
)
from solvers.floor.kernels.unary import unary_add, unary_gap, unary_remove
from solvers.jit import kernel


@kernel
def changeover_key(data: ProblemData, solution: Solution, step: Row, resource: Row) -> int:
    """What the resource's changeover compares."""
    key: int = NONE
    if resource.changeover_by == BY_FAMILY:
        key = step.family
    elif resource.changeover_by == BY_CASE:
        key = data.cases[step.case].key
    elif resource.changeover_by == BY_ROOM and step.room_requirement != NONE:
        key = solution.requirements[step.room_requirement].resource
    return key


@kernel
def open_from(resource: Row, windows: Array, start: int, seconds: int, min_end: int) -> int:
    for w in range(resource.first_window, resource.end_window):
        opens: int = max(start, windows[w].opens)
        if max(opens + seconds, min_end) <= windows[w].limit:
            return opens
    return FOREVER


@kernel
def first_gap(data: ProblemData, resource: Row, start: int, need: tuple[int, int, int]) -> int:
    """The first start from `start` on at which the resource is open and free, or FOREVER."""
    seconds, min_end, _ = need
    while True:
        if resource.capacity == 1:
            free = unary_gap(resource, data.uses, data.pairs, start, need)
        else:
            free = cumulative_gap(resource, data.uses, start, seconds, min_end)
        start = open_from(resource, data.windows, free, seconds, min_end)
        if start in (free, FOREVER):
            return start


@kernel
def first_unreserved(
    data: ProblemData, resource: Row, group: int, start: int, need: tuple[int, int]
) -> int:
    seconds, min_end = need
    for row in range(resource.first_reservation, resource.end_reservation):
        reservation = data.reservations[row]
        if reservation.start >= max(start + seconds, min_end):
            break
        if reservation.group != group and start < reservation.end:
            start = reservation.end
    return start


@kernel
def first_gap_for(
    data: ProblemData, case: Row, resource: Row, start: int, need: tuple[int, int, int]
) -> int:
    """As `first_gap`, and outside the reservations of other groups."""
    while True:
        free = first_gap(data, resource, start, need)
        if (
            resource.first_reservation == resource.end_reservation
            or case.privileged
            or free == FOREVER
        ):
            return free
        start = first_unreserved(data, resource, case.group, free, (need[0], need[1]))
        if start == free:
            return start


@kernel
def overtime(resource: Row, windows: Array, start: int, end: int) -> int:
    closes = FOREVER
    for w in range(resource.first_window, resource.end_window):
        if windows[w].opens > start:
            break
        closes = windows[w].closes
    return max(0, end - max(start, closes))


@kernel
def add_use(resource: Row, uses: Array, start: int, end: int, key: int) -> None:
    if resource.capacity == 1:
        unary_add(resource, uses, start, end, key)
    else:
        cumulative_add(resource, uses, (start, end), 1, 0)


@kernel
def remove_use(resource: Row, uses: Array, start: int, end: int, key: int) -> None:
    if resource.capacity == 1:
        unary_remove(resource, uses, start, end, key)
    else:
        cumulative_remove(resource, uses, start, end)


@kernel
def allocate(data: ProblemData, requirement: Row, use: Row) -> None:
    """Enter a use in its timeline. For a begun hold it replaces the use that lasts FOREVER."""
    resource = data.resources[use.resource]
    if requirement.begun:
        remove_use(resource, data.uses, use.start, FOREVER, use.key)
    add_use(resource, data.uses, use.start, use.end, use.key)
    requirement.allocated = True


@kernel
def deallocate(data: ProblemData, requirement: Row, use: Row) -> None:
    if requirement.allocated:
        resource = data.resources[use.resource]
        remove_use(resource, data.uses, use.start, use.end, use.key)
        if requirement.begun:
            add_use(resource, data.uses, use.start, FOREVER, use.key)
        requirement.allocated = False


@kernel
def draw_dose(data: ProblemData, step: Row, placement: Row) -> None:
    if placement.batch != NONE:
        data.batches[placement.batch].left -= placement.becquerels
        step.drawn = True


@kernel
def allocate_chain(data: ProblemData, solution: Solution, b: int) -> None:
    """Allocate a chain at the times and on the resources that the solution has for it."""
    chain, placed = data.chains[b], solution.chains[b].placed
    for k in range(chain.first_requirement, chain.end_requirement):
        requirement = data.requirements[k]
        if requirement.begun or (placed and not data.steps[requirement.step].started):
            allocate(data, requirement, solution.requirements[k])
    for s in range(chain.first_step, chain.end_step):
        if placed and not data.steps[s].started:
            data.steps[s].allocated = True
            draw_dose(data, data.steps[s], solution.steps[s])


@kernel
def deallocate_chain(data: ProblemData, solution: Solution, b: int) -> None:
    """Remove whatever is allocated of a chain, and return its doses to their batches."""
    chain = data.chains[b]
    for k in range(chain.first_requirement, chain.end_requirement):
        deallocate(data, data.requirements[k], solution.requirements[k])
    for s in range(chain.first_step, chain.end_step):
        data.steps[s].allocated = False
        if data.steps[s].drawn:
            data.batches[solution.steps[s].batch].left += solution.steps[s].becquerels
            data.steps[s].drawn = False
