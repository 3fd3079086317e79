"""The intermixing algorithm of Ivanov, Pogromsky and Rooda. Brackets give their equations.

Scans are taken up in some order. Each is intermixed with what is left of those before it, until one
of the two runs out. The algorithm considers dead times only; waits for SAR are added later.
"""

from collections.abc import Iterator
from typing import NamedTuple

from solvers.interleave.exam import RemainingExam
from solvers.interleave.timing import PatternRun, TimingState, alternate, solo


class _PartialOrder(NamedTuple):
    """The first scans of an order, intermixed as far as they go."""

    elapsed: int
    state: TimingState
    taken: int
    carried: int
    left: int
    """The segments of the carried scan, which are all that is left of the scans taken."""
    gain: int = 0
    """The time saved by the latest pair (16)."""
    runs: tuple[PatternRun, ...] = ()


class _Mixing(NamedTuple):
    """One way to intermix two scans, and the segments of one of them that it leaves over."""

    runs: tuple[PatternRun, ...]
    carried: int
    left: int


def in_turn(exam: RemainingExam) -> list[PatternRun]:
    order = dict.fromkeys([*exam.open, *exam.unfinished])
    return [solo(scan, exam.left[scan]) for scan in order]


def greedy(exam: RemainingExam) -> tuple[PatternRun, ...]:
    """The pair that gains most, then each time the scan that gains most with what is left."""
    orders = [_empty(exam)]
    for taken in range(len(exam.unfinished)):
        orders = [longer for order in orders for longer in _extensions(exam, order)]
        if taken:
            orders = [max(orders, key=lambda order: order.gain)]
    return _finished(exam, orders[0]).runs


def exhaustive(exam: RemainingExam) -> list[tuple[PatternRun, ...]]:
    """Every order of the scans, the shortest first.

    Of the partial orders that reach the same state, only the quickest is extended.
    """
    orders = [_empty(exam)]
    for _ in exam.unfinished:
        quickest: dict[tuple[TimingState, int, int, int], _PartialOrder] = {}
        for order in orders:
            for longer in _extensions(exam, order):
                key = longer.state, longer.taken, longer.carried, longer.left
                if key not in quickest or longer.elapsed < quickest[key].elapsed:
                    quickest[key] = longer
        orders = list(quickest.values())
    finished = sorted((_finished(exam, order) for order in orders), key=lambda o: o.elapsed)
    return [order.runs for order in finished]


def _empty(exam: RemainingExam) -> _PartialOrder:
    return _PartialOrder(0, exam.state, taken=0, carried=0, left=0)


def _finished(exam: RemainingExam, order: _PartialOrder) -> _PartialOrder:
    rest = solo(order.carried, order.left)
    elapsed = order.elapsed + exam.play(order.state, [rest]).elapsed
    return order._replace(elapsed=elapsed, left=0, runs=(*order.runs, rest))


def _extensions(exam: RemainingExam, order: _PartialOrder) -> Iterator[_PartialOrder]:
    g, n = order.carried, order.left
    for h in exam.next_scans(order.taken):
        mixings = [_Mixing((solo(g, n),), h, exam.left[h])]
        if n and exam.can_mix(g, h):
            mixings += _intermixings(exam, g, n, h, exam.left[h])
        yield max((_joined(exam, order, h, each) for each in mixings), key=lambda o: o.gain)


def _joined(exam: RemainingExam, order: _PartialOrder, h: int, mixing: _Mixing) -> _PartialOrder:
    runs, carried, left = mixing
    elapsed, state = exam.play(order.state, runs)
    counts = (order.carried, order.left), (h, exam.left[h]), (carried, -left)
    unmixed = sum(count * (exam.length[scan] + exam.dead[scan]) for scan, count in counts)
    gain = (
        unmixed - elapsed - _pending_dead_time(exam, state) + _pending_dead_time(exam, order.state)
    )
    taken = order.taken | 1 << h
    return _PartialOrder(
        order.elapsed + elapsed, state, taken, carried, left, gain, order.runs + runs
    )


def _pending_dead_time(exam: RemainingExam, state: TimingState) -> int:
    return 0 if state.last is None else exam.dead[state.last]


def _intermixings(exam: RemainingExam, g: int, n: int, h: int, m: int) -> Iterator[_Mixing]:
    """The pattern (9), after each of the prefixes that use up the segments that do not fit it."""
    gain = exam.dead[g] + exam.dead[h] - exam.switch[g][h] - exam.switch[h][g]
    a, b = _to_restore(exam, g, h), _to_restore(exam, h, g)
    if exam.share_resource(g, h) or gain <= 0 or a >= n or b >= m:  # (11) to (13)
        return
    if -(-n // a) > -(-m // b):  # So that it is g that runs out (14).
        g, n, a, h, m, b = h, m, b, g, n, a
    cycles, spare = divmod(n - 1, a)
    prefixes = [(g,) * (spare + 1), (h,) * b + (g,) * (spare + 1)]
    if spare:
        prefixes.append((g, h) * min(spare, b) + (g,) * (spare + 1 - min(spare, b)))
    for prefix in prefixes:
        if (left := m - cycles * b - prefix.count(h)) >= 0:
            yield _Mixing(((prefix, 1), alternate(h, b, g, a, cycles)), h, left)


def _to_restore(exam: RemainingExam, g: int, h: int) -> int:
    """How many segments of g restore the resource of h (10)."""
    needed = exam.recovery[h][g] - exam.switch[h][g]
    return max(1, needed // (exam.length[g] + exam.dead[g]) + 1)
