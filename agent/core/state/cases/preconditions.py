"""An event that is to count only if its case is still as its sender saw it."""

from collections.abc import Iterable
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.logs import NO_LOG
from agent.core.state.model import Case, FloorState
from schemas.events import CaseEvent
from schemas.rejection import Rejection


def check_unchanged(state: FloorState, case: Case | None, event: CaseEvent) -> None:
    if event.unchanged_since is None:
        return
    log = state.case_logs.get(case.id, NO_LOG) if case else NO_LOG
    if event.unchanged_since not in log.unchanged_since:
        why = "has changed in the meantime" if case else "is not on the floor"
        raise Rejection("case_changed", f"{event.case} {why}")


def with_same_patient(state: FloorState, case: Case | None) -> list[Case]:
    """The cases that an event about this one can change."""
    if case is None:
        return []
    names = state.patients.get(case.facts.patient_key or "", (case.id,))
    return [state.cases[name] for name in names]


def note_changes(state: FloorState, event: CaseEvent, before: Iterable[Case], case: Case) -> None:
    """A feed that repeats itself changes nothing, and so makes nobody's view stale."""
    old = {each.id: each for each in before}
    for new in {case.id: case, **{n: state.cases[n] for n in old if n in state.cases}}.values():
        log = state.case_logs.get(new.id, NO_LOG)
        if new.id not in old or _differs(old[new.id], new):
            state.case_logs[new.id] = replace(log, unchanged_since=(event.id,))
        elif new is case and event.unchanged_since is not None:
            # Its sender's next event, such as an Undo, will name it.
            change, *since = (*log.unchanged_since, event.id)
            ids = (change, *since[-limits.MAX_REPORTS_OF_A_KIND :])
            state.case_logs[new.id] = replace(log, unchanged_since=ids)


def _differs(old: Case, new: Case) -> bool:
    return old is not new and _as_staff_see_it(old) != _as_staff_see_it(new)


def _as_staff_see_it(case: Case) -> tuple[object, ...]:
    booking = (case.procedure, case.appointment, case.priority, case.weight_kg, case.facts)
    patient = (case.status, case.arrived_at, case.expected_at)
    return (*booking, *patient, case.runs, case.held, case.pins)
