"""The timing rule, as a machine whose states and moves are worked out once, when first met."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from schemas.protocol import Protocol

TICKS = 1_000_000
"""In a second."""

Run = tuple[tuple[int, ...], int]
"""A pattern of scans, one for each segment, and how many times it is played."""
Debt = tuple[int, int, int]
"""A scan whose resource may still be recovering, the time since it ran, and the time it needs."""


def ticks(seconds: float) -> int:
    return round(seconds * TICKS)


class Situation:
    """All that the past means for what follows, as a segment ends. Equal ones are one object."""

    __slots__ = ("debts", "gaps", "last", "moves")

    def __init__(self, last: int | None, debts: tuple[Debt, ...], gaps: list[int]) -> None:
        self.last = last
        self.debts = debts
        self.gaps = gaps
        """How long each scan must wait."""
        self.moves: list[Situation | None] = [None] * len(gaps)
        """What follows each scan, if it waits no longer than that."""


class Played(NamedTuple):
    elapsed: int
    situation: Situation


class Timing:
    """Scans are numbered as the protocol lists them."""

    def __init__(self, protocol: Protocol) -> None:
        scans = protocol.scans
        number = {scan.id: index for index, scan in enumerate(scans)}
        names = [scan.limited_by for scan in scans]
        self.resource = [names.index(name) if name else g for g, name in enumerate(names)]
        self.length = [ticks(scan.seconds) for scan in scans]
        self.dead = [ticks(scan.dead_seconds) for scan in scans]
        usual = ticks(protocol.switch_seconds)
        self.switch = [[0 if g is h else usual for h in scans] for g in scans]
        for switch in protocol.switches:
            self.switch[number[switch.from_]][number[switch.to]] = ticks(switch.seconds)
        self.recovery = [[dead] * len(scans) for dead in self.dead]
        for each in protocol.recoveries:
            self.recovery[number[each.of]][number[each.during]] = ticks(each.seconds)
        self.gap = [
            [time + self.dead[g] * self.share(g, h) for h, time in enumerate(row)]
            for g, row in enumerate(self.switch)
        ]
        """The least time from a segment of one scan to the very next segment, of any."""
        self.rested = Situation(None, (), [0] * len(scans))
        self._longest = [max(row) for row in self.recovery]
        self._users = [[h for h in number.values() if self.share(g, h)] for g in number.values()]
        self._known: dict[tuple[int, tuple[Debt, ...]], Situation] = {}

    def share(self, g: int, h: int) -> bool:
        return self.resource[g] == self.resource[h]

    def after(self, situation: Situation, scan: int, gap: int) -> Situation:
        """What follows a segment that starts `gap` after the last one ended."""
        elapsed, resource = gap + self.length[scan], self.resource[scan]
        owed = situation.debts
        if situation.last is not None:
            owed = (*owed, (situation.last, 0, 0))
        debts = tuple(
            (g, since + elapsed, max(need, self.recovery[g][scan]))
            for g, since, need in owed
            if self.resource[g] != resource and since + elapsed < self._longest[g]
        )
        if (known := self._known.get((scan, debts))) is None:
            gaps = self.gap[scan].copy()
            for g, since, need in debts:
                for h in self._users[g]:
                    gaps[h] = max(gaps[h], need - since)
            known = self._known[scan, debts] = Situation(scan, debts, gaps)
        return known

    def move(self, situation: Situation, scan: int) -> Situation:
        """Callers in a hurry look in `situation.moves` first."""
        following = situation.moves[scan] = self.after(situation, scan, situation.gaps[scan])
        return following

    def play(self, situation: Situation, runs: Iterable[Run]) -> Played:
        """With no wait for SAR. Once a pattern is in its stride, its other laps cost nothing."""
        elapsed = 0
        for pattern, times in runs:
            for laps_left in range(times - 1, -1, -1):
                before, lap = situation, 0
                for scan in pattern:
                    lap += situation.gaps[scan] + self.length[scan]
                    situation = situation.moves[scan] or self.move(situation, scan)
                elapsed += lap
                if situation is before:
                    elapsed += lap * laps_left
                    break
        return Played(elapsed, situation)


def solo(scan: int, count: int) -> Run:
    return (scan,), count


def alternate(g: int, a: int, h: int, b: int, times: int) -> Run:
    return (g,) * a + (h,) * b, times


def spelt_out(runs: Sequence[Run]) -> list[int]:
    return [scan for pattern, times in runs for scan in pattern * times]
