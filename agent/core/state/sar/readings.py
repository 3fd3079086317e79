"""A reading: whose it is, whether it is too much, and the pause that it then needs."""

import math
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.reports import combine
from agent.core.state.cases.status import holding, in_use
from agent.core.state.cases.store import add_report, find, reproject, require
from agent.core.state.model import Case, FloorState, Note
from agent.core.state.phrases import duration_text
from agent.core.state.receipt import NOTHING, Receipt, changed
from agent.core.state.records import Approach, Excess, Exposure, Reading, Report
from agent.core.state.sar.headroom import over_energy_cap
from agent.core.state.sar.retiming import keep_pace, less_granted_dead_time
from agent.core.state.sar.trace import (
    NEAR,
    Closeness,
    LimitCrossing,
    blank,
    closeness,
    new_crossing,
    with_reading,
)
from agent.core.state.validation import known_resource
from schemas.events import SarReading
from schemas.facility.resources import Sar
from schemas.values import Region

_WARNS = Receipt(warns=True)


def take_reading(state: FloorState, event: SarReading, at: int) -> Receipt:
    sar = known_resource(state.facility, event.resource).sar
    if sar is None:
        return NOTHING if _patient(state, event.resource, at) else _idle(event)
    case = require(state, event.case, at) if event.case else _patient(state, event.resource, at)
    reading = Reading(at, max(1, math.ceil(round(event.seconds, 9))), event.w_per_kg, event.region)
    if case is None and reading.w_per_kg:
        kept = (*state.unclaimed_readings.get(event.resource, ()), reading)
        state.unclaimed_readings[event.resource] = kept[-limits.MAX_UNCLAIMED_READINGS :]
    if case is None or case.status != "booked":
        return _idle(event)
    receipt = _absorb(state, case, event.resource, sar, reading)
    if event.case and not any(_step(state, case, event.resource, t) for t in (at, at + 1)):
        return receipt.plus(_idle(event))
    return receipt


def claim_readings(state: FloorState, name: str) -> Receipt:
    """Give a step that has just been reported the readings that overtook its start."""
    case, receipt = find(state, name), NOTHING
    assert case is not None
    for resource in in_use(state.facility, case):
        if (sar := state.facility.resources_by_id[resource].sar) is None:
            continue
        receipt = receipt.plus(_owed_pause(state, case.id, resource, sar))
        others = []
        for reading in state.unclaimed_readings.pop(resource, ()):
            if _step(state, case, resource, reading.time):
                receipt = receipt.plus(_absorb(state, state.cases[case.id], resource, sar, reading))
            else:
                others.append(reading)
        if others:
            state.unclaimed_readings[resource] = tuple(others)
    return receipt


def forget_unclaimed_readings(state: FloorState) -> None:
    cutoff = state.now - limits.KEEP_UNCLAIMED_READING
    state.unclaimed_readings = {
        resource: recent
        for resource, readings in state.unclaimed_readings.items()
        if (recent := tuple(reading for reading in readings if reading.time > cutoff))
    }


def forget_exposures(state: FloorState) -> Receipt:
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
    return changed() if any(a.kind == "sar_limit" and a.case in old for a in alerts) else NOTHING


def plan_version(state: FloorState) -> int:
    return state.plan.version if state.plan else 0


def _idle(event: SarReading) -> Receipt:
    return Receipt(idle_scanners=(event.resource,))


def _absorb(state: FloorState, case: Case, resource: str, sar: Sar, reading: Reading) -> Receipt:
    old, region = state.exposures.get(case.id) or Exposure(resource), reading.region
    step = _step(state, case, resource, reading.time)
    before = old.traces.get(region) or blank(reading.time - reading.seconds)
    after = with_reading(before, reading.time, reading.seconds, reading.w_per_kg)
    traces = old.traces | {region: after}
    exposure = Exposure(
        resource, step or old.step, traces, old.excesses, old.granted, old.approaches, old.watch
    )
    state.exposures[case.id] = exposure
    receipt = NOTHING
    if over_energy_cap(exposure, sar) and not over_energy_cap(old, sar):
        text = f"{case.id} reached the energy cap of {resource}"
        receipt = changed(Note("sar.reading", text, case.id, resource))
    elif over_energy_cap(exposure, sar, NEAR) and not over_energy_cap(old, sar, NEAR):
        receipt = _WARNS
    limit, factor = sar.limit(region), sar.short_term_factor
    adds = after.millijoules > before.millijoules
    if adds and (near := closeness(after, reading.time - reading.seconds, limit, factor)):
        if not near.over:
            receipt = receipt.plus(_take_approach(state, case.id, region, near))
        elif overrun := new_crossing(before, after, limit, factor):
            receipt = receipt.plus(_take_overrun(state, case, step, region, overrun))
    return receipt.plus(keep_pace(state, case.id, step, region)) if step else receipt


