"""Events about a case that is already booked."""

from dataclasses import replace
from typing import cast

from agent.core.state.cases.corrections import corrected
from agent.core.state.cases.pins import misfit
from agent.core.state.cases.reports import LEAVING
from agent.core.state.cases.roles import step_meant
from agent.core.state.cases.store import (
    add_report,
    differs,
    reproject,
    require_named,
    update_same_patient,
)
from agent.core.state.cases.workflow import forbidden_resources
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import Case, FloorState, Note, Pin, SetAside
from agent.core.state.phrases import clock
from agent.core.state.records import CaseReport, ReportKind
from agent.core.state.validation import instant, known_resource
from schemas.events import (
    CaseEvent,
    PatientDelayed,
    StepDelayed,
    StepEvent,
    StepPinned,
    StepReset,
    StepStarted,
)
from schemas.facility import Facility
from schemas.rejection import Rejection

_TEXTS: dict[ReportKind, str] = {
    "case.cancelled": "{case} was cancelled",
    "case.no_show": "{case} did not show",
    "case.reinstated": "{case} is back in the plan",
    "patient.arrived": "{case} arrived at {time}",
    "patient.delayed": "{case} is delayed until {time}",
    "step.started": "{step} of {case} started at {time}",
    "step.delayed": "{step} of {case} is expected to end at {time}",
    "step.completed": "{step} of {case} ended at {time}",
    "step.aborted": "{step} of {case} was aborted and must be done again",
    "step.reset": "{step} of {case} was reported by mistake",
    "step.reopened": "{step} of {case} was reported as finished by mistake",
    "step.pinned": "{step} of {case} was pinned to {time}",
    "step.unpinned": "{step} of {case} was unpinned",
}


def apply_case_event(state: FloorState, event: CaseEvent, at: int) -> FoldResult:
    report = _read(state.facility, event, at)
    for resource in (*report.resources, *report.held):
        known_resource(state.facility, resource)
    old = require_named(state, event, at)
    if report.step:
        if (step := step_meant(state.facility, old, report)) is None:
            reproject(state, old)  # For its new aliases.
            return NO_CHANGE
        report = replace(report, step=step)
        _check_step(state.facility, old, report)
    if getattr(event, "corrects_time", False):
        case = add_report(state, *corrected(state, old, report))
    else:
        case = add_report(state, _draft_for(old, report), report)
    same_patient = update_same_patient(state, old, case)
    if not (differs(old, case) or same_patient):
        return NO_CHANGE
    time = clock(state, report.moment or at)
    text = _TEXTS[report.kind].format(case=case.id, step=report.step, time=time)
    if report.kind == "step.pinned" and not report.moment:
        place = " and ".join((*report.resources, *report.held))
        text = f"{report.step} of {case.id} was pinned to {place}"
    arrivals = (
        Note("patient.arrived", f"{other.id} arrived at {clock(state, other.arrived_at)}", other.id)
        for other in same_patient
        if other.arrived_at
    )
    # To a plan, a case that comes back is one that is booked.
    kind = "case.booked" if report.kind == "case.reinstated" else event.type
    return changed(*arrivals, Note(kind, text, case.id))


def _draft_for(case: Case, report: CaseReport) -> Case:
    """Sets aside what a case that leaves would lose, and gives it back if that was a mistake."""
    if report.kind in LEAVING and case.status == "booked":
        if case.runs or case.announced or case.displaced:
            had = SetAside(case.runs, case.held, case.announced, case.displaced)
            return replace(case, set_aside=had)
    elif report.kind == "case.reinstated" and case.set_aside:
        had = case.set_aside
        return replace(
            case, runs=had.runs, held=had.held, announced=had.announced, displaced=had.displaced
        )
    return case


def _read(facility: Facility, event: CaseEvent, at: int) -> CaseReport:
    kind = cast(ReportKind, event.type)
    match event:
        case StepStarted():
            resources, held = _distinct(event.resources), event.held or ()
            batch, mbq = event.batch, event.mbq
            return CaseReport(
                kind, at, event.step, resources=resources, held=held, batch=batch, mbq=mbq
            )
        case StepDelayed():
            end = instant(facility, event.expected_end, "expected_end")
            return CaseReport(kind, at, event.step, end)
        case StepPinned():
            start = instant(facility, event.start, "start") if event.start else 0
            resources, held = _distinct(event.resources), _distinct(event.held)
            return CaseReport(kind, at, event.step, start, resources=resources, held=held)
        case StepReset(keep_start=True):
            return CaseReport("step.reopened", at, event.step)
        case StepEvent():
            return CaseReport(kind, at, event.step)
        case PatientDelayed():
            return CaseReport(kind, at, moment=instant(facility, event.expected, "expected"))
    return CaseReport(kind, at)


def _distinct(names: tuple[str, ...] | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names or ()))


def _check_step(facility: Facility, case: Case, report: CaseReport) -> None:
    steps = facility.procedures_by_id[case.procedure].steps_by_id
    if report.step not in steps:
        why = f"{case.procedure} has no step {report.step!r}; its steps are {', '.join(steps)}"
        raise Rejection("unknown_step", why)
    if report.kind == "step.pinned":
        pin = Pin(report.moment, report.resources, report.held)
        if flaw := misfit(facility.procedures_by_id[case.procedure], report.step, pin):
            raise Rejection("invalid_pin", flaw)
        if forbidden := forbidden_resources(facility, case) & {*pin.resources, *pin.held}:
            raise Rejection(
                "invalid_pin", f"{case.id} may not use {' or '.join(sorted(forbidden))}"
            )
