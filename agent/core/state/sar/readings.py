"""A reading: whose it is, whether it is too much, and the pause that it then needs."""

import math
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.reports import combine
from agent.core.state.cases.status import holding, in_use
from agent.core.state.cases.store import add_report, find, reproject, require
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import Case, FloorState, Note
from agent.core.state.phrases import duration_text
from agent.core.state.records import CaseReport, Exposure, NearLimit, OverLimit, PowerReading
from agent.core.state.sar.headroom import over_energy_cap
from agent.core.state.sar.retiming import less_granted_dead_time, retime_if_needed
from agent.core.state.sar.trace import (
    NEAR,
    LimitCrossing,
    LimitProximity,
    blank,
    limit_proximity,
    new_crossing,
    with_reading,
)
from agent.core.state.validation import known_resource
from schemas.events import SarReading
from schemas.facility.resources import Sar
from schemas.values import Region

_WARNS = FoldResult(warns=True)


def apply_reading(state: FloorState, event: SarReading, at: int) -> FoldResult:
    sar = known_resource(state.facility, event.resource).sar
    if sar is None:
        return NO_CHANGE if _patient(state, event.resource, at) else _idle(event)
    case = require(state, event.case, at) if event.case else _patient(state, event.resource, at)
    reading = PowerReading(
        at, max(1, math.ceil(round(event.seconds, 9))), event.w_per_kg, event.region
    )
    if case is None and reading.w_per_kg:
        retained = (*state.unclaimed_readings.get(event.resource, ()), reading)
        state.unclaimed_readings[event.resource] = retained[-limits.MAX_UNCLAIMED_READINGS :]
    if case is None or case.status != "booked":
        return _idle(event)
    result = _absorb(state, case, event.resource, sar, reading)
    if event.case and not any(_step(state, case, event.resource, t) for t in (at, at + 1)):
        return result.plus(_idle(event))
    return result


def claim_readings(state: FloorState, name: str) -> FoldResult:
    """Give a step that has just been reported the readings that overtook its start."""
    case, result = find(state, name), NO_CHANGE
    assert case is not None
    for resource in in_use(state.facility, case):
        if (sar := state.facility.resources_by_id[resource].sar) is None:
            continue
        result = result.plus(_owed_pause(state, case.id, resource, sar))
        others = []
        for reading in state.unclaimed_readings.pop(resource, ()):
            if _step(state, case, resource, reading.time):
                result = result.plus(_absorb(state, state.cases[case.id], resource, sar, reading))
            else:
                others.append(reading)
        if others:
            state.unclaimed_readings[resource] = tuple(others)
    return result


def forget_unclaimed_readings(state: FloorState) -> None:
    cutoff = state.now - limits.KEEP_UNCLAIMED_READING
    state.unclaimed_readings = {
        resource: recent
        for resource, readings in state.unclaimed_readings.items()
        if (recent := tuple(reading for reading in readings if reading.time > cutoff))
    }


def forget_exposures(state: FloorState) -> FoldResult:
    old = {
        case: exposure
        for case, exposure in state.exposures.items()
        if case not in state.users.get(exposure.resource, ())
        and all(trace.end + limits.KEEP_EXPOSURE <= state.now for trace in exposure.traces.values())
        and not any(_unpublished(state, excess) for excess in exposure.excesses.values())
    }
    for case in old:
        del state.exposures[case]
    alerts = state.plan.alerts if old and state.plan else ()
    return changed() if any(a.kind == "sar_limit" and a.case in old for a in alerts) else NO_CHANGE


def plan_version(state: FloorState) -> int:
    return state.plan.version if state.plan else 0


def _idle(event: SarReading) -> FoldResult:
    return FoldResult(idle_scanners=(event.resource,))


def _absorb(
    state: FloorState, case: Case, resource: str, sar: Sar, reading: PowerReading
) -> FoldResult:
    old, region = state.exposures.get(case.id) or Exposure(resource), reading.region
    step = _step(state, case, resource, reading.time)
    before = old.traces.get(region) or blank(reading.time - reading.seconds)
    after = with_reading(before, reading.time, reading.seconds, reading.w_per_kg)
    traces = old.traces | {region: after}
    exposure = Exposure(
        resource, step or old.step, traces, old.excesses, old.granted, old.approaches, old.watch
    )
    state.exposures[case.id] = exposure
    result = NO_CHANGE
    if over_energy_cap(exposure, sar) and not over_energy_cap(old, sar):
        text = f"{case.id} reached the energy cap of {resource}"
        result = changed(Note("sar.reading", text, case.id, resource))
    elif over_energy_cap(exposure, sar, NEAR) and not over_energy_cap(old, sar, NEAR):
        result = _WARNS
    limit, factor = sar.limit(region), sar.short_term_factor
    adds = after.millijoules > before.millijoules
    if adds and (near := limit_proximity(after, reading.time - reading.seconds, limit, factor)):
        if not near.over:
            result = result.plus(_apply_near_limit(state, case.id, region, near))
        elif crossing := new_crossing(before, after, limit, factor):
            result = result.plus(_apply_crossing(state, case, step, region, crossing))
    return result.plus(retime_if_needed(state, case.id, step, region)) if step else result


