"""The algorithm of Ivanov, Pogromsky and Rooda. Numbers in brackets are their equations.

Scans are taken up in some order. Each is intermixed with what is left of those before it, until
one of the two runs out. They know of dead times and not of SAR windows, whose waits come after.
"""

from collections.abc import Iterator
from typing import NamedTuple

from solvers.interleave.exam import Exam
from solvers.interleave.timing import Run, Situation, alternate, solo


class _Order(NamedTuple):
    """The start of one."""

    elapsed: int
    situation: Situation
    taken: int
    carried: int
    left: int
    """The segments of the carried scan, which are all that is left of the scans taken."""
    gain: int = 0
    """The time saved by the latest pair (16)."""
    runs: tuple[Run, ...] = ()


class _Mixing(NamedTuple):
    runs: tuple[Run, ...]
    carried: int
    left: int


def in_turn(exam: Exam) -> list[Run]:
    order = dict.fromkeys([*exam.open, *exam.unfinished])
    return [solo(scan, exam.left[scan]) for scan in order]


def greedy(exam: Exam) -> tuple[Run, ...]:
    """The pair that gains most, then each time the scan that gains most with what is left."""
    orders = [_empty(exam)]
    for taken in range(len(exam.unfinished)):
        orders = [longer for order in orders for longer in _extensions(exam, order)]
        if taken:
            orders = [max(orders, key=lambda order: order.gain)]
    return _finished(exam, orders[0]).runs


def exhaustive(exam: Exam) -> list[tuple[Run, ...]]:
    """Every order of the scans, the shortest first; of those with one future, only the quickest."""
    orders = [_empty(exam)]
    for _ in exam.unfinished:
        quickest: dict[tuple[Situation, int, int, int], _Order] = {}
        for order in orders:
            for longer in _extensions(exam, order):
                future = longer.situation, longer.taken, longer.carried, longer.left
                if future not in quickest or longer.elapsed < quickest[future].elapsed:
                    quickest[future] = longer
        orders = list(quickest.values())
    finished = sorted((_finished(exam, order) for order in orders), key=lambda o: o.elapsed)
    return [order.runs for order in finished]


def _empty(exam: Exam) -> _Order:
    return _Order(0, exam.situation, taken=0, carried=0, left=0)


def _finished(exam: Exam, order: _Order) -> _Order:
    rest = solo(order.carried, order.left)
    elapsed = order.elapsed + exam.play(order.situation, [rest]).elapsed
    return order._replace(elapsed=elapsed, left=0, runs=(*order.runs, rest))


def _extensions(exam: Exam, order: _Order) -> Iterator[_Order]:
    g, n = order.carried, order.left
    for h in exam.next_scans(order.taken):
        mixings = [_Mixing((solo(g, n),), h, exam.left[h])]
        if n and exam.can_mix(g, h):
            mixings += _intermixings(exam, g, n, h, exam.left[h])
        yield max((_joined(exam, order, h, each) for each in mixings), key=lambda o: o.gain)


def _joined(exam: Exam, order: _Order, h: int, mixing: _Mixing) -> _Order:
    runs, carried, left = mixing
    elapsed, situation = exam.play(order.situation, runs)
    counts = (order.carried, order.left), (h, exam.left[h]), (carried, -left)
    unmixed = sum(count * (exam.length[scan] + exam.dead[scan]) for scan, count in counts)
    gain = unmixed - elapsed - _owed(exam, situation) + _owed(exam, order.situation)
    taken = order.taken | 1 << h
    return _Order(order.elapsed + elapsed, situation, taken, carried, left, gain, order.runs + runs)


def _owed(exam: Exam, situation: Situation) -> int:
    return 0 if situation.last is None else exam.dead[situation.last]


def _intermixings(exam: Exam, g: int, n: int, h: int, m: int) -> Iterator[_Mixing]:
    """The pattern (9), with each of the heads that take up the segments that do not fit it."""
    gain = exam.dead[g] + exam.dead[h] - exam.switch[g][h] - exam.switch[h][g]
    a, b = _to_restore(exam, g, h), _to_restore(exam, h, g)
    if exam.share(g, h) or gain <= 0 or a >= n or b >= m:  # (11) to (13)
        return
    if -(-n // a) > -(-m // b):  # So that it is g that runs out (14).
        g, n, a, h, m, b = h, m, b, g, n, a
    laps, spare = divmod(n - 1, a)
    heads = [(g,) * (spare + 1), (h,) * b + (g,) * (spare + 1)]
    if spare:
        heads.append((g, h) * min(spare, b) + (g,) * (spare + 1 - min(spare, b)))
    for head in heads:
        if (left := m - laps * b - head.count(h)) >= 0:
            yield _Mixing(((head, 1), alternate(h, b, g, a, laps)), h, left)


def _to_restore(exam: Exam, g: int, h: int) -> int:
    """How many segments of g restore the resource of h (10)."""
    needed = exam.recovery[h][g] - exam.switch[h][g]
    return max(1, needed // (exam.length[g] + exam.dead[g]) + 1)
