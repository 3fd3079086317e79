"""A problem with other prices or tighter limits. What is legal in it is legal in the original."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar, cast

from agent.studies.tradeoffs.doses import drawn_by_batch
from schemas.facility import Objective, Procedure, Term
from schemas.section import Section
from solvers.floor.problem import FOREVER, Downtime, Problem, Route

_ROUNDING_MBQ = 0.001
_Section = TypeVar("_Section", bound=Section)


def priced(problem: Problem, prices: Mapping[Term, float]) -> Problem:
    objective = Objective.model_validate(prices)
    return replace(problem, facility=changed(problem.facility, objective=objective))


def ending_by(problem: Problem, end: int) -> Problem:
    """Caps `makespan`: every resource goes down at `end`."""
    closed = [Downtime(r.id, end, FOREVER, r.capacity) for r in problem.facility.resources]
    return replace(problem, downtime=[*problem.downtime, *closed])


def with_stock_for(problem: Problem, routes: Mapping[str, Route], factor: float) -> Problem:
    """Caps `tracer`: each batch holds at most `factor` times what these routes draw from it."""
    drawn = drawn_by_batch(problem, routes)
    stock = [
        batch._replace(mbq=min(batch.mbq, drawn.get(batch.id, 0) * factor + _ROUNDING_MBQ))
        for batch in problem.stock
    ]
    return replace(problem, stock=stock)


def with_shorter_waits(problem: Problem, share: float) -> Problem:
    """Leaves this share of each wait window, where no patient is in the middle of a procedure."""
    under_way = {
        visit.procedure.id
        for visit in problem.visits
        if 0 < len(visit.started.steps) < len(visit.procedure.steps)
    }
    procedures = {
        procedure.id: procedure
        if procedure.id in under_way
        else _with_shorter_maximum_waits(procedure, share)
        for procedure in problem.facility.procedures
    }
    facility = changed(problem.facility, procedures=tuple(procedures.values()))
    visits = [visit._replace(procedure=procedures[visit.procedure.id]) for visit in problem.visits]
    return replace(problem, facility=facility, visits=visits)


def changed(section: _Section, **fields: object) -> _Section:
    """Unlike `model_copy`, it leaves behind what the section has cached."""
    current = {name: getattr(section, name) for name in type(section).model_fields}
    return cast(_Section, section.model_construct(**(current | fields)))


def _with_shorter_maximum_waits(procedure: Procedure, share: float) -> Procedure:
    steps = []
    for step in procedure.steps:
        least, most = step.wait.min_minutes, step.wait.max_minutes
        shorter = None if most is None else least + share * (most - least)
        steps.append(changed(step, wait=changed(step.wait, max_minutes=shorter)))
    return changed(procedure, steps=tuple(steps))
