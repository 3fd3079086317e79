"""What it takes to plan the rest of an exam that is under way."""

from bisect import bisect_left, bisect_right
from collections import Counter

from schemas.protocol import LONG_SECONDS, Progress, Protocol, Segment, Timeline


def rescaled(protocol: Protocol, resource: str | None, factor: float) -> Protocol:
    """With the dead and recovery times of the scans limited by `resource` multiplied."""
    limited = {scan.id for scan in protocol.scans if scan.limited_by == resource}
    scans = tuple(
        scan.model_copy(update={"dead_seconds": scan.dead_seconds * factor})
        if scan.id in limited
        else scan
        for scan in protocol.scans
    )
    recoveries = tuple(
        each.model_copy(update={"seconds": each.seconds * factor}) if each.of in limited else each
        for each in protocol.recoveries
    )
    return protocol.model_copy(update={"scans": scans, "recoveries": recoveries})


def progress_at(timeline: Timeline, seconds: float, before: Progress | None = None) -> Progress:
    """Where an exam stands after following a timeline so long. A segment under way will finish.

    `before` is the progress from which the timeline itself was planned.
    """
    before = before or Progress({})
    begun = timeline.segments[: bisect_left(timeline.segments, seconds, key=lambda s: s.start)]
    past = (*before.recent, *begun)
    # However old, a scan's latest segment may still be owed its recovery.
    latest = {segment.scan: segment for segment in past}
    recent = tuple(
        Segment(each.scan, round(each.start - seconds, 6), round(each.end - seconds, 6))
        for each in past
        if each.end > seconds - LONG_SECONDS or latest[each.scan] is each
    )
    return Progress(dict(Counter(before.done) + Counter(each.scan for each in begun)), recent)


def mean_w_per_kg(protocol: Protocol, timeline: Timeline, start: float, end: float) -> float:
    """The predicted mean over a span. A scan that gives no W/kg counts as 0."""
    if end <= start:
        return 0.0
    power = {scan.id: scan.w_per_kg or 0 for scan in protocol.scans}
    first = bisect_right(timeline.segments, start, key=lambda s: s.end)
    stop = bisect_left(timeline.segments, end, key=lambda s: s.start)
    within = timeline.segments[first:stop]
    return sum(power[s.scan] * (min(s.end, end) - max(s.start, start)) for s in within) / (
        end - start
    )
