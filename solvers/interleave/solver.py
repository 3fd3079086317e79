"""The ways to run a protocol."""

from collections.abc import Iterable
from typing import Literal

from schemas.facility import Sar
from schemas.mistakes import Mistake
from schemas.protocol import Progress, Protocol, Timeline, impossibilities
from solvers.interleave import intermixing
from solvers.interleave.exam import RemainingExam
from solvers.interleave.phase_search import phase_orders
from solvers.interleave.segment_search import is_short, search_segments
from solvers.interleave.timed_orders import TimedOrder, end_bound, shortest, timed_order

Method = Literal["search", "greedy", "exhaustive"]

_MAX_EXHAUSTIVE, _ALWAYS_EXHAUSTIVE = 10, 6


class ImpossibleProtocol(ValueError):
    """No order and no wait keeps the SAR limits."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = list(mistakes)
        super().__init__("\n".join(map(str, self.mistakes)))


class TooManyScans(ValueError):
    """The protocol has too many scans for exhaustive ordering."""


def in_turn(
    protocol: Protocol, sar: Sar | None = None, *, progress: Progress | None = None
) -> Timeline:
    """The scans one after another, as listed; any that are open come first.

    The arguments and errors are those of `interleave`.
    """
    exam = _exam(protocol, sar, progress)
    return timed_order(exam, intermixing.in_turn(exam)).timeline(exam)


def interleave(
    protocol: Protocol,
    sar: Sar | None = None,
    *,
    progress: Progress | None = None,
    method: Method = "search",
    effort: float = 1,
) -> Timeline:
    """The shortest timeline that the method finds.

    With `sar`, it keeps those limits or raises `ImpossibleProtocol`; without, W/kg is ignored.
    With `progress`, it holds only the segments that remain, timed from that moment; progress that
    does not fit the protocol raises `ValueError`. `effort` scales the work of the search, which
    even at 0 is no worse than the scans in turn, greedy or, up to six scans, exhaustive.
    """
    exam = _exam(protocol, sar, progress)
    if method == "search":
        return _search(exam, effort).timeline(exam)
    if method == "exhaustive" and (scans := len(exam.unfinished)) > _MAX_EXHAUSTIVE:
        raise TooManyScans(
            f"exhaustive ordering takes at most {_MAX_EXHAUSTIVE} scans, not {scans}"
        )
    return _by_intermixing(exam, method == "exhaustive").timeline(exam)


def _by_intermixing(
    exam: RemainingExam, exhaustive: bool, best: TimedOrder | None = None
) -> TimedOrder:
    best = shortest(exam, [intermixing.greedy(exam)], best)
    return shortest(exam, intermixing.exhaustive(exam), best) if exhaustive else best


def _search(exam: RemainingExam, effort: float) -> TimedOrder:
    scans = len(exam.unfinished)
    may_mix, short = effort > 0 and scans > 1, is_short(exam, effort)
    # The phase search goes first, since a good order lets the others be pruned untimed.
    best = shortest(exam, phase_orders(exam, effort * (3 if short else 1))) if may_mix else None
    best = _by_intermixing(exam, scans <= _ALWAYS_EXHAUSTIVE, best)
    if may_mix and short and (found := search_segments(exam, best.end, effort)):
        best = shortest(exam, [found], best)
    # The listed order stands unless another saves time.
    listed = intermixing.in_turn(exam)
    if end_bound(exam, listed) <= best.end:
        return min(timed_order(exam, listed), best, key=lambda timed: timed.end)
    return best


def _exam(protocol: Protocol, sar: Sar | None, progress: Progress | None) -> RemainingExam:
    if sar is not None and (mistakes := list(impossibilities(protocol, sar))):
        raise ImpossibleProtocol(mistakes)
    return RemainingExam(protocol, sar, progress or Progress({}))
