"""Which step is meant by a feed that knows the scanner or the order, but not the procedure."""

from agent.core.state.model import Case
from agent.core.state.records import CaseReport
from schemas.events import DOSE_STEP, FIRST_STEP, LAST_SCAN_STEP, SCAN_STEP
from schemas.facility import Facility, Procedure
from schemas.facility.visits import scan_steps, steps_on


def step_meant(facility: Facility, case: Case, report: CaseReport) -> str | None:
    """None if the report names a role that no step has just now, and so says nothing new."""
    procedure = facility.procedures_by_id[case.procedure]
    if report.step in procedure.steps_by_id:
        return report.step
    if report.step == FIRST_STEP:
        # An order often turns "in progress" only once the scanner has spoken.
        return None if case.runs and report.kind == "step.started" else procedure.steps[0].id
    if report.step == DOSE_STEP:
        return _nearest_dose(procedure, case, report.time)
    if report.step == SCAN_STEP:
        return _scan_in_turn(facility, procedure, case, report)
    if report.step == LAST_SCAN_STEP:
        return scan_steps(procedure, facility.resources)[-1]
    return report.step


def _nearest_dose(procedure: Procedure, case: Case, at: int) -> str | None:
    doses = [step.id for step in procedure.steps if step.dose]
    begun = [step for step in doses if step in case.runs]
    first = doses[0] if doses else None
    return min(begun, key=lambda step: abs(case.runs[step].start - at), default=first)


def _scan_in_turn(
    facility: Facility, procedure: Procedure, case: Case, report: CaseReport
) -> str | None:
    """The first that was not over by then. Extra series after the last one reopen nothing."""
    starts = report.kind == "step.started"
    scans = steps_on(procedure, report.resources) or scan_steps(procedure, facility.resources)
    runs = {step: case.runs[step] for step in scans if step in case.runs}
    for step, run in runs.items():
        if not run.done or report.time < run.end or (report.time == run.end and not starts):
            return step
    return next((s for s in scans if s not in runs and report.kind != "step.aborted"), None)
