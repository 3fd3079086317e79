"""Each iteration takes one step off a critical path and inserts it where it does least harm.

A move is judged by the longest way through the step in its new place, which the present heads and
tails give without working out the schedule. They also show which places can make no cycle.
"""

from typing import NamedTuple

from solvers.floor.kernels.job_shop.graph import (
    Shop,
    case_ready,
    case_tail,
    move_task,
    seconds,
    work_out_times,
)
from solvers.floor.kernels.records import FOREVER, NONE
from solvers.floor.kernels.rng import below
from solvers.jit import entry, kernel

_WEIGHT_OF_WORK = 0.3
_SHORTEST_TENURE = 5
_TENURE_PER_STEP = 3


class Insertion(NamedTuple):
    worth: float
    """Lower is better."""
    task: int
    option: int
    previous: int


@kernel
def _line_up(shop: Shop, t: int, resource: int) -> int:
    """Write out the queue as it would be without the task. Returns its length."""
    count, other, free, passed = 0, shop.queues[resource].first, shop.queues[resource].ready, False
    gap = 0
    while other != NONE:
        if other == t:
            passed, gap = True, count
        else:
            start = max(free, case_ready(shop, other)) if passed else shop.tasks[other].head
            place, free = shop.line[count], start + seconds(shop, other)
            place.task, place.end, place.tail = other, free, shop.tasks[other].tail
            count += 1
        other = shop.tasks[other].next
    for i in range(gap - 1, -1, -1):
        other, behind = shop.line[i].task, shop.line[i + 1].tail if i + 1 < count else 0
        shop.line[i].tail = seconds(shop, other) + max(behind, case_tail(shop, other))
    return count


@kernel
def _best_place(shop: Shop, t: int, option: int) -> tuple[int, int]:
    """The longest way through the task at its best place in a queue, and whom it follows there."""
    task, resource = shop.tasks[t], shop.options[option].resource
    count, ready, rest = _line_up(shop, t, resource), case_ready(shop, t), case_tail(shop, t)
    shortest, best, ties = FOREVER, NONE, 0
    free, previous = shop.queues[resource].ready, NONE
    for i in range(count + 1):
        other = shop.line[i].task if i < count else NONE
        may_lead = other != NONE and shop.tasks[other].tail > rest
        may_follow = other == NONE or shop.tasks[other].head + seconds(shop, other) > ready
        if (may_follow or not may_lead) and (option, previous) != (task.option, task.previous):
            behind = shop.line[i].tail if i < count else 0
            way = max(ready, free) + shop.options[option].seconds + max(rest, behind)
            ties = 1 if way < shortest else ties + (way == shortest)
            if way <= shortest and (ties == 1 or below(shop.state[0], ties) == 0):
                shortest, best = way, previous
        if may_follow and not may_lead:
            break
        free, previous = shop.line[i].end, other
    return shortest, best


@kernel
def _best_insertion(shop: Shop, t: int, best: Insertion) -> Insertion:
    state, task = shop.state[0], shop.tasks[t]
    for option in range(task.first_option, task.end_option):
        way, previous = _best_place(shop, t, option)
        allowed = shop.options[option].tabu_until <= state.iteration
        if way < FOREVER and allowed:
            # A slower resource may end the path sooner, and still leave more work for the rest.
            more_work = shop.options[option].seconds - seconds(shop, t)
            worth = way + _WEIGHT_OF_WORK * more_work + below(state, 1000) / 1000
            if worth < best.worth:
                best = Insertion(worth, t, option, previous)
    return best


@kernel
def _first_on_a_critical_path(shop: Shop) -> int:
    state, first, ties = shop.state[0], NONE, 0
    for t in range(len(shop.tasks)):
        task = shop.tasks[t]
        released = max(task.release, shop.queues[shop.options[task.option].resource].ready)
        if task.head == released and task.head + task.tail == state.last_end:
            ties += 1
            first = t if below(state, ties) == 0 else first
    return first


@kernel
def _next_on_the_path(shop: Shop, t: int) -> int:
    task = shop.tasks[t]
    rest = task.tail - seconds(shop, t)
    by_resource = task.next != NONE and shop.tasks[task.next].tail == rest
    by_case = task.after != NONE and case_tail(shop, t) == rest
    if by_resource and by_case:
        by_case = below(shop.state[0], 2) == 0
    return int(task.after if by_case else task.next if by_resource else NONE)


@kernel
def _iterate(shop: Shop) -> None:
    state, best, length = shop.state[0], Insertion(float(FOREVER), NONE, NONE, NONE), 0
    t = _first_on_a_critical_path(shop)
    while t != NONE:
        best, t, length = _best_insertion(shop, t, best), _next_on_the_path(shop, t), length + 1
    state.iteration += 1
    if best.task != NONE:
        tenure = _SHORTEST_TENURE + below(state, _TENURE_PER_STEP * length)
        shop.options[shop.tasks[best.task].option].tabu_until = state.iteration + tenure
        move_task(shop, best.task, best.option, best.previous)
        work_out_times(shop)


@entry
def shorten(shop: Shop, iterations: int) -> None:
    state = shop.state[0]
    work_out_times(shop)
    for _ in range(iterations):
        _iterate(shop)
        if state.last_end <= state.best_end:
            state.best_end = state.last_end
            for t in range(len(shop.tasks)):
                task = shop.tasks[t]
                task.best_option, task.best_head = task.option, task.head
