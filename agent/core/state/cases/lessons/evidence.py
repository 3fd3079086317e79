"""What one case shows for certain. Times that were filled in, or clicked too late, show nothing."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from agent.core.state import limits
from agent.core.state.cases.run_parts import added_to_run, listed_for_run, own_seconds
from agent.core.state.learning.listed import place_among
from agent.core.state.learning.minutes import believable
from agent.core.state.learning.punctuality import NO_SHOW, UNSEEN
from agent.core.state.model import Case, FloorState
from agent.core.state.outages import is_total
from schemas.facility import Step

_FURTHEST_ARRIVAL = 4 * limits.HOUR
_AT_THE_DESK = 5 * limits.MINUTE
"""A booking this shortly before an arrival was made with the patient standing there."""


class MeasuredRun(NamedTuple):
    """A step whose start and end were both reported."""

    step: str
    resource: str
    start: int
    end: int
    log_ratio: float
    """Of its length, less pauses and stretch, to its listed length."""
    patient: str | None


class Attendance(NamedTuple):
    """How a patient kept an appointment."""

    appointment: int
    lateness: float
    """Seconds from the appointment to the arrival, `NO_SHOW` or `UNSEEN`."""


def is_reported(case: Case, step: str) -> bool:
    """Whether neither its start nor its end was filled in."""
    said, run = {(r.kind, r.time) for r in case.reports if r.step == step}, case.runs[step]
    return run.done and {("step.started", run.start), ("step.completed", run.end)} <= said


def measured_runs(state: FloorState, case: Case) -> list[MeasuredRun]:
    steps = state.facility.procedures_by_id[case.procedure].steps_by_id
    measured = (
        _measure(state, case, steps[name])
        for name in case.runs
        if is_reported(case, name) and own_seconds(case, name) is None
    )
    return [run for run in measured if run]


def _measure(state: FloorState, case: Case, step: Step) -> MeasuredRun | None:
    run, earlier = case.runs[step.id], state.facility.procedures_by_id[case.procedure].earlier
    if any(step.id in earlier[name] and later.start < run.end for name, later in case.runs.items()):
        return None
    seconds = run.end - run.start - added_to_run(case, step)
    listed = listed_for_run(state, case, step)
    if not believable(seconds, listed):
        return None
    place, log_ratio = place_among(step, run.resources), math.log(seconds / listed)
    return MeasuredRun(step.id, place, run.start, run.end, log_ratio, case.facts.patient_key)


def _rooms_of(state: FloorState, case: Case, step: str) -> Iterator[str]:
    """The step's first resource and its holds, where they take one patient at a time."""
    procedure = state.facility.procedures_by_id[case.procedure]
    held = (name for h, name in case.held.items() if procedure.spans(procedure.holds[h], step))
    for name in (*case.runs[step].resources[:1], *held):
        resource = state.facility.resources_by_id.get(name)
        if resource and resource.capacity == 1:
            yield name


def overtaken(state: FloorState, case: Case, run: MeasuredRun, other: Case) -> bool:
    """Whether the other case began in its room before its Finish, which must then be late."""
    return any(
        run.start < theirs.start < run.end
        and not set(_rooms_of(state, case, run.step)).isdisjoint(_rooms_of(state, other, step))
        and any(r.kind == "step.started" and r.step == step for r in other.reports)
        for step, theirs in other.runs.items()
    )


def interrupted(state: FloorState, case: Case, run: MeasuredRun) -> bool:
    """Whether one of its resources broke down while it ran."""
    used = (*case.runs[run.step].resources, *case.held.values())
    return any(
        outage.resource in used and run.start < outage.start < run.end and is_total(state, outage)
        for outage in state.outages
    )


def attendance(state: FloorState, case: Case) -> Attendance | None:
    """None while it is unknown, and for a patient who can be neither early nor late."""
    if case.arrived_at is None:
        return absence(state, case) if case.status == "no_show" else None
    appointment = _appointment_as_of(case, case.arrived_at - _AT_THE_DESK)
    if appointment is None or not _is_awaited(state, case, appointment):
        return None
    if any(r.kind == "patient.arrived" and r.time == case.arrived_at for r in case.reports):
        late = case.arrived_at - appointment
        return Attendance(appointment, late) if abs(late) <= _FURTHEST_ARRIVAL else None
    shares_arrival = all(run.start > case.arrived_at for run in case.runs.values())
    return None if shares_arrival else Attendance(appointment, UNSEEN)


def absence(state: FloorState, case: Case) -> Attendance | None:
    """For a case that ends without its patient. One who came and gave up waiting is no no-show."""
    since = case.appointment - _FURTHEST_ARRIVAL
    came = any(r.kind == "patient.arrived" and r.time > since for r in case.reports)
    is_missed = not came and _is_awaited(state, case, case.appointment)
    return Attendance(case.appointment, NO_SHOW) if is_missed else None


def _appointment_as_of(case: Case, at: int) -> int | None:
    """A patient who is given another time once they are here came for the old one."""
    appointment = None
    for report in sorted(case.reports, key=lambda report: report.time):
        if report.kind == "case.booked" and report.time <= at:
            keeps = appointment and report.keeps_appointment
            appointment = appointment if keeps else report.moment
    return appointment


def _is_awaited(state: FloorState, case: Case, appointment: int) -> bool:
    """Not a walk-in, an emergency, one who may come at any time, or one with an earlier case."""
    if case.priority == "emergency" or case.facts.finish_by:
        return False
    own = (state.cases.get(name) for name in state.patients.get(case.facts.patient_key or "", ()))
    others = (each for each in own if each and each.id != case.id and each.status != "cancelled")
    if any(0 < appointment - other.appointment <= _FURTHEST_ARRIVAL for other in others):
        return False
    return any(r.kind == "case.booked" and r.time < appointment for r in case.reports)
