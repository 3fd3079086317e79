"""Learning from each change to a case: a report adds a run, and its undoing removes it."""

import math
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.lessons import evidence
from agent.core.state.cases.lessons.evidence import Attendance, MeasuredRun
from agent.core.state.learning import lengths, punctuality, samples
from agent.core.state.learning.patients import with_run
from agent.core.state.learning.planned import with_planned
from agent.core.state.learning.punctuality import NO_SHOW, Punctuality
from agent.core.state.learning.samples import Sample
from agent.core.state.model import Case, FloorState

_SAME_SESSION = 4 * limits.HOUR


def learn(state: FloorState, old: Case, case: Case) -> None:
    _learn_attendance(state, old, case)
    if not (old.runs or case.runs):
        return
    before, after = evidence.measured_runs(state, old), evidence.measured_runs(state, case)
    for run in before:
        if run not in after:
            _set_run(state, old, run, counts=False)
    for run in after:
        if run not in before and not evidence.interrupted(state, case, run):
            others = _under_way_after(state, case, run.start)
            if not any(evidence.overtaken(state, case, run, other) for other in others):
                _set_run(state, case, run, counts=True)
    # A start, or where it was, may be heard of after the late Finish that it gives away.
    if news := _starts(case) - _starts(old):
        for other in _under_way_after(state, case, min(start for start, *_ in news)):
            for run in evidence.measured_runs(state, other):
                if evidence.overtaken(state, other, run, case):
                    _set_run(state, other, run, counts=False)


def unlearn(state: FloorState, case: Case) -> None:
    """For a case that proves to be another's double."""
    for run in evidence.measured_runs(state, case):
        _set_run(state, case, run, counts=False)
    if attendance := evidence.attendance(state, case):
        _set_attendance(state, case, attendance, counts=False)


def learn_absence(state: FloorState, case: Case) -> None:
    """A case is forgotten unheard of. That is a no-show only if others were reported that day."""
    unheard_of = case.status == "booked" and case.arrived_at is None
    if unheard_of and (absence := evidence.absence(state, case)):
        others = samples.unpack(state.learned.punctuality.window)
        if any(s.value != NO_SHOW and abs(s.at - case.appointment) < _SAME_SESSION for s in others):
            _set_attendance(state, case, absence, counts=True)


def _starts(case: Case) -> set[tuple[int, tuple[str, ...], tuple[str, ...]]]:
    return {(run.start, run.resources, tuple(case.held.values())) for run in case.runs.values()}


def _under_way_after(state: FloorState, case: Case, since: int) -> list[Case]:
    """The other cases. A room's latest users are not enough, since reports come in any order."""
    begun = (each for each in state.cases.values() if each.runs and each.id != case.id)
    return [each for each in begun if any(run.end > since for run in each.runs.values())]


def _set_run(state: FloorState, case: Case, run: MeasuredRun, *, counts: bool) -> None:
    learned, where = state.learned, (case.procedure, run.step, run.resource)
    sample = Sample(run.start, samples.tag_of(case.id), run.log_ratio)
    old = learned.lengths.history(case.procedure, run.step).windows.get(run.resource, b"")
    window = samples.added(old, sample, lengths.WINDOW) if counts else samples.without(old, sample)
    if window == old:
        return
    learned = replace(learned, lengths=learned.lengths.with_window(*where, window))
    if run.patient:
        usual = learned.lengths.estimate(*where)
        residual = run.log_ratio - math.log(usual.ratio) + usual.spread**2 / 2 if counts else None
        patients = with_run(learned.patients, run.patient, run.step, run.start, residual)
        learned = replace(learned, patients=patients)
    step = state.facility.procedures_by_id[case.procedure].steps_by_id[run.step]
    state.learned = with_planned(learned, state.facility, case.procedure, step)


def _learn_attendance(state: FloorState, old: Case, case: Case) -> None:
    before, after = evidence.attendance(state, old), evidence.attendance(state, case)
    if before == after:
        return
    # A missed appointment stays missed when the patient is given another.
    if before and (before.lateness != NO_SHOW or old.appointment == case.appointment):
        _set_attendance(state, old, before, counts=False)
    if after:
        _set_attendance(state, case, after, counts=True)


def _set_attendance(state: FloorState, case: Case, kept: Attendance, *, counts: bool) -> None:
    old = state.learned.punctuality.window
    sample = Sample(kept.appointment, samples.tag_of(case.id), kept.lateness)
    new = samples.added(old, sample, punctuality.WINDOW) if counts else samples.without(old, sample)
    state.learned = replace(state.learned, punctuality=Punctuality(new))
