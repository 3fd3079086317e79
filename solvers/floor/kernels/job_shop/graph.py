"""The disjunctive graph: each step follows one of its case, and one on its resource."""

from typing import NamedTuple

from solvers.floor.kernels.records import NONE, Table, record
from solvers.jit import by_reference, kernel

TASK = record(
    whole="before after release wait first_option end_option option previous next "
    "head tail pending best_option best_head"
)
"""`before` and `after` are of its case, `previous` and `next` on its resource. `head` is its
earliest start, and `tail` the longest way from its start to the last end."""
CHOICE = record(whole="resource seconds tabu_until")
QUEUE = record(whole="first ready")
PLACE = record(whole="task end tail")
STATE = record(whole="random iteration last_end best_end")


@by_reference
class Shop(NamedTuple):
    state: Table
    tasks: Table
    options: Table
    queues: Table
    sorted: Table
    """The tasks, each after all that it must follow."""
    line: Table
    """Room to write out one queue."""


@kernel
def seconds(shop: Shop, t: int) -> int:
    length: int = shop.options[shop.tasks[t].option].seconds
    return length


@kernel
def case_ready(shop: Shop, t: int) -> int:
    task = shop.tasks[t]
    ready: int = task.release
    if task.before != NONE:
        ready = max(ready, shop.tasks[task.before].head + seconds(shop, task.before) + task.wait)
    return ready


@kernel
def case_tail(shop: Shop, t: int) -> int:
    after = shop.tasks[t].after
    return 0 if after == NONE else int(shop.tasks[after].wait + shop.tasks[after].tail)


@kernel
def _work_out_heads(shop: Shop) -> None:
    tasks, count = shop.tasks, 0
    for t in range(len(tasks)):
        tasks[t].pending = (tasks[t].before != NONE) + (tasks[t].previous != NONE)
        if tasks[t].pending == 0:
            shop.sorted[count] = t
            count += 1
    for i in range(len(tasks)):
        t = shop.sorted[i]
        task = tasks[t]
        free = shop.queues[shop.options[task.option].resource].ready
        if task.previous != NONE:
            free = tasks[task.previous].head + seconds(shop, task.previous)
        task.head = max(free, case_ready(shop, t))
        for follower in (task.after, task.next):
            if follower != NONE:
                tasks[follower].pending -= 1
                if tasks[follower].pending == 0:
                    shop.sorted[count] = follower
                    count += 1


@kernel
def work_out_times(shop: Shop) -> None:
    _work_out_heads(shop)
    last_end = 0
    for i in range(len(shop.tasks) - 1, -1, -1):
        t = shop.sorted[i]
        task = shop.tasks[t]
        behind = 0 if task.next == NONE else shop.tasks[task.next].tail
        task.tail = seconds(shop, t) + max(behind, case_tail(shop, t))
        last_end = max(last_end, task.head + task.tail)
    shop.state[0].last_end = last_end


@kernel
def move_task(shop: Shop, t: int, option: int, previous: int) -> None:
    """To the option's resource, behind `previous`, or first if that is NONE."""
    tasks, task = shop.tasks, shop.tasks[t]
    if task.previous == NONE:
        shop.queues[shop.options[task.option].resource].first = task.next
    else:
        tasks[task.previous].next = task.next
    if task.next != NONE:
        tasks[task.next].previous = task.previous
    queue = shop.queues[shop.options[option].resource]
    task.option, task.previous = option, previous
    if previous == NONE:
        task.next, queue.first = queue.first, t
    else:
        task.next, tasks[previous].next = tasks[previous].next, t
    if task.next != NONE:
        tasks[task.next].previous = t
