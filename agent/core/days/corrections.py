"""Reports that come after their case has left the floor, and what they make of its record."""

from datetime import datetime

from pydantic import BaseModel

from agent.core.days.cases import CaseRecorder, minutes, minutes_past_window
from agent.core.state.cases.logs import logged
from agent.core.state.delays import waits
from agent.core.state.model import FloorState
from agent.core.state.validation import instant
from schemas.days import Correction, DelayCause, RecordedCase, RecordedStep
from schemas.events import (
    CaseCancelled,
    CaseNoShow,
    Event,
    PatientArrived,
    StepCompleted,
    StepStarted,
)
from schemas.facility import Procedure
from schemas.timestamps import to_moment


class Workflows(BaseModel):
    """The procedures by which a date's corrections are applied."""

    procedures: tuple[Procedure, ...] = ()
    with_patient: dict[str, tuple[str, ...]] = {}
    """By procedure, the steps for which the patient must be there."""


def correction_for(state: FloorState, event: Event) -> Correction | None:
    """None for a report that the record could not place."""
    facility = state.facility
    if isinstance(event, StepStarted | StepCompleted):
        if not any(event.step in procedure.steps_by_id for procedure in facility.procedures):
            return None
    elif not isinstance(event, PatientArrived | CaseCancelled | CaseNoShow):
        return None
    said = logged(facility, event, instant(facility, event.time, "time"), state.now)
    return Correction(
        case=event.case,
        event=CaseRecorder(state).event(said),
        received=to_moment(state.now, facility.zone_info),
        resources=getattr(event, "resources", None) or (),
    )


def corrected(case: RecordedCase, correction: Correction, workflows: Workflows) -> RecordedCase:
    event = correction.event
    if event.type in ("case.cancelled", "case.no_show"):
        if case.steps or case.outcome == "cancelled":
            return case
        outcome = event.type.removeprefix("case.")
        return case.model_copy(update={"outcome": outcome, "called_off": event.time})
    procedure = next((each for each in workflows.procedures if each.id == case.procedure), None)
    if procedure is None or (event.step and event.step not in procedure.steps_by_id):
        return case
    steps = {step.step: step for step in case.steps}
    if event.step:
        steps[event.step] = _corrected_step(steps.get(event.step), correction)
    arrived = case.arrived if event.step else _settled(case.arrived, correction)
    starts = [step.start for step in steps.values()]
    case = case.model_copy(update={"arrived": min(filter(None, (arrived, *starts)), default=None)})
    if not steps:
        return (
            case.model_copy(update={"outcome": "open", "called_off": None})
            if case.outcome == "no_show"
            else case
        )
    return _with_steps(case, steps, procedure, workflows.with_patient[procedure.id])


def _settled(known: datetime | None, correction: Correction) -> datetime:
    """As on the floor, a second arrival or end is only a repeat, unless it is a correction."""
    time = correction.event.time
    return time if known is None or correction.event.corrected_at else min(known, time)


def _corrected_step(step: RecordedStep | None, correction: Correction) -> RecordedStep:
    time, is_start = correction.event.time, correction.event.type == "step.started"
    if step is None:
        name, end = correction.event.step or "", None if is_start else time
        step = RecordedStep(step=name, resources=(), start=time, end=end, measured=False)
    start, end = (time, step.end) if is_start else (step.start, _settled(step.end, correction))
    if end is not None and end < start:
        # The other time may be corrected next.
        step, start, end = step.model_copy(update={"measured": False}), time, time
    resources = correction.resources or step.resources
    return step.model_copy(update={"start": start, "end": end, "resources": resources})


def _with_steps(
    case: RecordedCase,
    steps: dict[str, RecordedStep],
    procedure: Procedure,
    with_patient: tuple[str, ...],
) -> RecordedCase:
    """With all that follows from its times."""
    times = {name: (_seconds(s.start), _seconds(s.end or s.start)) for name, s in steps.items()}
    ordered = tuple(
        steps[step.id].model_copy(update={"minutes_past_window": minutes_past_window(step, times)})
        for step in procedure.steps
        if step.id in steps
    )
    ended = {name for name, step in steps.items() if step.end}
    implied = ended.union(*(procedure.earlier.get(name, ()) for name in steps))
    outcome = "done" if implied >= procedure.steps_by_id.keys() else "open"
    update = {"steps": ordered, "outcome": outcome, "called_off": None}
    if not steps.keys() >= set(with_patient):
        return case.model_copy(update=update)
    deadline = None if case.priority == "emergency" else case.finish_by
    since = _seconds(max(filter(None, (case.appointment, case.arrived, deadline))))
    spans = waits(procedure, with_patient, times, since)
    delay = minutes(sum(end - start for _, start, end in spans))
    return case.model_copy(
        update=update | {"delay_minutes": delay, "delay_causes": _causes(case, delay)}
    )


def _causes(case: RecordedCase, delay: float) -> dict[DelayCause, float]:
    """A shorter delay is shared as before. Nothing is known of the rest of a longer one."""
    before = sum(case.delay_causes.values())
    share = min(1, delay / before) if before else 0
    causes = {cause: part * share for cause, part in case.delay_causes.items()}
    causes["unexplained"] = causes.get("unexplained", 0) + max(0, delay - before)
    return {cause: round(part, 2) for cause, part in causes.items() if part}


def _seconds(moment: datetime) -> int:
    return int(moment.timestamp())
