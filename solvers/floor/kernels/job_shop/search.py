"""Each iteration takes one operation off a critical path and inserts it at its best place.

A move is judged by the longest path through the operation in its new place, which the present heads
and tails give without a new schedule. They also show which places cannot make a cycle.
"""

from typing import NamedTuple

from solvers.floor.kernels.job_shop.graph import (
    JobShop,
    earliest_end,
    job_ready,
    job_tail,
    move_operation,
    seconds,
    update_heads_and_tails,
)
from solvers.floor.kernels.records import FOREVER, NONE
from solvers.floor.kernels.rng import random_below
from solvers.jit import entry, kernel

_WEIGHT_OF_WORK = 0.3
"""What a second more of processing time counts for, beside a second more of path."""
_SHORTEST_TENURE = 5
_TENURE_PER_STEP = 3


class Insertion(NamedTuple):
    """A move: an operation, its new option, and the operation to put it behind (NONE for first)."""

    estimate: float
    """Of the longest path through the operation, plus a charge for work. Lower is better."""
    operation: int
    option: int
    machine_previous: int


@kernel
def _write_sequence(shop: JobShop, t: int, resource: int) -> int:
    """Write out the machine's sequence as it would be without the operation. Returns its length."""
    count = 0
    other = shop.machines[resource].first
    free = shop.machines[resource].ready
    passed = False
    gap = 0
    while other != NONE:
        if other == t:
            passed, gap = True, count
        else:
            start = max(free, job_ready(shop, other)) if passed else shop.operations[other].head
            place, free = shop.sequence[count], start + seconds(shop, other)
            place.operation, place.end, place.tail = other, free, shop.operations[other].tail
            count += 1
        other = shop.operations[other].machine_next
    for i in range(gap - 1, -1, -1):
        other = shop.sequence[i].operation
        behind = shop.sequence[i + 1].tail if i + 1 < count else 0
        shop.sequence[i].tail = seconds(shop, other) + max(behind, job_tail(shop, other))
    return count


@kernel
def _best_place(shop: JobShop, t: int, option: int) -> tuple[int, int]:
    """The longest path through the operation at its best place on a machine, and its predecessor
    there.
    """
    operation, resource = shop.operations[t], shop.options[option].resource
    count, ready, rest = _write_sequence(shop, t, resource), job_ready(shop, t), job_tail(shop, t)
    shortest, best, ties = FOREVER, NONE, 0
    free, machine_previous = shop.machines[resource].ready, NONE
    for i in range(count + 1):
        other = shop.sequence[i].operation if i < count else NONE
        may_lead = other != NONE and shop.operations[other].tail > rest
        may_follow = other == NONE or earliest_end(shop, other) > ready
        is_a_move = (option, machine_previous) != (operation.option, operation.machine_previous)
        if (may_follow or not may_lead) and is_a_move:
            behind = shop.sequence[i].tail if i < count else 0
            path = max(ready, free) + shop.options[option].seconds + max(rest, behind)
            if path < shortest:
                ties = 1
            elif path == shortest:
                ties += 1
            if path <= shortest and (ties == 1 or random_below(shop.state[0], ties) == 0):
                shortest, best = path, machine_previous
        if may_follow and not may_lead:
            break
        free, machine_previous = shop.sequence[i].end, other
    return shortest, best


@kernel
def _best_insertion(shop: JobShop, t: int, best: Insertion) -> Insertion:
    state, operation = shop.state[0], shop.operations[t]
    for option in range(operation.first_option, operation.end_option):
        path, machine_previous = _best_place(shop, t, option)
        allowed = shop.options[option].tabu_until <= state.iteration
        if path < FOREVER and allowed:
            # A slower resource may end the path sooner, and still leave more work for the rest.
            more_work = shop.options[option].seconds - seconds(shop, t)
            estimate = path + _WEIGHT_OF_WORK * more_work + random_below(state, 1000) / 1000
            if estimate < best.estimate:
                best = Insertion(estimate, t, option, machine_previous)
    return best


@kernel
def _first_on_a_critical_path(shop: JobShop) -> int:
    state, first, ties = shop.state[0], NONE, 0
    for t in range(len(shop.operations)):
        operation = shop.operations[t]
        released = max(
            operation.release, shop.machines[shop.options[operation.option].resource].ready
        )
        if operation.head == released and operation.head + operation.tail == state.makespan:
            ties += 1
            first = t if random_below(state, ties) == 0 else first
    return first


@kernel
def _next_on_the_path(shop: JobShop, t: int) -> int:
    operation = shop.operations[t]
    rest = operation.tail - seconds(shop, t)
    by_machine = (
        operation.machine_next != NONE and shop.operations[operation.machine_next].tail == rest
    )
    by_job = operation.job_next != NONE and job_tail(shop, t) == rest
    if by_machine and by_job:
        by_job = random_below(shop.state[0], 2) == 0
    return int(operation.job_next if by_job else operation.machine_next if by_machine else NONE)


@kernel
def _iterate(shop: JobShop) -> None:
    state, best, length = shop.state[0], Insertion(float(FOREVER), NONE, NONE, NONE), 0
    t = _first_on_a_critical_path(shop)
    while t != NONE:
        best, t, length = _best_insertion(shop, t, best), _next_on_the_path(shop, t), length + 1
    state.iteration += 1
    if best.operation != NONE:
        tenure = _SHORTEST_TENURE + random_below(state, _TENURE_PER_STEP * length)
        shop.options[shop.operations[best.operation].option].tabu_until = state.iteration + tenure
        move_operation(shop, best.operation, best.option, best.machine_previous)
        update_heads_and_tails(shop)


@entry
def reduce_makespan(shop: JobShop, iterations: int) -> None:
    """Run that many iterations, and record the best schedule in the operations."""
    state = shop.state[0]
    update_heads_and_tails(shop)
    for _ in range(iterations):
        _iterate(shop)
        if state.makespan <= state.best_makespan:
            state.best_makespan = state.makespan
            for t in range(len(shop.operations)):
                operation = shop.operations[t]
                operation.best_option, operation.best_head = operation.option, operation.head
