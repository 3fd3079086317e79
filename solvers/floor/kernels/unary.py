"""The timeline of a unary resource: its uses in order of their ends.

The uses of started steps may overlap. None starts after now, so nothing is fitted among them.
"""

from solvers.floor.kernels.records import BY_NOTHING, FOREVER, Array, Row
from solvers.jit import kernel


@kernel
def changeover(resource: Row, pairs: Array, before: int, after: int) -> int:
    if resource.changeover_by == BY_NOTHING:
        return 0
    seconds: int = 0 if before == after else resource.changeover
    for p in range(resource.first_pair, resource.end_pair):
        if pairs[p].before == before and pairs[p].after == after:
            seconds = pairs[p].seconds
    return seconds


@kernel
def first_ending_after(resource: Row, uses: Array, moment: int) -> int:
    """Searches from the back, since chains are placed roughly in order of time."""
    low: int = resource.first_use
    high: int = resource.end_use
    stride = 8
    while high - stride > low and uses[high - stride].end > moment:
        high -= stride
    while high > low and uses[high - 1].end > moment:
        high -= 1
    return high


@kernel
def unary_gap(
    resource: Row, uses: Array, pairs: Array, start: int, need: tuple[int, int, int]
) -> int:
    """The first start from `start` on at which `need` fits, changeovers included, or FOREVER.

    `need` is the use's least duration, its earliest end, and its changeover key.
    """
    seconds, min_end, key = need
    if resource.end_use > resource.first_use and uses[resource.end_use - 1].end == FOREVER:
        return FOREVER  # A hold has begun, and its chain has not yet said when it ends.
    i = first_ending_after(resource, uses, start)
    while True:
        if i > resource.first_use:
            start = max(start, uses[i - 1].end + changeover(resource, pairs, uses[i - 1].key, key))
        if i == resource.end_use:
            return min(start, FOREVER)
        end = max(start + seconds, min_end)
        if (
            end <= uses[i].start
            and end + changeover(resource, pairs, key, uses[i].key) <= uses[i].start
        ):
            return start
        i += 1


@kernel
def insert_row(resource: Row, uses: Array, end: int) -> int:
    """Free the row after those that end by `end`, and return its number."""
    i: int = resource.end_use
    while i > resource.first_use and uses[i - 1].end > end:
        uses[i] = uses[i - 1]
        i -= 1
    resource.end_use += 1
    return i


@kernel
def delete_row(resource: Row, uses: Array, row: int) -> None:
    resource.end_use -= 1
    for i in range(row, resource.end_use):
        uses[i] = uses[i + 1]


@kernel
def unary_add(resource: Row, uses: Array, start: int, end: int, key: int) -> None:
    use = uses[insert_row(resource, uses, end)]
    use.start, use.end, use.key = start, end, key


@kernel
def unary_remove(resource: Row, uses: Array, start: int, end: int, key: int) -> None:
    i = resource.end_use - 1
    while uses[i].end != end or uses[i].start != start or uses[i].key != key:
        i -= 1
    delete_row(resource, uses, i)


@kernel
def unary_idle(resource: Row, uses: Array) -> int:
    idle, busy_from = 0, FOREVER
    for i in range(resource.end_use - 1, resource.first_use - 1, -1):
        if uses[i].start == uses[i].end:
            continue
        if uses[i].end < busy_from < FOREVER:
            idle += busy_from - uses[i].end
        busy_from = min(busy_from, uses[i].start)
    return idle
