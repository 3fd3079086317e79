"""A beam search that adds one segment at a time. On small protocols it is exhaustive.

It finds what repeating patterns miss: uneven starts and ends, and headroom in the SAR windows.
"""

from collections.abc import Iterator
from operator import itemgetter, sub
from typing import NamedTuple

from schemas.protocol import MAX_OPEN
from solvers.interleave.exam import RemainingExam
from solvers.interleave.mixes import Mixes
from solvers.interleave.sar_limits import Pulse, earliest_sar_start, pulse, sar_end_bound
from solvers.interleave.timing import PatternRun, TimingState

_EXPANSIONS = 24_000
"""How many times a partial order is extended by a segment, at an effort of 1."""
_MIN_EXPANSIONS_PER_SEGMENT = 24
"""For each segment. A narrower beam does no better than the patterns."""
_CROWDING = 0.1
"""A node's penalty for each better one with the same scans open, in typical segments."""
_TIE_BREAK = 0.2
"""The weight of the lesser of two estimates, by dead time and by SAR."""

_Trail = tuple[int, "_Trail"] | None
"""The scan of the last segment, and the trail before it."""
_BeamNode = tuple[int, TimingState, tuple[Pulse, ...], _Trail]
"""A partial order: its end, its timing state, its SAR pulses and its trail of scans."""
_Left = tuple[int, ...]


class _RemainingWork(NamedTuple):
    """What the segments that are left will take."""

    work: int
    time: float
    """If all were paired as well as can be."""
    energy: int
    stage: int
    """Encodes which scans are begun and which are finished, in two bits for each."""


def is_short(exam: RemainingExam, effort: float) -> bool:
    """Whether this search is worth its time."""
    return sum(exam.left) * _MIN_EXPANSIONS_PER_SEGMENT <= effort * _EXPANSIONS


def search_segments(exam: RemainingExam, to_beat: int, effort: float) -> list[PatternRun] | None:
    """None if it finds nothing that can end sooner."""
    total, expansions = sum(exam.left), effort * _EXPANSIONS
    # SAR is left out of the prices, since this search sees the windows as they are.
    search = _SegmentSearch(exam, Mixes(exam, sar_limited=False), to_beat)
    beam: list[tuple[_Left, _BeamNode]] = [
        (tuple(exam.left), (exam.now, exam.state, tuple(exam.pulses), None))
    ]
    for placed in range(total):
        # Early choices matter most, and what one step does not need goes to the later ones.
        share = (expansions - search.expanded) / (total - placed)
        beam = search.ranked(search.extended(beam, share * (2 - 1 / (total - placed))))
    if not beam:
        return None
    scans, trail = [], min((each for _, each in beam), key=itemgetter(0))[3]
    while trail:
        scan, trail = trail
        scans.append(scan)
    return [(tuple(reversed(scans)), 1)]