def _apply_near_limit(
    state: FloorState, name: str, region: Region, near: LimitProximity
) -> FoldResult:
    """The warning outlasts the approach, or it would come and go between two readings."""
    exposure, until = state.exposures[name], near.until + limits.KEEP_SAR_WARNING
    known = exposure.approaches.get(region)
    known = known if known and known.until >= state.now else None
    if until <= (known.until if known else state.now):
        return NO_CHANGE
    approach = NearLimit(until, known.window if known else near.window)
    state.exposures[name] = replace(exposure, approaches=exposure.approaches | {region: approach})
    return NO_CHANGE if known and known.until > state.now else _WARNS


def _owed_pause(state: FloorState, name: str, resource: str, sar: Sar) -> FoldResult:
    """Readings that named the case showed an excess, but there was no step yet to lengthen."""
    exposure, result = state.exposures.get(name), NO_CHANGE
    if exposure is None or exposure.granted or exposure.resource != resource:
        return result
    for region in exposure.excesses:
        case, trace = state.cases[name], exposure.traces[region]
        step = _step(state, case, resource, trace.end)
        crossing = new_crossing(blank(trace.end), trace, sar.limit(region), sar.short_term_factor)
        if step and not case.runs[step].done and crossing and crossing.until > trace.end:
            state.exposures[name] = replace(state.exposures[name], step=step)
            result = result.plus(_apply_crossing(state, case, step, region, crossing))
    return result


def _unpublished(state: FloorState, excess: OverLimit) -> bool:
    return excess.late_for == plan_version(state)


def _patient(state: FloorState, resource: str, at: int) -> Case | None:
    """Who was in the scanner just before `at`. A late reading may be of the patient before."""
    for name in (*reversed(state.users.get(resource, ())), state.last_user.get(resource, "")):
        case = state.cases.get(name)
        if case and _step(state, case, resource, at):
            return case
    # A step that started this very second has no earlier patient to compete with.
    users = [state.cases[name] for name in state.users.get(resource, ())]
    return next((case for case in users if _step(state, case, resource, at + 1)), None)


def _step(state: FloorState, case: Case, resource: str, at: int) -> str | None:
    """The step that the case was running on that scanner just before `at`."""
    running = [
        s for s, run in case.runs.items() if run.start < at and (at <= run.end or not run.done)
    ]
    for step in running:
        if resource in case.runs[step].resources:
            return step
    return running[0] if running and resource in holding(state.facility, case) else None


def _apply_crossing(
    state: FloorState, case: Case, step: str | None, region: Region, crossing: LimitCrossing
) -> FoldResult:
    exposure = state.exposures[case.id]
    newest = exposure.traces[region].end
    same_episode = any(crossing.began <= excess.until for excess in exposure.excesses.values())
    granted = exposure.granted if same_episode else 0
    pause = max(0, crossing.until - newest)
    known = exposure.excesses.get(region)
    excess = _excess(state, known, crossing)
    step = step or _step(state, case, exposure.resource, newest + 1)
    moved = False
    if step and pause and not case.runs[step].done:
        extra, granted = max(0, pause - granted), max(pause, granted)
        extra, until = less_granted_dead_time(state, case.id, step, extra), crossing.until
        report = CaseReport("sar.pause", newest, step, until, seconds=extra, earliest_end=until)
        moved = _pause(state, case, report, same_episode).runs != case.runs
    excesses = exposure.excesses | {region: excess}
    approaches = {other: each for other, each in exposure.approaches.items() if other != region}
    state.exposures[case.id] = replace(
        state.exposures[case.id], excesses=excesses, granted=granted, approaches=approaches
    )
    if not moved:
        return NO_CHANGE if excess == known and approaches == exposure.approaches else changed()
    text = f"{case.id} needs a SAR pause of {duration_text(pause)} on {exposure.resource}"
    return changed(Note("sar.reading", text, case.id, exposure.resource))


def _excess(state: FloorState, known: OverLimit | None, crossing: LimitCrossing) -> OverLimit:
    if known and known.until > max(crossing.until, state.now):
        return known
    late_for = plan_version(state) if crossing.until <= state.now else None
    return OverLimit(
        crossing.until, crossing.window, round(crossing.peak, 3), crossing.limit, late_for
    )


def _pause(state: FloorState, case: Case, report: CaseReport, same_episode: bool) -> Case:
    """An episode stays one report, so that a stream of hot readings leaves nothing behind."""
    *earlier, last = case.reports
    if same_episode and last.kind == report.kind and last.step == report.step:
        return reproject(state, replace(case, reports=(*earlier, combine(last, report))))
    return add_report(state, case, report)
