"""Each case's own workflow: its procedure, with the patient's facts and learned lengths in it.

Solvers see only the result, so a fact that narrows a choice or sets a length is handled here alone.
"""

import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from agent.core.state.learning.lengths import ANYWHERE
from agent.core.state.model import Case, FloorState
from agent.core.state.records import CaseFacts
from schemas.facility import Facility, Procedure, Step
from schemas.facility.contradictions import can_all_differ, zone_lacks

_MAX_CACHED = 8192

_Learned = Mapping[str, Mapping[str, float]]


class Workflow(NamedTuple):
    """What one case goes through."""

    procedure: Procedure
    flaw: str | None = None
    """Why its restrictions cannot be met. It is then not planned, since they never lift."""


_by_facility: dict[int, dict[tuple[object, ...], tuple[Workflow, _Learned | None]]] = {}
"""Learned lengths are known by their identity, which stays their own as long as they are kept."""


def planned_workflow(state: FloorState, case: Case) -> Workflow:
    """With the lengths that a plan gives its steps."""
    return workflow_of(state.facility, case, state.learned_minutes(case.procedure))


def workflow_of(facility: Facility, case: Case, learned: _Learned | None = None) -> Workflow:
    """Cases with the same facts get the same object, for as long as the facility lives."""
    facts, listed = case.facts, facility.procedures_by_id[case.procedure]
    if not (learned or facts.only_resources or facts.never_resources or facts.step_minutes):
        return Workflow(listed)
    if (cache := _by_facility.get(id(facility))) is None:
        cache = _by_facility[id(facility)] = {}
        weakref.finalize(facility, _by_facility.pop, id(facility), None)
    key = listed.id, id(learned), facts.only_resources, facts.never_resources, facts.step_minutes
    if (known := cache.get(key)) is None:
        if len(cache) >= _MAX_CACHED:
            cache.clear()
        flaw = restriction_flaw(facility, listed, facts)
        kept = CaseFacts(step_minutes=facts.step_minutes) if flaw else facts
        known = cache[key] = Workflow(_resolved(listed, kept, learned or {}), flaw), learned
    return known[0]


def allowed(names: Sequence[str], facts: CaseFacts) -> tuple[str, ...]:
    """What the restrictions leave of one list of alternatives."""
    only, never = facts.only_resources, facts.never_resources
    wanted = (only and [name for name in names if name in only]) or names
    return tuple([name for name in wanted if name not in never] if never else wanted)


def forbidden_resources(facility: Facility, case: Case) -> set[str]:
    """Those that the case may not use: named so, or left in none of its lists."""
    lists = requirements_of(facility.procedures_by_id[case.procedure])
    left = {name for names in lists for name in allowed(names, case.facts)}
    return set(case.facts.never_resources or ()).union(*lists) - left


def requirements_of(procedure: Procedure) -> list[tuple[str, ...]]:
    """Every list of alternatives, of the steps and of the holds."""
    lists = [names for step in procedure.steps for names in step.choices]
    return lists + [hold.any_of for hold in procedure.holds]


def restriction_flaw(facility: Facility, procedure: Procedure, facts: CaseFacts) -> str | None:
    return next(_flaws(facility, procedure, facts), None)


def _flaws(facility: Facility, procedure: Procedure, facts: CaseFacts) -> Iterator[str]:
    listed = set[str]().union(*requirements_of(procedure))
    given = {"only_resources": facts.only_resources, "never_resources": facts.never_resources}
    for field, names in given.items():
        for name in names or ():
            if name not in facility.resources_by_id:
                yield f"{field} names {name!r}, and {facility.id} has no such resource"
        if names and listed.isdisjoint(names):
            yield f"{field} bears on no step: {procedure.id} never uses {' or '.join(names)}"
    said = " and ".join(f"{field} [{', '.join(names)}]" for field, names in given.items() if names)
    for step in procedure.steps:
        if not can_all_differ([allowed(names, facts) for names in step.choices]):
            yield f"with {said}, {step.id} is left with no resource"
    for hold in procedure.holds:
        if not allowed(hold.any_of, facts):
            yield f"with {said}, the hold from {hold.from_} is left with no resource"
    zones = {resource.id: resource.zone for resource in facility.resources}
    if (lacks := zone_lacks(_resolved(procedure, facts, {}), zones)) and all(lacks.values()):
        yield f"with {said}, no single zone can serve {procedure.id}"


def _resolved(procedure: Procedure, facts: CaseFacts, learned: _Learned) -> Procedure:
    steps = tuple(
        _resolved_step(_with_minutes(step, learned[step.id]) if step.id in learned else step, facts)
        for step in procedure.steps
    )
    holds = tuple(
        h.model_copy(update={"any_of": allowed(h.any_of, facts)}) for h in procedure.holds
    )
    return Procedure.model_construct(**_parts(procedure) | {"steps": steps, "holds": holds})


def _with_minutes(step: Step, learned: Mapping[str, float]) -> Step:
    """A step that is listed with one length may prove to have one for each resource."""
    if not step.choices:
        return Step.model_construct(**_parts(step) | {"minutes": learned[ANYWHERE]})
    first, *others = step.choices
    minutes = {name: learned[name] for name in first}
    return Step.model_construct(**_parts(step) | {"minutes": minutes, "needs": tuple(others)})


def _resolved_step(step: Step, facts: CaseFacts) -> Step:
    parts, own = _parts(step), dict(facts.step_minutes or ()).get(step.id)
    parts["needs"] = tuple(allowed(names, facts) for names in step.needs)
    if isinstance(listed := step.minutes, dict):
        parts["minutes"] = {name: own or listed[name] for name in allowed(list(listed), facts)}
    elif own:
        parts["minutes"] = own
    if own:
        parts["protocol"] = None  # Its time is part of the patient's own length.
    return Step.model_construct(**parts)


def _parts(model: Procedure | Step) -> dict[str, Any]:
    """Its fields alone. `model_copy` would carry its cached properties over too."""
    return {name: getattr(model, name) for name in type(model).model_fields}
