"""A problem with other prices or tighter limits. What is legal in it is legal in the original."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar, cast

from agent.studies.tradeoffs.doses import drawn_by_batch
from schemas.facility import Objective, Procedure, Term
from schemas.section import Section
from solvers.floor.problem import FOREVER, Downtime, Problem, Route

_ROUNDING_MBQ = 0.001
_TOKEN_PRICE = 1e-6
_Section = TypeVar("_Section", bound=Section)


def priced(problem: Problem, prices: Mapping[Term, float]) -> Problem:
    """Visits move whole only while `long_wait` has a price, so one that it had never falls to 0."""
    token = {"long_wait": min(problem.facility.objective.long_wait, _TOKEN_PRICE)}
    objective = Objective.model_validate({**token, **prices})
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
    """Leaves this share of each wait window, in the cases that are not under way."""
    workflows = {id(visit.procedure): visit.procedure for visit in problem.visits}
    shorter = {key: _with_shorter_maximum_waits(each, share) for key, each in workflows.items()}
    visits = [
        visit if visit.started.steps else visit._replace(procedure=shorter[id(visit.procedure)])
        for visit in problem.visits
    ]
    return replace(problem, visits=visits)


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
