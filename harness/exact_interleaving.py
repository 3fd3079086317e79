"""The true optimum, by trying every order of segments. Times are in microseconds.

It has a timing rule of its own. It borrows the solver's waits for SAR, which another test shows to
be the least that the check allows.
"""

from solvers.interleave.sar_limits import EnergyWindow, earliest_sar_start, pulse

MILLION = 10**6


def micro(value):
    return round(value * MILLION)


class TimingRules:
    """Which segment may run next, and how long it must wait, worked out apart from the solver."""

    def __init__(self, protocol, sar):
        self.scans = protocol.scans
        self.protocol = protocol
        pairs = [(g, h) for g in self.scans for h in self.scans]
        self.switch = {
            (g.id, h.id): micro(protocol.switch_seconds) if g != h else 0 for g, h in pairs
        }
        self.switch |= {(each.from_, each.to): micro(each.seconds) for each in protocol.switches}
        self.needs = {(g.id, h.id): micro(g.dead_seconds) for g, h in pairs}
        self.needs |= {(each.of, each.during): micro(each.seconds) for each in protocol.recoveries}
        self.longest = {g.id: max(self.needs[g.id, h.id] for h in self.scans) for g in self.scans}
        self.resource = {scan.id: scan.limited_by or (scan.id,) for scan in self.scans}
        self.windows = []
        if sar:
            limit = sar.limit(protocol.region)
            for seconds, max_w_per_kg in ((10, limit * sar.short_term_factor), (360, limit)):
                self.windows.append(
                    EnergyWindow(micro(seconds), micro(seconds) * micro(max_w_per_kg))
                )

    def allowed(self, done):
        counts = list(zip(self.scans, done, strict=True))
        begun = [scan for scan, n in counts if 0 < n < scan.segments]
        for index, (scan, n) in enumerate(counts):
            others = [each for each in begun if each is not scan]
            waits = any(
                m < before.segments
                and (before.id in scan.after or not scan.reorder or not before.reorder)
                for before, m in counts[:index]
            )
            is_third = len(others) == 2 and scan.segments > 1
            if n < scan.segments and not waits and not is_third and all(o.split for o in others):
                yield index

    def gap(self, recovering, scan):
        """Each of `recovering` is a scan, the time since it ran and the time it needs to recover.

        The scan that ran last comes last.
        """
        if not recovering:
            return 0
        last = recovering[-1][0]
        gap = self.switch[last, scan.id]
        if self.resource[last] == self.resource[scan.id]:
            return gap + self.needs[last, last]
        shared = self.resource[scan.id]
        return max(
            [gap, *(need - since for g, since, need in recovering if self.resource[g] == shared)]
        )

    def recovering_after(self, recovering, scan, elapsed):
        still = (
            (g, since + elapsed, max(need, self.needs[g, scan.id]))
            for g, since, need in recovering
            if self.resource[g] != self.resource[scan.id] and since + elapsed < self.longest[g]
        )
        return (*still, (scan.id, 0, 0))


def optimum(protocol, sar=None):
    rules = TimingRules(protocol, sar)
    layer = {(0,) * len(protocol.scans): {((), ()): 0}}
    for _ in range(sum(scan.segments for scan in protocol.scans)):
        following = {}
        for done, states in layer.items():
            for index in rules.allowed(done):
                then_done = (*done[:index], done[index] + 1, *done[index + 1 :])
                _extend(rules, states, protocol.scans[index], following.setdefault(then_done, {}))
        layer = following
    return min(end for states in layer.values() for end in states.values()) / MILLION


def _extend(rules, states, scan, longer):
    length, power = micro(scan.seconds), micro(scan.w_per_kg or 0)
    for (recovering, pulses), now in states.items():
        start = now + rules.gap(recovering, scan)
        if power and rules.windows:
            start = earliest_sar_start(rules.windows, pulses, start, length, power)
            pulses = (*pulses, pulse(pulses, start, length, power))
        end = start + length
        future = rules.recovering_after(recovering, scan, end - now), pulses
        longer[future] = min(end, longer.get(future, end))
