"""A person gives the real time of an arrival, a start or an end, in place of what was reported."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from agent.core.state import limits
from agent.core.state.cases.projection import project
from agent.core.state.cases.reports import LEAVING, combine, standing
from agent.core.state.model import Case, FloorState
from agent.core.state.phrases import clock
from agent.core.state.records import CaseReport, ReportKind
from schemas.facility import Procedure
from schemas.rejection import Rejection

_LONGEST_BEFORE = 12 * limits.HOUR
"""Anything longer before the appointment is a slip in the date."""
_VERBS: dict[ReportKind, str] = {
    "patient.arrived": "arrived",
    "step.started": "started",
    "step.completed": "finished",
}


class _Moment(NamedTuple):
    """An arrival, a start or an end."""

    kind: ReportKind
    step: str = ""

    def of(self, case: Case) -> int | None:
        if not self.step:
            return case.arrived_at
        if (run := case.runs.get(self.step)) is None:
            return None
        return run.start if self.kind == "step.started" else run.end if run.done else None


def corrected(state: FloorState, case: Case, report: CaseReport) -> tuple[Case, CaseReport]:
    """The case less the reports that this one replaces, and the report to add to it."""
    procedure = state.facility.procedures_by_id[case.procedure]
    moment = _Moment(report.kind, report.step)
    if why := next(_objections(state, procedure, case, moment, report.time), None):
        raise _impossible(state, case, report, why)
    replaced = _replaced(procedure, case, moment)
    report = replace(
        reduce(combine, [*replaced, report]),
        corrects=True,
        played_from=_last_undoing(procedure, case, moment),
    )
    others = tuple(each for each in case.reports if not any(each is gone for gone in replaced))
    outcome = project(state, replace(case, reports=(*others, report)), ())
    if moment.of(outcome) != report.time:
        raise _impossible(state, case, report, "that does not fit what else is known of the case")
    return replace(case, reports=others), report


def is_time_given(case: Case, kind: ReportKind, step: str = "") -> bool:
    """Whether somebody gave this time, which is otherwise filled in."""
    said = (kind, step, _Moment(kind, step).of(case))
    return any((report.kind, report.step, report.time) == said for report in case.reports)


def _impossible(state: FloorState, case: Case, report: CaseReport, why: str) -> Rejection:
    who = f"{report.step} of {case.id}" if report.step else case.id
    what = f"{_VERBS[report.kind]} at {clock(state, report.time)}"
    return Rejection("invalid_correction", f"{who} cannot have {what}: {why}")


def _objections(
    state: FloorState, procedure: Procedure, case: Case, moment: _Moment, at: int
) -> Iterator[str]:
    if case.status == "cancelled":
        yield "the case is cancelled"
    if at < min(case.appointment, state.now, moment.of(case) or state.now) - _LONGEST_BEFORE:
        yield f"that is over 12 hours before its appointment, {clock(state, case.appointment)}"
    for report in (each for each in case.reports if each.kind == "step.aborted"):
        if at < report.time and _undoes(procedure, report, moment):
            yield f"{report.step} was stopped at {clock(state, report.time)}, to be done again"
    before, after = _neighbours(state, procedure, moment)
    for others, sign in ((before[::-1], 1), (after, -1)):
        for other in others:
            time = other.of(case)
            if time and sign * (time - at) > 0 and is_time_given(case, *other):
                what = f"{other.step or 'the patient'} {_VERBS[other.kind]}"
                yield f"{what} at {clock(state, time)}. If that is wrong too, correct it first"


def _neighbours(
    state: FloorState, procedure: Procedure, moment: _Moment
) -> tuple[list[_Moment], list[_Moment]]:
    """Those that must come before this one, and those that must come after, each in order."""
    own, earlier = moment.step, procedure.earlier
    line = [_Moment("patient.arrived")]
    if own and own not in state.facility.patient_steps[procedure.id]:
        line = []
    for step in procedure.steps_by_id:
        if own in ("", step) or step in earlier[own] or own in earlier[step]:
            line += [_Moment("step.started", step), _Moment("step.completed", step)]
    place = line.index(moment)
    return line[:place], line[place + 1 :]


def _undoes(procedure: Procedure, report: CaseReport, moment: _Moment) -> bool:
    """Whether the report takes back what was said of this moment before it."""
    if report.kind in LEAVING:
        return True
    if not moment.step:
        return report.kind == "patient.delayed"
    if report.kind == "step.reopened" and report.step == moment.step:
        return moment.kind == "step.completed"
    undone = (moment.step, *procedure.earlier[moment.step])
    return report.kind in ("step.aborted", "step.reset", "step.reopened") and report.step in undone


def _replaced(procedure: Procedure, case: Case, moment: _Moment) -> list[CaseReport]:
    """In the order received. Those of an earlier try stay, as does a return during the exam."""
    first_start = min((run.start for run in case.runs.values()), default=limits.NEVER)
    is_away = any(r.kind == "patient.delayed" and r.time >= first_start for r in case.reports)
    found: set[int] = set()
    for report in standing(case.reports):
        if _undoes(procedure, report, moment):
            found.clear()
        elif (report.kind, report.step) == moment and (moment.step or not is_away):
            found.add(id(report))
    return [report for report in case.reports if id(report) in found]


def _last_undoing(procedure: Procedure, case: Case, moment: _Moment) -> int:
    """A correction is the newer word, even if its time is before an Undo or a no-show."""
    last = max((r.time for r in case.reports if _undoes(procedure, r, moment)), default=0)
    is_cancelled = False
    for report in standing(case.reports):
        if report.kind == "case.booked" and is_cancelled:
            last = max(last, report.time)
        if report.kind in ("case.booked", "case.cancelled"):
            is_cancelled = report.kind == "case.cancelled"
    return last
