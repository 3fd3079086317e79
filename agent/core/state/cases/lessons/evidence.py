"""What one case shows for certain. Times that were filled in, or clicked too late, show nothing."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from agent.core.state import limits
from agent.core.state.cases.run_parts import listed_for_run, own_seconds, stretch_of_run
from agent.core.state.learning.listed import believable, place_among
from agent.core.state.learning.punctuality import NO_SHOW, UNSEEN
from agent.core.state.model import Case, FloorState
from schemas.facility import Step

_FURTHEST_ARRIVAL = 4 * limits.HOUR


class MeasuredRun(NamedTuple):
    """A step whose start and end were both reported."""

    step: str
    resource: str
    start: int
    end: int
    log_ratio: float
    """Of its length, less pauses and stretch, to its listed length."""


def measured_runs(state: FloorState, case: Case) -> list[MeasuredRun]:
    done = [name for name, run in case.runs.items() if run.done]
    if not done:
        return []
    steps = state.facility.procedures_by_id[case.procedure].steps_by_id
    said = {(report.kind, report.step, report.time) for report in case.reports}
    measured = (
        _measure(state, case, steps[name])
        for name in done
        if ("step.started", name, case.runs[name].start) in said
        and ("step.completed", name, case.runs[name].end) in said
        and own_seconds(case, name) is None
    )
    return [run for run in measured if run]


def _measure(state: FloorState, case: Case, step: Step) -> MeasuredRun | None:
    run, earlier = case.runs[step.id], state.facility.procedures_by_id[case.procedure].earlier
    if any(step.id in earlier[name] and later.start < run.end for name, later in case.runs.items()):
        return None
    paused = sum(r.seconds for r in case.reports if r.step == step.id and r.time >= run.start)
    seconds = run.end - run.start - paused - stretch_of_run(case, step)
    listed = listed_for_run(state, case, step)
    if not believable(seconds, listed):
        return None
    place = place_among(step, run.resources)
    return MeasuredRun(step.id, place, run.start, run.end, math.log(seconds / listed))


def rooms_of(state: FloorState, case: Case, step: str) -> Iterator[str]:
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
        and not set(rooms_of(state, case, run.step)).isdisjoint(rooms_of(state, other, step))
        and any(r.kind == "step.started" and r.step == step for r in other.reports)
        for step, theirs in other.runs.items()
    )


def interrupted(state: FloorState, case: Case, run: MeasuredRun) -> bool:
    """Whether one of its resources broke down while it ran."""
    used = (*case.runs[run.step].resources, *case.held.values())
    return any(
        outage.resource in used and outage.units is None and run.start < outage.start < run.end
        for outage in state.outages
    )


def has_appointment(case: Case) -> bool:
    """Walk-ins, emergencies and those who may come at any time are neither early nor late."""
    booked_ahead = any(r.kind == "case.booked" and r.time < case.appointment for r in case.reports)
    return booked_ahead and case.priority != "emergency" and not case.facts.finish_by


def lateness(case: Case) -> float | None:
    """Seconds from the appointment to the arrival, `NO_SHOW`, `UNSEEN`, or None if unknown."""
    if (case.arrived_at is None and case.status != "no_show") or not has_appointment(case):
        return None
    if case.arrived_at is None:
        # One who came and gave up waiting is no no-show.
        since = case.appointment - _FURTHEST_ARRIVAL
        came = any(r.kind == "patient.arrived" and r.time > since for r in case.reports)
        return None if came else NO_SHOW
    if any(r.kind == "patient.arrived" and r.time == case.arrived_at for r in case.reports):
        late = case.arrived_at - case.appointment
        return late if abs(late) <= _FURTHEST_ARRIVAL else None
    shares_arrival = all(run.start > case.arrived_at for run in case.runs.values())
    return None if shares_arrival else UNSEEN
