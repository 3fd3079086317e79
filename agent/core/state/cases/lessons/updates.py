"""Learning from each change to a case: a report adds a run, and its undoing removes it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.lessons import evidence
from agent.core.state.cases.lessons.evidence import MeasuredRun
from agent.core.state.learning import lengths, punctuality, samples
from agent.core.state.learning.patients import with_run
from agent.core.state.learning.planned import with_planned
from agent.core.state.learning.punctuality import NO_SHOW, Punctuality
from agent.core.state.learning.samples import Sample
from agent.core.state.model import Case, FloorState

_SAME_SESSION = 4 * limits.HOUR


def learn(state: FloorState, old: Case, case: Case) -> None:
    """Call it while `state.users` and `state.last_user` are still as they were with `old`."""
    _learn_arrival(state, old, case)
    if not (old.runs or case.runs):
        return
    before, after = evidence.measured_runs(state, old), evidence.measured_runs(state, case)
    for run in before:
        if run not in after:
            _set_run(state, old, run, counts=False)
    for run in after:
        if run not in before and not evidence.interrupted(state, case, run):
            others = _neighbours(state, case, run.step)
            if not any(evidence.overtaken(state, case, run, other) for other in others):
                _set_run(state, case, run, counts=True)
    # A start may be heard of after the late Finish that it gives away.
    for step, started in case.runs.items():
        if step not in old.runs or old.runs[step].start != started.start:
            for other in _neighbours(state, case, step):
                if any(each.done and each.end > started.start for each in other.runs.values()):
                    _drop_overtaken(state, other, case)


def unlearn(state: FloorState, case: Case) -> None:
    """For a case that proves to be another's double."""
    for run in evidence.measured_runs(state, case):
        _set_run(state, case, run, counts=False)
    _set_arrival(state, case, None)


def learn_absence(state: FloorState, case: Case) -> None:
    """A case is forgotten unheard of. That is a no-show only if others were reported that day."""
    if case.status == "booked" and case.arrived_at is None and evidence.has_appointment(case):
        others = samples.unpack(state.learned.punctuality.window)
        if any(s.value != NO_SHOW and abs(s.at - case.appointment) < _SAME_SESSION for s in others):
            _set_arrival(state, case, NO_SHOW)


def _neighbours(state: FloorState, case: Case, step: str) -> Iterator[Case]:
    for room in evidence.rooms_of(state, case, step):
        for name in (*state.users.get(room, ()), state.last_user.get(room)):
            if name != case.id and name in state.cases:
                yield state.cases[name]


def _drop_overtaken(state: FloorState, case: Case, by: Case) -> None:
    for run in evidence.measured_runs(state, case):
        if evidence.overtaken(state, case, run, by):
            _set_run(state, case, run, counts=False)


def _set_run(state: FloorState, case: Case, run: MeasuredRun, *, counts: bool) -> None:
    learned, where = state.learned, (case.procedure, run.step, run.resource)
    sample = Sample(run.start, samples.tag_of(case.id), run.log_ratio)
    old = learned.lengths.history(case.procedure, run.step).windows.get(run.resource, b"")
    window = samples.added(old, sample, lengths.WINDOW) if counts else samples.without(old, sample)
    if window == old:
        return
    learned = replace(learned, lengths=learned.lengths.with_window(*where, window))
    if key := case.facts.patient_key:
        usual = learned.lengths.estimate(*where)
        residual = run.log_ratio - math.log(usual.ratio) + usual.spread**2 / 2 if counts else None
        patients = with_run(learned.patients, key, run.step, run.start, residual)
        learned = replace(learned, patients=patients)
    step = state.facility.procedures_by_id[case.procedure].steps_by_id[run.step]
    state.learned = with_planned(learned, state.facility, case.procedure, step)


def _learn_arrival(state: FloorState, old: Case, case: Case) -> None:
    before, after = evidence.lateness(old), evidence.lateness(case)
    if before == after:
        return
    # A missed appointment stays missed when the patient is given another.
    if before is not None and (before != NO_SHOW or old.appointment == case.appointment):
        _set_arrival(state, old, None)
    if after is not None:
        _set_arrival(state, case, after)


def _set_arrival(state: FloorState, case: Case, lateness: float | None) -> None:
    window = state.learned.punctuality.window
    sample = Sample(case.appointment, samples.tag_of(case.id), lateness or 0)
    if lateness is None:
        window = samples.without(window, sample)
    else:
        window = samples.added(window, sample, punctuality.WINDOW)
    state.learned = replace(state.learned, punctuality=Punctuality(window))
