"""Timing the rest of a protocol again when its readings run hotter or cooler than predicted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agent.core.state.cases.store import add_report
from agent.core.state.cases.timing import fingerprint
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import FloorState, Note
from agent.core.state.phrases import duration_text
from agent.core.state.records import CaseReport, HeatTracking, PowerTrace, Retiming
from agent.core.state.sar.prediction import (
    HeatEstimate,
    MeasuredEnergy,
    SarPrediction,
    predict_rest,
)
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


def retime_if_needed(state: FloorState, name: str, step: str, region: Region) -> FoldResult:
    """Each second is judged once, so a late or repeated reading rescales nothing again."""
    case, exposure = state.cases[name], state.exposures[name]
    exam, run = state.exams.get(case.procedure, {}).get(step), case.runs[step]
    if exam is None or run.done or region != exam.protocol.region:
        return NO_CHANGE
    trace, known = exposure.traces[region], exposure.watch
    if trace.end < max(run.start, known.judged if known else 0) + JUDGED_SECONDS:
        return NO_CHANGE
    running = running_exam(state, case, step, exam)
    watch, measured = _next_to_judge(running, trace)
    state.exposures[name] = replace(exposure, watch=watch)
    if measured is None or (scanner := running.scanner) is None:
        return NO_CHANGE
    running = running._replace(watch=watch)
    evidence = _evidence(running, measured)
    is_first = watch.judged - measured.seconds == watch.began < running.handled
    if is_first and evidence and (share := evidence[0].likely) < 1:
        # The scans may have begun part way through a reading, which then only seems cool.
        began = min(watch.began + round(measured.seconds * (1 - share)), running.handled)
        state.exposures[name] = replace(exposure, watch=replace(watch, began=began))
        return NO_CHANGE
    heat = _heat(running.heat, evidence)
    return NO_CHANGE if heat == running.heat else _revise(state, running, scanner, heat)


def less_granted_dead_time(state: FloorState, name: str, step: str, pause: int) -> int:
    """A scanner that does not take the longer dead times takes them as a pause: they count once."""
    exposure = state.exposures[name]
    watch, run = exposure.watch, state.cases[name].runs[step]
    if watch is None or watch.step != step or run.pace is None:
        return pause
    used = min(pause, watch.granted)
    state.exposures[name] = replace(exposure, watch=replace(watch, granted=watch.granted - used))
    return pause - used


def _next_to_judge(
    running: RunningExam, trace: PowerTrace
) -> tuple[HeatTracking, MeasuredEnergy | None]:
    """The latest stretch of readings in which no silence is longer than a dead time."""
    watch = running.watch
    power = milliwatts_since(trace, max(watch.start, watch.judged))
    origin, powered = trace.end - len(power), np.flatnonzero(power)
    if not powered.size:
        return replace(watch, judged=trace.end), None
    watch = replace(watch, began=min(watch.began, origin + int(powered[0])))
    dead = max(scan.dead_seconds for scan in running.exam.protocol.scans) * max(1, running.heat)
    if (breaks := np.flatnonzero(np.diff(powered) > dead + _GAP_SLACK_SECONDS)).size:
        powered = powered[breaks[-1] + 1 :]
    first, stop = int(powered[0]), int(powered[-1]) + 1
    if stop - first < JUDGED_SECONDS:
        return replace(watch, judged=origin + first), None
    joules = int(power[first:stop].sum()) / 1000
    return replace(watch, judged=origin + stop), MeasuredEnergy(stop - first, powered.size, joules)


def _evidence(running: RunningExam, measured: MeasuredEnergy) -> list[HeatEstimate]:
    """The order is only advice, so the scanner may follow either timeline, and may not pause."""
    by_the_clock = running.watch.judged - measured.seconds
    start = running.unpaused(by_the_clock)
    first = SarPrediction.of(running.exam.protocol, running.first_timeline)
    found = [first.evidence(at - running.watch.began, measured) for at in (start, by_the_clock)]
    if running.pace and (revised := running.revised()):
        found.append(revised.evidence(start - running.pace.origin, measured))
    return [each for each in found if each is not None]


def _heat(current: float, evidence: Sequence[HeatEstimate]) -> float:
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


def _revise(state: FloorState, running: RunningExam, scanner: Resource, heat: float) -> FoldResult:
    case, protocol, at = running.case, running.exam.protocol, running.watch.judged
    if (progress := _progress(running, at)) is None:
        return NO_CHANGE
    # Both are timed from the same point, so only the change of heat tells them apart.
    old, new = (
        whole_seconds(predict_rest(protocol, scanner, progress, h).timeline.seconds / 60)
        for h in (running.heat, heat)
    )
    seconds = max(0, new - old) if heat > running.heat else min(0, new - old)
    origin = running.unpaused(at)
    pace = Retiming(heat, origin, dict(progress.done), progress.recent, fingerprint(protocol))
    report = CaseReport("sar.pace", at, running.step, seconds=seconds, earliest_end=at, pace=pace)
    add_report(state, case, report)
    watch = replace(running.watch, granted=max(0, running.watch.granted + seconds))
    state.exposures[case.id] = replace(state.exposures[case.id], watch=watch)
    if not seconds:
        return changed()
    resource = state.exposures[case.id].resource
    return changed(Note("sar.pace", _text(case.id, resource, heat, seconds), case.id, resource))


def _progress(running: RunningExam, at: int) -> Progress | None:
    """None if no segment is left.

    Only each scan's last segment is passed on, since a pause already deals with past excess.
    """
    from solvers.interleave import progress_at

    timeline, position = running.position(at)
    if position > timeline.segments[-1].start:
        return None
    before = Progress(running.pace.done, running.pace.recent) if running.pace else None
    done, recent = progress_at(timeline, position, before)
    latest = {segment.scan: segment for segment in recent}
    return Progress(done, tuple(sorted(latest.values(), key=lambda segment: segment.start)))


def _text(case: str, scanner: str, heat: float, seconds: int) -> str:
    how = f"{abs(heat - 1):.0%} {'hotter' if heat > 1 else 'cooler'} than predicted"
    how = "as predicted again" if heat == 1 else how
    effect = f"{'adds' if seconds > 0 else 'saves'} {duration_text(abs(seconds))} of dead time"
    return f"the SAR of {case} on {scanner} runs {how}, which {effect}"
