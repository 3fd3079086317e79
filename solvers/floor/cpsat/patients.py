"""One patient in one place: cases that share a patient never need them at the same time."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from solvers.floor.cpsat.cases import CaseVars
from solvers.floor.cpsat.fixed_part import FixedPart
from solvers.floor.cpsat.hinted_model import Amount, Flag, HintedModel
from solvers.floor.problem import Visit


class _Attendance(NamedTuple):
    """A step that needs the patient."""

    held_from: Amount
    """The start of the wait before it, if the patient spends that in a hold. Else its own start."""
    start: Amount
    end: Amount
    counts: Flag
    is_free: bool
    """Whether the model may move it."""


def patients_are_in_one_place(
    model: HintedModel, fixed_part: FixedPart, cases: Sequence[CaseVars]
) -> None:
    free = {case.visit.id: case for case in cases}

    def attendances(visit: Visit) -> Iterator[_Attendance]:
        return _of_free(free[visit.id]) if visit.id in free else _of_fixed(fixed_part, visit)

    for visit in (case.visit for case in cases):
        for other in fixed_part.day.same_patient.get(visit.id, ()):
            if other.id not in free or visit.id < other.id:
                # Of two cases under way, each could keep the other waiting for ever.
                waits_count = not (visit.started.steps and other.started.steps)
                for a, b in product(attendances(visit), attendances(other)):
                    if a.is_free or b.is_free:
                        _keep_apart(model, a, b, waits_count)


def _keep_apart(model: HintedModel, a: _Attendance, b: _Attendance, waits_count: bool) -> None:
    a_start, b_start = (a.held_from, b.held_from) if waits_count else (a.start, b.start)
    a_first = model.flag(model.value(a.end) <= model.value(b_start))
    model.require(a.end <= b_start, a_first, a.counts, b.counts)
    model.require(b.end <= a_start, ~a_first, a.counts, b.counts)


def _of_free(case: CaseVars) -> Iterator[_Attendance]:
    for name in case.rules.with_patient:
        span, planned = case.spans[name], name not in case.visit.started.steps
        held = case.waits[name] if planned and name in case.rules.held_waits else 0
        counts = case.placed if planned else 1
        yield _Attendance(span.start - held, span.start, span.end, counts, planned)


def _of_fixed(fixed_part: FixedPart, visit: Visit) -> Iterator[_Attendance]:
    now, rules = fixed_part.day.now, fixed_part.day.visit_rules[visit.id]
    steps = fixed_part.routes.get(visit.id, visit.started).steps
    for name in rules.with_patient:
        if at := steps.get(name):
            held_from = at.start
            if name in rules.held_waits and name not in visit.started.steps:
                held_from = max(steps[s].end for s in visit.procedure.steps_by_id[name].after)
            yield _Attendance(held_from - now, at.start - now, at.end - now, 1, False)
