"""What remains of a protocol, in integers."""

from schemas.facility import Sar
from schemas.protocol import MAX_OPEN, Progress, Protocol, sar_windows
from solvers.interleave.sar_limits import EnergyWindow, Pulse, earliest_sar_start, pulse
from solvers.interleave.timing import ProtocolTiming, TimingState, ticks

_POWER_UNITS = 1_000_000
"""The integer units of power in one W/kg."""


class RemainingExam(ProtocolTiming):
    """What remains of a protocol as integers, with the state left by the segments that have run.

    Scans are numbered as the protocol lists them. A set of scans is a bit mask.
    """

    def __init__(self, protocol: Protocol, sar: Sar | None, progress: Progress) -> None:
        super().__init__(protocol)
        scans = protocol.scans
        self.ids = [scan.id for scan in scans]
        if unknown := {*progress.done, *(s.scan for s in progress.recent)} - {*self.ids}:
            raise ValueError(f"the protocol has no scan {min(unknown)!r}")
        self.left = [scan.segments - progress.done.get(scan.id, 0) for scan in scans]
        for scan, left in zip(scans, self.left, strict=True):
            if not 0 <= left <= scan.segments:
                done = scan.segments - left
                raise ValueError(f"scan {scan.id!r} cannot have {done} of {scan.segments} done")
        self.unfinished = [g for g, left in enumerate(self.left) if left]
        self.unsplittable = [not scan.split for scan in scans]
        self.power = [round((scan.w_per_kg or 0) * _POWER_UNITS) for scan in scans]
        self.energy = [power * time for power, time in zip(self.power, self.length, strict=True)]
        self.now = 0
        """When the last segment ended."""
        self.pulses: list[Pulse] = []
        self.state = self.initial_state
        self._replay(progress)
        self.windows = self._windows(protocol, sar) if sar else []
        """The SAR windows whose limit could be exceeded, the short one first."""
        self._start_from_zero()
        begun = (g for g in self.unfinished if self.left[g] < scans[g].segments)
        self.open = sorted(begun, key=lambda g: g != self.state.last)
        """The scans that are begun and not finished, with the one run last first."""
        if len(self.open) > MAX_OPEN:
            raise ValueError(f"{len(self.open)} scans are open, and at most {MAX_OPEN} can be")
        self.before = [self._predecessors(protocol, g) for g in range(len(scans))]
        """The scans that must finish before each one starts."""

    def can_mix(self, g: int, h: int) -> bool:
        is_ordered = self.before[g] >> h & 1 or self.before[h] >> g & 1
        return not (is_ordered or self.unsplittable[g] or self.unsplittable[h])

    def next_scans(self, taken: int) -> list[int]:
        """The scans that may come next after the set `taken`. Open scans must come first."""
        waiting = [g for g in self.open if not taken >> g & 1]
        return waiting[:1] or [
            g for g in self.unfinished if not (taken >> g & 1 or self.before[g] & ~taken)
        ]

    def _replay(self, progress: Progress) -> None:
        for segment in progress.recent:
            scan, end = self.ids.index(segment.scan), ticks(segment.end)
            self.state = self.after(self.state, scan, end - self.length[scan] - self.now)
            self.now = end
            if self.power[scan]:
                start = ticks(segment.start)
                self.pulses.append(pulse(self.pulses, start, end - start, self.power[scan]))

    def _start_from_zero(self) -> None:
        """Nothing starts in the past, nor while what has happened is itself over a limit."""
        least = earliest_sar_start(self.windows, self.pulses, 0, 0, 0) - self.now
        was = self.state
        self.state = TimingState(was.last, was.recovering, [max(gap, least) for gap in was.gaps])

    def _windows(self, protocol: Protocol, sar: Sar) -> list[EnergyWindow]:
        energy = sum(self.energy[g] * self.left[g] for g in self.unfinished)
        energy += self.pulses[-1][3] if self.pulses else 0
        windows = []
        for _, seconds, limit in sar_windows(protocol, sar):
            span = ticks(seconds)
            # Rounding must not put a segment that is just at the limit over it.
            alone = (self.power[g] * min(self.length[g], span) for g in range(len(self.ids)))
            budget = max(round(limit * _POWER_UNITS) * span, *alone)
            if min(energy, max(self.power) * span) > budget:
                windows.append(EnergyWindow(span, budget))
        return windows

    def _predecessors(self, protocol: Protocol, h: int) -> int:
        scan = protocol.scans[h]
        return sum(
            1 << g
            for g, before in enumerate(protocol.scans[:h])
            if self.left[g] and h not in self.open
            if before.id in scan.after or not (scan.reorder and before.reorder)
        )
