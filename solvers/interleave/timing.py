"""The timing rule, as a state machine whose states and transitions are cached when first met."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from schemas.protocol import Protocol

TICKS = 1_000_000
"""The ticks in a second."""

PatternRun = tuple[tuple[int, ...], int]
"""A pattern of scans, one for each segment, and how many times it is played."""
PendingRecovery = tuple[int, int, int]
"""A scan whose resource may still be recovering, the time since it ran, and the time it needs."""


def ticks(seconds: float) -> int:
    return round(seconds * TICKS)


class TimingState:
    """The timing state as a segment ends: all that the past means for later segments.

    Equal states are the same object, so they can be compared by identity.
    """

    __slots__ = ("gaps", "last", "moves", "recovering")

    def __init__(
        self, last: int | None, recovering: tuple[PendingRecovery, ...], gaps: list[int]
    ) -> None:
        self.last = last
        self.recovering = recovering
        self.gaps = gaps
        """How long each scan must wait."""
        self.moves: list[TimingState | None] = [None] * len(gaps)
        """What follows each scan, if it waits no longer than that."""


class PlayedRuns(NamedTuple):
    """The time that some runs take, and the state that they end in."""

    elapsed: int
    state: TimingState


class ProtocolTiming:
    """A protocol's segment lengths, dead times and switch times, in ticks.

    Scans are numbered as the protocol lists them.
    """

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
            [
                time + (self.dead[g] if self.share_resource(g, h) else 0)
                for h, time in enumerate(row)
            ]
            for g, row in enumerate(self.switch)
        ]
        """The least time from a segment of one scan to the very next segment, of any."""
        self.initial_state = TimingState(None, (), [0] * len(scans))
        self._longest = [max(row) for row in self.recovery]
        self._users = [
            [h for h in number.values() if self.share_resource(g, h)] for g in number.values()
        ]
        self._known: dict[tuple[int, tuple[PendingRecovery, ...]], TimingState] = {}

    def share_resource(self, g: int, h: int) -> bool:
        return self.resource[g] == self.resource[h]

    def after(self, state: TimingState, scan: int, gap: int) -> TimingState:
        """What follows a segment that starts `gap` after the last one ended."""
        elapsed, resource = gap + self.length[scan], self.resource[scan]
        pending = state.recovering
        if state.last is not None:
            pending = (*pending, (state.last, 0, 0))
        recovering = tuple(
            (g, since + elapsed, max(need, self.recovery[g][scan]))
            for g, since, need in pending
            if self.resource[g] != resource and since + elapsed < self._longest[g]
        )
        if (known := self._known.get((scan, recovering))) is None:
            gaps = self.gap[scan].copy()
            for g, since, need in recovering:
                for h in self._users[g]:
                    gaps[h] = max(gaps[h], need - since)
            known = self._known[scan, recovering] = TimingState(scan, recovering, gaps)
        return known

    def move(self, state: TimingState, scan: int) -> TimingState:
        """The state after a segment that starts as soon as it may. It is cached in `moves`."""
        following = state.moves[scan] = self.after(state, scan, state.gaps[scan])
        return following

    def play(self, state: TimingState, runs: Iterable[PatternRun]) -> PlayedRuns:
        """Times the runs with no wait for SAR.

        Once a cycle ends in the state that it began in, the remaining cycles are the same, and are
        added up without being played.
        """
        elapsed = 0
        for pattern, times in runs:
            for cycles_left in range(times - 1, -1, -1):
                before, cycle = state, 0
                for scan in pattern:
                    cycle += state.gaps[scan] + self.length[scan]
                    state = state.moves[scan] or self.move(state, scan)
                elapsed += cycle
                if state is before:
                    elapsed += cycle * cycles_left
                    break
        return PlayedRuns(elapsed, state)


def solo(scan: int, count: int) -> PatternRun:
    return (scan,), count


def alternate(g: int, a: int, h: int, b: int, times: int) -> PatternRun:
    return (g,) * a + (h,) * b, times


def flattened(runs: Sequence[PatternRun]) -> list[int]:
    return [scan for pattern, times in runs for scan in pattern * times]
