"""The disjunctive graph of a flexible job shop: each operation follows one of its job, and one on
its machine.

A job is a case, a machine is a unary resource, and an operation is a step that may move. `t` is the
row number of an operation. The other conventions are those of ../records.py.
"""

from typing import NamedTuple

from solvers.floor.kernels.records import NONE, Array, record
from solvers.jit import by_reference, kernel

OPERATION = record(
    job_previous=int,  # The operation before it in its job, or NONE.
    job_next=int,  # The one after it, or NONE.
    release=int,  # Its earliest start, apart from other operations.
    wait=int,  # The least time from the end of `job_previous` to its start.
    first_option=int,  # The machines that it may take, in `options`.
    end_option=int,
    option=int,  # The one that it has now.
    machine_previous=int,  # The operation before it on that machine, or NONE.
    machine_next=int,  # The one after it, or NONE.
    head=int,  # Its earliest start in the present graph.
    tail=int,  # The duration of the longest path from its start to the last end.
    pending=int,  # During a topological sort, how many of its predecessors are still to come.
    best_option=int,  # Its option in the best schedule.
    best_head=int,  # Its start in the best schedule.
)
OPTION = record(
    resource=int,  # The machine.
    seconds=int,  # The operation's length on it.
    tabu_until=int,  # The first iteration in which a move may choose this option again.
)
MACHINE = record(
    first=int,  # Its first operation, or NONE.
    ready=int,  # When it is open, and free of started and frozen steps.
)
SEQUENCE_ENTRY = record(
    operation=int,  # One that stays on the machine while another is taken off.
    end=int,  # Its earliest end without that other one.
    tail=int,  # Its tail without that other one.
)
STATE = record(
    rng=int,  # The state of the random number generator.
    iteration=int,  # How many have been done.
    makespan=int,  # The time at which the present schedule ends.
    best_makespan=int,  # The same for the best schedule; FOREVER before the first iteration.
)


@by_reference
class JobShop(NamedTuple):
    """A flexible job shop, and the state of the search on it."""

    state: Array
    """One row of `STATE`."""
    operations: Array
    options: Array
    machines: Array
    """Numbered as the resources are."""
    topological_order: Array
    """The operations, each after all that it must follow."""
    sequence: Array
    """Rows of `SEQUENCE_ENTRY`: working space for one machine's sequence."""


@kernel
def seconds(shop: JobShop, t: int) -> int:
    length: int = shop.options[shop.operations[t].option].seconds
    return length


@kernel
def earliest_end(shop: JobShop, t: int) -> int:
    head: int = shop.operations[t].head
    return head + seconds(shop, t)


@kernel
def job_ready(shop: JobShop, t: int) -> int:
    operation = shop.operations[t]
    ready: int = operation.release
    if operation.job_previous != NONE:
        ready = max(ready, earliest_end(shop, operation.job_previous) + operation.wait)
    return ready


@kernel
def job_tail(shop: JobShop, t: int) -> int:
    job_next = shop.operations[t].job_next
    if job_next == NONE:
        return 0
    return int(shop.operations[job_next].wait + shop.operations[job_next].tail)


@kernel
def _update_heads(shop: JobShop) -> None:
    operations, count = shop.operations, 0
    for t in range(len(operations)):
        operations[t].pending = 0
        for predecessor in (operations[t].job_previous, operations[t].machine_previous):
            if predecessor != NONE:
                operations[t].pending += 1
        if operations[t].pending == 0:
            shop.topological_order[count] = t
            count += 1
    for i in range(len(operations)):
        t = shop.topological_order[i]
        operation = operations[t]
        free = shop.machines[shop.options[operation.option].resource].ready
        if operation.machine_previous != NONE:
            free = earliest_end(shop, operation.machine_previous)
        operation.head = max(free, job_ready(shop, t))
        for follower in (operation.job_next, operation.machine_next):
            if follower != NONE:
                operations[follower].pending -= 1
                if operations[follower].pending == 0:
                    shop.topological_order[count] = follower
                    count += 1


@kernel
def update_heads_and_tails(shop: JobShop) -> None:
    _update_heads(shop)
    makespan = 0
    for i in range(len(shop.operations) - 1, -1, -1):
        t = shop.topological_order[i]
        operation = shop.operations[t]
        behind = (
            0 if operation.machine_next == NONE else shop.operations[operation.machine_next].tail
        )
        operation.tail = seconds(shop, t) + max(behind, job_tail(shop, t))
        makespan = max(makespan, operation.head + operation.tail)
    shop.state[0].makespan = makespan


@kernel
def move_operation(shop: JobShop, t: int, option: int, machine_previous: int) -> None:
    """Move it to the option's machine, behind `machine_previous`, or first if that is NONE."""
    operations, operation = shop.operations, shop.operations[t]
    if operation.machine_previous == NONE:
        shop.machines[shop.options[operation.option].resource].first = operation.machine_next
    else:
        operations[operation.machine_previous].machine_next = operation.machine_next
    if operation.machine_next != NONE:
        operations[operation.machine_next].machine_previous = operation.machine_previous
    machine = shop.machines[shop.options[option].resource]
    operation.option, operation.machine_previous = option, machine_previous
    if machine_previous == NONE:
        operation.machine_next, machine.first = machine.first, t
    else:
        operation.machine_next = operations[machine_previous].machine_next
        operations[machine_previous].machine_next = t
    if operation.machine_next != NONE:
        operations[operation.machine_next].machine_previous = t
