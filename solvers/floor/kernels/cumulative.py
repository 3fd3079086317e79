"""The timeline of a resource with several units: a step function, in the same rows as a lane.

A row says that from the moment `end` on, `key` units are taken, `start` of them by outages. Each
use adds two rows, even where rows for those moments exist, so that taking it away is exact.
"""

from solvers.floor.kernels.records import FOREVER, NONE, Row, Table
from solvers.floor.kernels.unary import close_row, first_ending_after, open_row
from solvers.jit import kernel


@kernel
def pool_gap(pool: Row, uses: Table, start: int, seconds: int, reach: int) -> int:
    i = max(first_ending_after(pool, uses, start) - 1, pool.first_use)
    while i < pool.end_use - 1 and uses[i].end < max(start + seconds, reach):
        if uses[i].key >= pool.capacity:
            start = max(start, uses[i + 1].end)
        i += 1
    return min(start, FOREVER)


@kernel
def _add_row(pool: Row, uses: Table, moment: int) -> None:
    i = open_row(pool, uses, moment)
    first = i == pool.first_use
    uses[i].key = 0 if first else uses[i - 1].key
    uses[i].start = 0 if first else uses[i - 1].start
    uses[i].end = moment


@kernel
def _raise(pool: Row, uses: Table, span: tuple[int, int], taken: int, down: int) -> None:
    i = first_ending_after(pool, uses, span[1] - 1) - 1
    while i >= pool.first_use and uses[i].end >= span[0]:
        uses[i].key += taken
        uses[i].start += down
        i -= 1


@kernel
def pool_add(pool: Row, uses: Table, span: tuple[int, int], taken: int, down: int) -> None:
    _add_row(pool, uses, span[0])
    _add_row(pool, uses, span[1])
    _raise(pool, uses, span, taken, down)


@kernel
def pool_remove(pool: Row, uses: Table, start: int, end: int) -> None:
    _raise(pool, uses, (start, end), -1, 0)
    close_row(pool, uses, first_ending_after(pool, uses, end) - 1)
    close_row(pool, uses, first_ending_after(pool, uses, start) - 1)


@kernel
def pool_idle(pool: Row, uses: Table) -> int:
    idle, busy_until = 0, NONE
    for i in range(pool.first_use, pool.end_use - 1):
        if uses[i].key > uses[i].start:
            if busy_until != NONE:
                idle += uses[i].end - busy_until
            busy_until = uses[i + 1].end
    return idle
