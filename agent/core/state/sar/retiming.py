"""Timing the rest of a protocol again when its readings run hotter or cooler than predicted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agent.core.state.cases.store import add_report
from agent.core.state.cases.timing import fingerprint
from agent.core.state.model import FloorState, Note
from agent.core.state.phrases import duration_text
from agent.core.state.receipt import NOTHING, Receipt, changed
from agent.core.state.records import Pace, Report, Trace, Watch
from agent.core.state.sar.forecast import Evidence, Measured, SarPrediction, predict_rest
from agent.core.state.sar.running_exam import RunningExam, running_exam
from agent.core.state.sar.trace import milliwatts_since
from schemas.facility import Resource
from schemas.protocol import Progress
from schemas.values import Region, whole_seconds

JUDGED_SECONDS = 60
DEAD_BAND = 0.15
_COOLEST, _HOTTEST = 0.5, 3.0
_HEAT_STEPS = 20
_GAP_SLACK_SECONDS = 10


def keep_pace(state: FloorState, name: str, step: str, region: Region) -> Receipt:
    """Each second is judged once, so a late or repeated reading rescales nothing again."""
    case, exposure = state.cases[name], state.exposures[name]
    exam, run = state.exams.get(case.procedure, {}).get(step), case.runs[step]
    if exam is None or run.done or region != exam.protocol.region:
        return NOTHING
    trace, known = exposure.traces[region], exposure.watch
    if trace.end < max(run.start, known.judged if known else 0) + JUDGED_SECONDS:
        return NOTHING
    course = running_exam(state, case, step, exam)
    watch, measured = _next_to_judge(course, trace)
    state.exposures[name] = replace(exposure, watch=watch)
    if measured is None or (scanner := course.scanner) is None:
        return NOTHING
    course = course._replace(watch=watch)
    evidence = _evidence(course, measured)
    is_first = watch.judged - measured.seconds == watch.began < course.handled
    if is_first and evidence and (share := evidence[0].likely) < 1:
        # The scans may have begun part way through a reading, which then only seems cool.
        began = min(watch.began + round(measured.seconds * (1 - share)), course.handled)
        state.exposures[name] = replace(exposure, watch=replace(watch, began=began))
        return NOTHING
    heat = _heat(course.heat, evidence)
    return NOTHING if heat == course.heat else _revise(state, course, scanner, heat)


def less_granted_dead_time(state: FloorState, name: str, step: str, pause: int) -> int:
    """A scanner that does not take the longer dead times takes them as a pause: they count once."""
    exposure = state.exposures[name]
    watch, run = exposure.watch, state.cases[name].runs[step]
    if watch is None or watch.step != step or run.pace is None:
        return pause
    used = min(pause, watch.granted)
    state.exposures[name] = replace(exposure, watch=replace(watch, granted=watch.granted - used))
    return pause - used


def _next_to_judge(course: RunningExam, trace: Trace) -> tuple[Watch, Measured | None]:
    """The latest stretch of readings in which no silence is longer than a dead time."""
    watch = course.watch
    power = milliwatts_since(trace, max(watch.start, watch.judged))
    origin, powered = trace.end - len(power), np.flatnonzero(power)
    if not powered.size:
        return replace(watch, judged=trace.end), None
    watch = replace(watch, began=min(watch.began, origin + int(powered[0])))
    dead = max(scan.dead_seconds for scan in course.exam.protocol.scans) * max(1, course.heat)
    if (breaks := np.flatnonzero(np.diff(powered) > dead + _GAP_SLACK_SECONDS)).size:
        powered = powered[breaks[-1] + 1 :]
    first, stop = int(powered[0]), int(powered[-1]) + 1
    if stop - first < JUDGED_SECONDS:
        return replace(watch, judged=origin + first), None
    joules = int(power[first:stop].sum()) / 1000
    return replace(watch, judged=origin + stop), Measured(stop - first, powered.size, joules)


def _evidence(course: RunningExam, measured: Measured) -> list[Evidence]:
    """The order is only advice, so the scanner may follow either timeline, and may not pause."""
    by_the_clock = course.watch.judged - measured.seconds
    start = course.unpaused(by_the_clock)
    first = SarPrediction.of(course.exam.protocol, course.first_timeline)
    found = [first.evidence(at - course.watch.began, measured) for at in (start, by_the_clock)]
    if course.pace and (revised := course.revised()):
        found.append(revised.evidence(start - course.pace.origin, measured))
    return [each for each in found if each is not None]


def _heat(current: float, evidence: Sequence[Evidence]) -> float:
    """The heat in force stands while it explains the readings. Next best is the prediction."""
    if not evidence or any(each.allows(current) for each in evidence):
        return current
    if evidence[0].allows(1):
        return 1.0
    for heat in (current, 1.0):
        if any(each.allows(heat, DEAD_BAND) for each in evidence):
            return heat
    nearest = min((each.likely for each in evidence), key=lambda heat: abs(heat - current))
    return min(max(round(nearest * _HEAT_STEPS) / _HEAT_STEPS, _COOLEST), _HOTTEST)


def _revise(state: FloorState, course: RunningExam, scanner: Resource, heat: float) -> Receipt:
    case, protocol, at = course.case, course.exam.protocol, course.watch.judged
    if (progress := _progress(course, at)) is None:
        return NOTHING
    # Both are timed from the same point, so only the change of heat tells them apart.
    old, new = (
        whole_seconds(predict_rest(protocol, scanner, progress, h).timeline.seconds / 60)
        for h in (course.heat, heat)
    )
    seconds = max(0, new - old) if heat > course.heat else min(0, new - old)
    origin = course.unpaused(at)
    pace = Pace(heat, origin, dict(progress.done), progress.recent, fingerprint(protocol))
    report = Report("sar.pace", at, course.step, seconds=seconds, earliest_end=at, pace=pace)
    add_report(state, case, report)
    watch = replace(course.watch, granted=max(0, course.watch.granted + seconds))
    state.exposures[case.id] = replace(state.exposures[case.id], watch=watch)
    if not seconds:
        return changed()
    resource = state.exposures[case.id].resource
    return changed(Note("sar.pace", _text(case.id, resource, heat, seconds), case.id, resource))


def _progress(course: RunningExam, at: int) -> Progress | None:
    """None if no segment is left.

    Only each scan's last segment is kept: the excess of the past is the business of the pause.
    """
    from solvers.interleave import progress_at

    timeline, position = course.position(at)
    if position > timeline.segments[-1].start:
        return None
    before = Progress(course.pace.done, course.pace.recent) if course.pace else None
    done, recent = progress_at(timeline, position, before)
    latest = {segment.scan: segment for segment in recent}
    return Progress(done, tuple(sorted(latest.values(), key=lambda segment: segment.start)))


def _text(case: str, scanner: str, heat: float, seconds: int) -> str:
    how = f"{abs(heat - 1):.0%} {'hotter' if heat > 1 else 'cooler'} than predicted"
    how = "as predicted again" if heat == 1 else how
    effect = f"{'adds' if seconds > 0 else 'saves'} {duration_text(abs(seconds))} of dead time"
    return f"the SAR of {case} on {scanner} runs {how}, which {effect}"