class _SegmentSearch:
    """Extends and ranks a beam of partial orders, one segment at a time."""

    def __init__(self, exam: RemainingExam, mixes: Mixes, to_beat: int) -> None:
        self._exam, self._to_beat = exam, to_beat
        self._price = list(map(sub, mixes.alone, mixes.dual_prices))
        self._choices: dict[_Left, list[tuple[int, _Left, int]]] = {}
        left = exam.left
        self._remaining = {
            tuple(left): _RemainingWork(
                sum(n * length for n, length in zip(left, exam.length, strict=True)),
                sum(n * price for n, price in zip(left, self._price, strict=True)),
                sum(n * energy for n, energy in zip(left, exam.energy, strict=True)),
                0,
            )
        }
        self._typical = self._remaining[tuple(left)].time / sum(left)
        self.expanded = 0

    def extended(
        self, beam: list[tuple[_Left, _BeamNode]], expansions: float
    ) -> dict[tuple[_Left, int], list[_BeamNode]]:
        """Each way to add a segment, to as many of the beam as the tries allow."""
        exam, stop = self._exam, self.expanded + expansions
        candidates: dict[tuple[_Left, int], list[_BeamNode]] = {}
        for left, (now, state, pulses, trail) in beam:
            choices = self._choices.get(left) or self._find_choices(left)
            last = state.last
            if last is not None and exam.unsplittable[last] and left[last]:
                choices = [each for each in choices if each[0] == last] or choices
            for scan, then_left, latest in choices:
                start = ready = now + state.gaps[scan]
                length, power, then_pulses = exam.length[scan], exam.power[scan], pulses
                if power and exam.windows:
                    start = earliest_sar_start(exam.windows, pulses, ready, length, power)
                    then_pulses = (*pulses, pulse(pulses, start, length, power))
                if start >= latest:
                    continue
                if start == ready:
                    following = state.moves[scan] or exam.move(state, scan)
                else:
                    following = exam.after(state, scan, start - now)
                longer = start + length, following, then_pulses, (scan, trail)
                candidates.setdefault((then_left, scan), []).append(longer)
            self.expanded += len(choices)
            if self.expanded >= stop and candidates:
                break
        return candidates

    def ranked(
        self, candidates: dict[tuple[_Left, int], list[_BeamNode]]
    ) -> list[tuple[_Left, _BeamNode]]:
        exam = self._exam
        ranks: list[tuple[float, int, _Left, _BeamNode]] = []
        for (left, scan), nodes in candidates.items():
            rest = self._remaining[left]
            # The segment's price includes its share of the wait that follows it.
            ahead = rest.time + self._price[scan] - exam.length[scan]
            for each, is_dominated in _with_dominance(nodes, keep_dominated=bool(exam.windows)):
                rank = each[0] + ahead
                if exam.windows and rest.energy:
                    sar_bound = sar_end_bound(
                        exam.windows[-1], each[2], each[0], rest.energy, max(exam.power)
                    )
                    if sar_bound >= self._to_beat:
                        continue
                    rank = max(rank, sar_bound) + _TIE_BREAK * min(rank, sar_bound)
                ranks.append(
                    (rank + self._typical if is_dominated else rank, rest.stage, left, each)
                )
        ranks.sort(key=itemgetter(0))
        # The beam must not fill with variations on one choice of scans.
        crowds: dict[int, int] = {}
        spread = []
        for rank, stage, left, each in ranks:
            crowds[stage] = crowd = crowds.get(stage, 0) + 1
            spread.append((rank + crowd * _CROWDING * self._typical, (left, each)))
        spread.sort(key=itemgetter(0))
        return [entry for _, entry in spread]

    def _find_choices(self, left: _Left) -> list[tuple[int, _Left, int]]:
        """Each scan that may go next, what it leaves, and the start that would be too late."""
        exam, rest = self._exam, self._remaining[left]
        scans = [g for g in exam.unfinished if left[g]]
        unfinished = sum(1 << g for g in scans)
        begun = [g for g in scans if left[g] < exam.left[g] or g in exam.open]
        choices = self._choices[left] = []
        for g in scans:
            opens = g not in begun and left[g] > 1
            if exam.before[g] & unfinished or (opens and len(begun) >= MAX_OPEN):
                continue
            then_left = (*left[:g], left[g] - 1, *left[g + 1 :])
            if then_left not in self._remaining:
                steps = (left[g] == exam.left[g]) + (left[g] == 1)
                self._remaining[then_left] = _RemainingWork(
                    rest.work - exam.length[g],
                    rest.time - self._price[g],
                    rest.energy - exam.energy[g],
                    rest.stage + (steps << 2 * g),
                )
            choices.append((g, then_left, self._to_beat - rest.work))
        return choices


def _with_dominance(
    candidates: list[_BeamNode], keep_dominated: bool
) -> Iterator[tuple[_BeamNode, bool]]:
    """Each node, and whether another with the same segments dominates it.

    A node is dominated if no scan can follow it sooner than it can follow the other. It may still
    be worth keeping, because it may have left more headroom in the SAR windows.
    """
    candidates.sort(key=itemgetter(0))
    non_dominated: list[_BeamNode] = []
    for each in candidates:
        for other in non_dominated:
            if (
                other[1] is each[1]
                or max(map(sub, other[1].gaps, each[1].gaps)) <= each[0] - other[0]
            ):
                if keep_dominated:
                    yield each, True
                break
        else:
            non_dominated.append(each)
            yield each, False
