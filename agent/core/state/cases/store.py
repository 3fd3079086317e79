"""Finding, storing and forgetting cases, with the indexes that spare an event a search."""

from collections.abc import Collection
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.lessons.updates import learn, learn_absence
from agent.core.state.cases.patients import track_patient
from agent.core.state.cases.projection import project
from agent.core.state.cases.reports import with_report
from agent.core.state.cases.status import in_use
from agent.core.state.dedup import digest
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import Case, Draw, FloorState
from agent.core.state.quotas import evictable_cases
from agent.core.state.records import CaseReport
from schemas.events import CaseEvent
from schemas.rejection import Rejection

_VOIDING = ("step.aborted", "step.reset", "step.reopened", "case.cancelled", "case.no_show")


class NotBooked(Exception):
    """The event must wait for its case."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


def find(state: FloorState, name: str) -> Case | None:
    return state.cases.get(state.aliases.get(name, name))


def require(state: FloorState, name: str, at: int) -> Case:
    if case := find(state, name):
        return case
    refuse_if_forgotten(state, name, at)
    raise NotBooked(name)


def require_named(state: FloorState, event: CaseEvent, at: int) -> Case:
    """The case that any of the event's ids names, with those that are new as aliases.

    It is not stored, since the event may yet be refused.
    """
    names = (event.case, *event.aliases)
    case = require(state, next((name for name in names if find(state, name)), event.case), at)
    new = [name for name in dict.fromkeys(names) if not find(state, name)]
    new = new[: max(0, limits.MAX_ALIASES - len(case.aliases))]
    return replace(case, aliases=tuple(sorted((*case.aliases, *new)))) if new else case


def refuse_if_forgotten(state: FloorState, name: str, at: int) -> None:
    """Old news must not bring a case back. Recent news may be of a new exam with the same id."""
    if at + limits.KEEP_CASE <= state.now and digest(name) in state.forgotten:
        raise Rejection("forgotten_case", f"case {name!r} is over and has been forgotten")


def add_report(state: FloorState, case: Case, report: CaseReport) -> Case:
    choose_again: Collection[str] = ()
    if report.kind == "step.started":
        choose_again = (report.step,)
    elif report.kind in _VOIDING:
        choose_again = case.runs
    return reproject(state, replace(case, reports=with_report(case.reports, report)), choose_again)


def reproject(
    state: FloorState, draft: Case, choose_again: Collection[str] = (), *, learns: bool = True
) -> Case:
    """Work a case out from its reports and store it.

    Started steps keep the resources that they have in `draft`, unless they are in `choose_again`.
    """
    case = project(state, draft, choose_again)
    old = state.cases.get(case.id)
    state.cases[case.id] = case
    if old and learns:
        learn(state, old, case)
    track_patient(state, case.id, old.facts.patient_key if old else None, case.facts.patient_key)
    state.aliases.update(dict.fromkeys(case.aliases, case.id))
    _swap_spent(state, old.wasted if old else (), case.wasted)
    _track_use(state, old or case, in_use(state.facility, case))
    steps = state.facility.procedures_by_id[case.procedure].steps_by_id
    if any(steps[step].dose and not run.draw for step, run in case.runs.items()):
        state.unsourced[case.id] = None
    else:
        state.unsourced.pop(case.id, None)
    return case


def update_same_patient(state: FloorState, old: Case, case: Case) -> list[Case]:
    """Pass an arrival on to the patient's other cases, or take it back. Gives those that change."""
    keys = dict.fromkeys((old.facts.patient_key, case.facts.patient_key))
    names = [name for key in keys for name in state.patients.get(key or "", ()) if name != case.id]
    pairs = [(state.cases[name], reproject(state, state.cases[name])) for name in names]
    return [after for before, after in pairs if differs(before, after)]


def differs(old: Case, new: Case) -> bool:
    """Whether a plan could tell them apart."""
    return _planned_from(old) != _planned_from(new)


def remove(state: FloorState, case: Case) -> None:
    """Take a case out with all that it drew."""
    del state.cases[case.id]
    for alias in case.aliases:
        del state.aliases[alias]
    track_patient(state, case.id, case.facts.patient_key, None)
    _swap_spent(state, case.wasted, ())
    _track_use(state, case, ())
    state.unsourced.pop(case.id, None)
    state.exposures.pop(case.id, None)
    state.case_logs.pop(case.id, None)


def forget(state: FloorState, case: Case) -> None:
    remove(state, case)
    state.spent += case.wasted + tuple(run.draw for run in case.runs.values() if run.draw)
    for name in (case.id, *case.aliases):
        state.forgotten.add(digest(name), state.now)


def forget_cases(state: FloorState) -> FoldResult:
    now = state.now
    old = [c for c in state.cases.values() if c.forget_at is not None and c.forget_at <= now]
    for case in old:
        learn_absence(state, case)
        forget(state, case)
    for case in evictable_cases(state):
        forget(state, case)
    return changed() if any(case.status == "booked" for case in old) else NO_CHANGE


def _planned_from(case: Case) -> tuple[object, ...]:
    if case.status != "booked":
        return (case.wasted,)
    booking = (case.procedure, case.appointment, case.priority, case.weight_kg)
    pins = {step: pin for step, pin in case.pins.items() if step not in case.runs}
    facts = replace(case.facts, board_note=None)
    return (
        *booking,
        facts,
        case.arrived_at,
        case.expected_at,
        case.runs,
        case.held,
        pins,
        case.wasted,
    )


def _swap_spent(state: FloorState, old: tuple[Draw, ...], new: tuple[Draw, ...]) -> None:
    if old != new:
        spent = list(state.spent)
        for draw in old:
            if draw in spent:
                spent.remove(draw)
        state.spent = (*spent, *new)


def _track_use(state: FloorState, old: Case, using: Collection[str]) -> None:
    used = [name for run in old.runs.values() for name in run.resources]
    for resource in (*used, *old.held.values()):
        if resource not in using and old.id in state.users.get(resource, ()):
            state.users[resource] = tuple(c for c in state.users[resource] if c != old.id)
            state.last_user[resource] = old.id
    for resource in using:
        if old.id not in (users := state.users.get(resource, ())):
            state.users[resource] = (*users, old.id)
