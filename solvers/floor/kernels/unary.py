"""The timeline of a resource of capacity 1: its uses in order of their ends.

Facts may overlap each other, but none starts after now, so nothing is ever fitted among them.
"""

from solvers.floor.kernels.records import BY_NOTHING, FOREVER, Row, Table
from solvers.jit import kernel


@kernel
def changeover(lane: Row, pairs: Table, before: int, after: int) -> int:
    if lane.changeover_by == BY_NOTHING:
        return 0
    seconds: int = 0 if before == after else lane.changeover
    for p in range(lane.first_pair, lane.end_pair):
        if pairs[p].before == before and pairs[p].after == after:
            seconds = pairs[p].seconds
    return seconds


@kernel
def first_ending_after(resource: Row, uses: Table, moment: int) -> int:
    """Searches from the back, since blocks are laid roughly in order of time."""
    low: int = resource.first_use
    high: int = resource.end_use
    stride = 8
    while high - stride > low and uses[high - stride].end > moment:
        high -= stride
    while high > low and uses[high - 1].end > moment:
        high -= 1
    return high


@kernel
def lane_gap(lane: Row, uses: Table, pairs: Table, start: int, need: tuple[int, int, int]) -> int:
    """The first start from `start` on with room for `need`: seconds, earliest end, and key."""
    seconds, reach, key = need
    if lane.end_use > lane.first_use and uses[lane.end_use - 1].end == FOREVER:
        return FOREVER  # A hold has begun, and its block has not yet said when it ends.
    i = first_ending_after(lane, uses, start)
    while True:
        if i > lane.first_use:
            start = max(start, uses[i - 1].end + changeover(lane, pairs, uses[i - 1].key, key))
        if i == lane.end_use:
            return min(start, FOREVER)
        end = max(start + seconds, reach)
        if (
            end <= uses[i].start
            and end + changeover(lane, pairs, key, uses[i].key) <= uses[i].start
        ):
            return start
        i += 1


@kernel
def open_row(resource: Row, uses: Table, end: int) -> int:
    """Make room for a row after those that end by `end`."""
    i: int = resource.end_use
    while i > resource.first_use and uses[i - 1].end > end:
        uses[i] = uses[i - 1]
        i -= 1
    resource.end_use += 1
    return i


@kernel
def close_row(resource: Row, uses: Table, row: int) -> None:
    resource.end_use -= 1
    for i in range(row, resource.end_use):
        uses[i] = uses[i + 1]


@kernel
def lane_add(lane: Row, uses: Table, start: int, end: int, key: int) -> None:
    use = uses[open_row(lane, uses, end)]
    use.start, use.end, use.key = start, end, key


@kernel
def lane_remove(lane: Row, uses: Table, start: int, end: int, key: int) -> None:
    i = lane.end_use - 1
    while uses[i].end != end or uses[i].start != start or uses[i].key != key:
        i -= 1
    close_row(lane, uses, i)


@kernel
def lane_idle(lane: Row, uses: Table) -> int:
    idle, busy_from = 0, FOREVER
    for i in range(lane.end_use - 1, lane.first_use - 1, -1):
        if uses[i].start == uses[i].end:
            continue
        if uses[i].end < busy_from < FOREVER:
            idle += busy_from - uses[i].end
        busy_from = min(busy_from, uses[i].start)
    return idle
