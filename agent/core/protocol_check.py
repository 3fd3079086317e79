"""Whether a timeline obeys its protocol. It shares no code with what makes timelines."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

from agent.core.sar_curve import sar_curve
from schemas.facility import Sar
from schemas.protocol import MAX_OPEN, Progress, Protocol, Scan, Segment, Timeline, sar_windows

Rule = Literal[
    "completeness",
    "duration",
    "past",
    "overlap",
    "switch",
    "dead_time",
    "open_scans",
    "split",
    "order",
    "sar_10_seconds",
    "sar_6_minutes",
]
RULES: tuple[Rule, ...] = get_args(Rule)
_SAR_RULES: tuple[Rule, ...] = ("sar_10_seconds", "sar_6_minutes")

# Timelines are kept to the microsecond, and W/kg to six decimals.
_SLACK_SECONDS = 3e-6
_SLACK_W_PER_KG = 1e-5


class TimelineViolation(NamedTuple):
    """A rule that a timeline breaks, and where."""

    rule: Rule
    detail: str


def violations(
    protocol: Protocol,
    timeline: Timeline,
    sar: Sar | None = None,
    *,
    progress: Progress | None = None,
) -> list[TimelineViolation]:
    """Empty if it is legal. What `progress` holds has happened, and is not itself judged."""
    check = _Check(protocol, timeline, progress or Progress({}))
    if incomplete := list(check.completeness()):
        return incomplete
    found = [
        *check.durations(),
        *check.switches(),
        *check.dead_times(),
        *check.open_scans(),
        *check.unsplit_scans(),
        *check.order(),
    ]
    if sar is not None and protocol.gives_sar and timeline.segments:
        found += check.sar_limits(sar)
    return found


class _Check:
    def __init__(self, protocol: Protocol, timeline: Timeline, progress: Progress) -> None:
        self.protocol = protocol
        self.scans = {scan.id: scan for scan in protocol.scans}
        self.done = Counter(progress.done)
        self.planned = timeline.segments
        self.past = progress.recent
        self.everything = (*self.past, *self.planned)
        self.switch = {(each.from_, each.to): each.seconds for each in protocol.switches}
        self.recovery = {(each.of, each.during): each.seconds for each in protocol.recoveries}

    def completeness(self) -> Iterator[TimelineViolation]:
        counts = self.done + Counter(each.scan for each in self.planned)
        for name in dict.fromkeys([*self.scans, *counts]):
            due = self.scans[name].segments if name in self.scans else 0
            if counts[name] != due:
                yield TimelineViolation(
                    "completeness", f"{name} has {counts[name]} segments, not {due}"
                )

    def durations(self) -> Iterator[TimelineViolation]:
        for each in self.planned:
            due = self.scans[each.scan].seconds
            if not abs(each.end - each.start - due) <= _SLACK_SECONDS:
                yield TimelineViolation("duration", f"{_named(each)} does not last {due:g} s")
            if each.start < 0:
                yield TimelineViolation("past", f"{_named(each)} starts before the timeline does")

    def switches(self) -> Iterator[TimelineViolation]:
        for before, each in pairwise((*self.past[-1:], *self.planned)):
            due = self._switch(before, each)
            if each.start < before.end - _SLACK_SECONDS:
                yield TimelineViolation(
                    "overlap", f"{_named(each)} starts before {before.scan} ends"
                )
            elif each.start < before.end + due - _SLACK_SECONDS:
                yield TimelineViolation(
                    "switch", f"{_named(each)} needs {due:g} s after {before.scan}"
                )

    def dead_times(self) -> Iterator[TimelineViolation]:
        latest: dict[tuple[str, str], int] = {}
        for place, each in enumerate(self.everything):
            resource = _resource(self.scans[each.scan])
            previous, latest[resource] = latest.get(resource), place
            if previous is None or place < len(self.past):
                continue
            before = self.everything[previous]
            dead = self.scans[before.scan].dead_seconds
            if meanwhile := self.everything[previous + 1 : place]:
                due = max(self.recovery.get((before.scan, m.scan), dead) for m in meanwhile)
            else:
                due = dead + self._switch(before, each)
            if each.start < before.end + due - _SLACK_SECONDS:
                yield TimelineViolation(
                    "dead_time", f"{_named(each)} needs {due:g} s after {before.scan}"
                )

    def open_scans(self) -> Iterator[TimelineViolation]:
        counts = self.done.copy()
        unfinished = {name for name, n in counts.items() if n and n < self.scans[name].segments}
        for each in self.planned:
            counts[each.scan] += 1
            if counts[each.scan] == self.scans[each.scan].segments:
                unfinished.discard(each.scan)
            elif each.scan not in unfinished:
                unfinished.add(each.scan)
                if len(unfinished) > MAX_OPEN:
                    yield TimelineViolation(
                        "open_scans", f"{_named(each)} makes {len(unfinished)} open"
                    )

    def unsplit_scans(self) -> Iterator[TimelineViolation]:
        last_place = {each.scan: place for place, each in enumerate(self.everything)}
        for place in range(max(len(self.past), 1), len(self.everything)):
            before, each = self.everything[place - 1 : place + 1]
            is_cut = each.scan != before.scan and last_place[before.scan] > place
            if is_cut and not self.scans[before.scan].split:
                yield TimelineViolation("split", f"{_named(each)} splits {before.scan}")

    def order(self) -> Iterator[TimelineViolation]:
        starts = {each.scan: each.start for each in reversed(self.planned)}
        ends = {each.scan: each.end for each in self.planned}
        for index, scan in enumerate(self.protocol.scans):
            for before in () if self.done[scan.id] else self.protocol.scans[:index]:
                is_tied = before.id in scan.after or not (scan.reorder and before.reorder)
                if is_tied and ends.get(before.id, 0) > max(starts[scan.id], 0) + _SLACK_SECONDS:
                    yield TimelineViolation(
                        "order", f"{scan.id} starts before {before.id} has ended"
                    )

    def sar_limits(self, sar: Sar) -> Iterator[TimelineViolation]:
        for rule, window in zip(_SAR_RULES, sar_windows(self.protocol, sar), strict=True):
            times, means = sar_curve(self.protocol, self.everything, window.seconds)
            means[times < self.planned[0].start] = 0
            if means.max() > window.w_per_kg + _SLACK_W_PER_KG:
                yield TimelineViolation(
                    rule,
                    f"the {window.name} mean is {means.max():g} W/kg at "
                    f"{times[means.argmax()]:g} s, over the limit of {window.w_per_kg:g}",
                )

    def _switch(self, before: Segment, after: Segment) -> float:
        if before.scan == after.scan:
            return 0
        return self.switch.get((before.scan, after.scan), self.protocol.switch_seconds)


def _resource(scan: Scan) -> tuple[str, str]:
    return ("shared", scan.limited_by) if scan.limited_by else ("own", scan.id)


def _named(segment: Segment) -> str:
    return f"{segment.scan} at {segment.start:g} s"
