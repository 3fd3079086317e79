"""The ways to run a protocol."""

from collections.abc import Iterable
from typing import Literal

from schemas.facility import Sar
from schemas.mistakes import Mistake
from schemas.protocol import Progress, Protocol, Timeline, impossibilities
from solvers.interleave import paper
from solvers.interleave.exam import Exam
from solvers.interleave.layout import Layout, lay_out, shortest
from solvers.interleave.mixes import Mixes
from solvers.interleave.phases import phase_orders
from solvers.interleave.segments import search_segments

Method = Literal["search", "greedy", "exhaustive"]

_MOST_EXHAUSTIVE, _ALWAYS_EXHAUSTIVE = 10, 6


class ImpossibleProtocol(ValueError):
    """No order and no wait keeps the SAR limits."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = list(mistakes)
        super().__init__("\n".join(map(str, self.mistakes)))


class TooManyScans(ValueError):
    """For exhaustive ordering."""


def in_turn(
    protocol: Protocol, sar: Sar | None = None, *, progress: Progress | None = None
) -> Timeline:
    """The scans one after another, as listed; any that are open come first.

    The arguments and errors are those of `interleave`.
    """
    exam = _exam(protocol, sar, progress)
    return lay_out(exam, paper.in_turn(exam)).timeline(exam)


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
    scans = len(exam.unfinished)
    if method == "exhaustive" and scans > _MOST_EXHAUSTIVE:
        raise TooManyScans(
            f"exhaustive ordering takes at most {_MOST_EXHAUSTIVE} scans, not {scans}"
        )
    best = lay_out(exam, paper.greedy(exam))
    if method == "exhaustive" or (method == "search" and scans <= _ALWAYS_EXHAUSTIVE):
        best = shortest(exam, paper.exhaustive(exam), best)
    if method == "search":
        best = _search(exam, best, effort)
    return best.timeline(exam)


def _search(exam: Exam, best: Layout, effort: float) -> Layout:
    listed = lay_out(exam, paper.in_turn(exam))
    if effort > 0 and len(exam.unfinished) > 1:
        mixes = Mixes(exam, hot=True)
        best = shortest(exam, phase_orders(exam, mixes, effort), best)
        cold = Mixes(exam, hot=False) if exam.windows else mixes
        if found := search_segments(exam, cold, min(best.end, listed.end), effort):
            best = shortest(exam, [found], best)
    # The listed order stands unless another saves time.
    return listed if listed.end <= best.end else best


def _exam(protocol: Protocol, sar: Sar | None, progress: Progress | None) -> Exam:
    if sar is not None and (mistakes := list(impossibilities(protocol, sar))):
        raise ImpossibleProtocol(mistakes)
    return Exam(protocol, sar, progress or Progress({}))
