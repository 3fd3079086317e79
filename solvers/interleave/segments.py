"""A beam search that adds one segment at a time. Small protocols fit in it whole.

It finds what steady patterns miss: uneven starts and ends, and the room in the SAR windows.
"""

from collections.abc import Iterator
from operator import itemgetter, sub
from typing import NamedTuple

from schemas.protocol import MAX_OPEN
from solvers.interleave.exam import Exam
from solvers.interleave.heat import Pulse, cool_end, cool_start, pulse
from solvers.interleave.mixes import Mixes
from solvers.interleave.timing import Run, Situation

_TRIES = 24_000
"""Segments placed, at an effort of 1."""
_FEWEST_TRIES = 24
"""For each segment. A narrower beam does no better than the patterns."""
_CROWDING = 0.1
"""What a beginning loses for each better one with the same scans open, in typical segments."""
_TIE_BREAK = 0.2
"""The weight of the lesser of two estimates, by dead time and by SAR."""

_Trail = tuple[int, "_Trail"] | None
"""The scan of the last segment, and the trail before it."""
_Beginning = tuple[int, Situation, tuple[Pulse, ...], _Trail]
"""It starts with the time at which it ends."""
_Left = tuple[int, ...]


class _Rest(NamedTuple):
    """What the segments that are left will take."""

    work: int
    time: float
    """If all were paired as well as can be."""
    energy: int
    stage: int
    """Stands for which scans are begun, and which finished."""


def is_short(exam: Exam, effort: float) -> bool:
    """Whether this search is worth its time."""
    return sum(exam.left) * _FEWEST_TRIES <= effort * _TRIES


def search_segments(exam: Exam, to_beat: int, effort: float) -> list[Run] | None:
    """None if it finds nothing that can end sooner."""
    total, tries = sum(exam.left), effort * _TRIES
    # SAR is left out of the prices, since this search sees the windows as they are.
    search = _Search(exam, Mixes(exam, hot=False), to_beat)
    beam: list[tuple[_Left, _Beginning]] = [
        (tuple(exam.left), (exam.now, exam.situation, tuple(exam.pulses), None))
    ]
    for placed in range(total):
        # Early choices matter most, and what one step does not need goes to the later ones.
        share = (tries - search.tried) / (total - placed)
        beam = search.ranked(search.extended(beam, share * (2 - 1 / (total - placed))))
    if not beam:
        return None
    scans, trail = [], min((each for _, each in beam), key=itemgetter(0))[3]
    while trail:
        scan, trail = trail
        scans.append(scan)
    return [(tuple(reversed(scans)), 1)]


class _Search:
    def __init__(self, exam: Exam, mixes: Mixes, to_beat: int) -> None:
        self._exam, self._to_beat = exam, to_beat
        self._price = list(map(sub, mixes.alone, mixes.worth))
        self._choices: dict[_Left, list[tuple[int, _Left, int]]] = {}
        left = exam.left
        self._rests = {
            tuple(left): _Rest(
                sum(n * length for n, length in zip(left, exam.length, strict=True)),
                sum(n * price for n, price in zip(left, self._price, strict=True)),
                sum(n * energy for n, energy in zip(left, exam.energy, strict=True)),
                0,
            )
        }
        self._typical = self._rests[tuple(left)].time / sum(left)
        self.tried = 0

    def extended(
        self, beam: list[tuple[_Left, _Beginning]], tries: float
    ) -> dict[tuple[_Left, int], list[_Beginning]]:
        """Each way to add a segment, to as many of the beam as the tries allow."""
        exam, stop = self._exam, self.tried + tries
        rivals: dict[tuple[_Left, int], list[_Beginning]] = {}
        for left, (now, situation, pulses, trail) in beam:
            choices = self._choices.get(left) or self._find_choices(left)
            last = situation.last
            if last is not None and exam.whole[last] and left[last]:
                choices = [each for each in choices if each[0] == last] or choices
            for scan, then_left, latest in choices:
                start = ready = now + situation.gaps[scan]
                length, power, heated = exam.length[scan], exam.power[scan], pulses
                if power and exam.windows:
                    start = cool_start(exam.windows, pulses, ready, length, power)
                    heated = (*pulses, pulse(pulses, start, length, power))
                if start >= latest:
                    continue
                if start == ready:
                    following = situation.moves[scan] or exam.move(situation, scan)
                else:
                    following = exam.after(situation, scan, start - now)
                longer = start + length, following, heated, (scan, trail)
                rivals.setdefault((then_left, scan), []).append(longer)
            self.tried += len(choices)
            if self.tried >= stop and rivals:
                break
        return rivals

    def ranked(
        self, rivals: dict[tuple[_Left, int], list[_Beginning]]
    ) -> list[tuple[_Left, _Beginning]]:
        exam = self._exam
        ranks: list[tuple[float, int, _Left, _Beginning]] = []
        for (left, scan), beginnings in rivals.items():
            rest = self._rests[left]
            # The segment's price includes its share of the wait that follows it.
            ahead = rest.time + self._price[scan] - exam.length[scan]
            for each, is_beaten in _sifted(beginnings, keep_beaten=bool(exam.windows)):
                rank = each[0] + ahead
                if exam.windows and rest.energy:
                    cool = cool_end(
                        exam.windows[-1], each[2], each[0], rest.energy, max(exam.power)
                    )
                    if cool >= self._to_beat:
                        continue
                    rank = max(rank, cool) + _TIE_BREAK * min(rank, cool)
                ranks.append((rank + is_beaten * self._typical, rest.stage, left, each))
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
        exam, rest = self._exam, self._rests[left]
        scans = [g for g in exam.unfinished if left[g]]
        unfinished = sum(1 << g for g in scans)
        begun = [g for g in scans if left[g] < exam.left[g] or g in exam.open]
        choices = self._choices[left] = []
        for g in scans:
            opens = g not in begun and left[g] > 1
            if exam.before[g] & unfinished or (opens and len(begun) >= MAX_OPEN):
                continue
            then_left = (*left[:g], left[g] - 1, *left[g + 1 :])
            if then_left not in self._rests:
                steps = (left[g] == exam.left[g]) + (left[g] == 1)
                self._rests[then_left] = _Rest(
                    rest.work - exam.length[g],
                    rest.time - self._price[g],
                    rest.energy - exam.energy[g],
                    rest.stage + (steps << 2 * g),
                )
            choices.append((g, then_left, self._to_beat - rest.work))
        return choices


def _sifted(rivals: list[_Beginning], keep_beaten: bool) -> Iterator[tuple[_Beginning, bool]]:
    """Of beginnings with the same segments, one is beaten if no scan can follow it sooner.

    It may still have left more room in the SAR windows.
    """
    rivals.sort(key=itemgetter(0))
    unbeaten: list[_Beginning] = []
    for each in rivals:
        for other in unbeaten:
            if (
                other[1] is each[1]
                or max(map(sub, other[1].gaps, each[1].gaps)) <= each[0] - other[0]
            ):
                if keep_beaten:
                    yield each, True
                break
        else:
            unbeaten.append(each)
            yield each, False
