"""The timeline of a cumulative resource: its load as a step function, in `USE` rows.

A row is a breakpoint: from the time `end` on, `key` units are taken, `start` of them by outages.
Each use adds two rows, even where those breakpoints exist, so that removing it is exact.
"""

from solvers.floor.kernels.records import FOREVER, NONE, Array, Row
from solvers.floor.kernels.unary import delete_row, first_ending_after, insert_row
from solvers.jit import kernel


@kernel
def cumulative_gap(resource: Row, uses: Array, start: int, seconds: int, min_end: int) -> int:
    i = max(first_ending_after(resource, uses, start) - 1, resource.first_use)
    while i < resource.end_use - 1 and uses[i].end < max(start + seconds, min_end):
        if uses[i].key >= resource.capacity:
            start = max(start, uses[i + 1].end)
        i += 1
    return min(start, FOREVER)


@kernel
def _add_breakpoint(resource: Row, uses: Array, moment: int) -> None:
    i = insert_row(resource, uses, moment)
    first = i == resource.first_use
    uses[i].key = 0 if first else uses[i - 1].key
    uses[i].start = 0 if first else uses[i - 1].start
    uses[i].end = moment


@kernel
def _add_load(resource: Row, uses: Array, span: tuple[int, int], taken: int, down: int) -> None:
    i = first_ending_after(resource, uses, span[1] - 1) - 1
    while i >= resource.first_use and uses[i].end >= span[0]:
        uses[i].key += taken
        uses[i].start += down
        i -= 1


@kernel
def cumulative_add(
    resource: Row, uses: Array, span: tuple[int, int], taken: int, down: int
) -> None:
    _add_breakpoint(resource, uses, span[0])
    _add_breakpoint(resource, uses, span[1])
    _add_load(resource, uses, span, taken, down)


@kernel
def cumulative_remove(resource: Row, uses: Array, start: int, end: int) -> None:
    _add_load(resource, uses, (start, end), -1, 0)
    delete_row(resource, uses, first_ending_after(resource, uses, end) - 1)
    delete_row(resource, uses, first_ending_after(resource, uses, start) - 1)


@kernel
def cumulative_idle(resource: Row, uses: Array) -> int:
    idle, busy_until = 0, NONE
    for i in range(resource.first_use, resource.end_use - 1):
        if uses[i].key > uses[i].start:
            if busy_until != NONE:
                idle += uses[i].end - busy_until
            busy_until = uses[i + 1].end
    return idle