def _take_approach(state: FloorState, name: str, region: Region, near: Closeness) -> Receipt:
    """The warning outlasts the approach, or it would come and go between two readings."""
    exposure, until = state.exposures[name], near.until + limits.KEEP_SAR_WARNING
    known = exposure.approaches.get(region)
    known = known if known and known.until >= state.now else None
    if until <= (known.until if known else state.now):
        return NOTHING
    approach = Approach(until, known.window if known else near.window)
    state.exposures[name] = replace(exposure, approaches=exposure.approaches | {region: approach})
    return NOTHING if known and known.until > state.now else _WARNS


def _owed_pause(state: FloorState, name: str, resource: str, sar: Sar) -> Receipt:
    """Readings that named the case showed an excess, but there was no step yet to lengthen."""
    exposure, receipt = state.exposures.get(name), NOTHING
    if exposure is None or exposure.granted or exposure.resource != resource:
        return receipt
    for region in exposure.excesses:
        case, trace = state.cases[name], exposure.traces[region]
        step = _step(state, case, resource, trace.end)
        overrun = new_crossing(blank(trace.end), trace, sar.limit(region), sar.short_term_factor)
        if step and not case.runs[step].done and overrun and overrun.until > trace.end:
            state.exposures[name] = replace(state.exposures[name], step=step)
            receipt = receipt.plus(_take_overrun(state, case, step, region, overrun))
    return receipt


def _unpublished(state: FloorState, excess: Excess) -> bool:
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


def _take_overrun(
    state: FloorState, case: Case, step: str | None, region: Region, overrun: LimitCrossing
) -> Receipt:
    exposure = state.exposures[case.id]
    newest = exposure.traces[region].end
    same_episode = any(overrun.began <= excess.until for excess in exposure.excesses.values())
    granted = exposure.granted if same_episode else 0
    pause = max(0, overrun.until - newest)
    known = exposure.excesses.get(region)
    excess = _excess(state, known, overrun)
    step = step or _step(state, case, exposure.resource, newest + 1)
    moved = False
    if step and pause and not case.runs[step].done:
        extra, granted = max(0, pause - granted), max(pause, granted)
        extra, until = less_granted_dead_time(state, case.id, step, extra), overrun.until
        report = Report("sar.pause", newest, step, until, seconds=extra, earliest_end=until)
        moved = _pause(state, case, report, same_episode).runs != case.runs
    excesses = exposure.excesses | {region: excess}
    approaches = {other: each for other, each in exposure.approaches.items() if other != region}
    state.exposures[case.id] = replace(
        state.exposures[case.id], excesses=excesses, granted=granted, approaches=approaches
    )
    if not moved:
        return NOTHING if excess == known and approaches == exposure.approaches else changed()
    text = f"{case.id} needs a SAR pause of {duration_text(pause)} on {exposure.resource}"
    return changed(Note("sar.reading", text, case.id, exposure.resource))


def _excess(state: FloorState, known: Excess | None, overrun: LimitCrossing) -> Excess:
    if known and known.until > max(overrun.until, state.now):
        return known
    late_for = plan_version(state) if overrun.until <= state.now else None
    return Excess(overrun.until, overrun.window, round(overrun.peak, 3), overrun.limit, late_for)


def _pause(state: FloorState, case: Case, report: Report, same_episode: bool) -> Case:
    """An episode stays one report, so that a stream of hot readings leaves nothing behind."""
    *earlier, last = case.reports
    if same_episode and last.kind == report.kind and last.step == report.step:
        return reproject(state, replace(case, reports=(*earlier, combine(last, report))))
    return add_report(state, case, report)
