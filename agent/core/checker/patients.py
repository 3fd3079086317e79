"""The rules on the patient's own time: one place at once, and no night within a visit."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

from agent.core.checker.plan_view import CaseView, PlanView, Use
from agent.core.checker.rulebook import NIGHT
from agent.core.checker.violation import Violation


class _Presence(NamedTuple):
    """A time in which a case needs its patient: a step, or the wait for it in a hold."""

    use: Use
    start: int
    end: int
    is_wait: bool

    def __str__(self) -> str:
        return f"the wait for {self.use}" if self.is_wait else str(self.use)


def visits_span_no_night(view: PlanView) -> Iterator[Violation]:
    for use in view.planned_steps:
        if use.wait >= NIGHT and use.rules.same_day and not use.case.runs:
            yield Violation("night", f"{use} waits {use.wait} s, which splits the visit")


def patients_are_in_one_place(view: PlanView) -> Iterator[Violation]:
    by_patient = defaultdict(list)
    for visit in view.visits.values():
        if key := visit.case.facts.patient_key:
            by_patient[key].append(visit)
    for visits in by_patient.values():
        for one, other in combinations(visits, 2):
            # Two cases under way could otherwise keep each other waiting for ever.
            waits = not (one.case.runs and other.case.runs)
            for a, b in product(_presences(one, waits), _presences(other, waits)):
                at = max(a.start, b.start)
                if at < min(a.end, b.end) and "planned" in (a.use.status, b.use.status):
                    detail = f"{a} and {b} need the same patient at {view.clock(at)}"
                    yield Violation("patient", detail)


def _presences(visit: CaseView, waits: bool) -> Iterator[_Presence]:
    for use in visit.steps.values():
        if use.rules.with_patient:
            yield _Presence(use, use.start, use.end, is_wait=False)
            if waits and use.rules.waits_in_a_hold and use.status == "planned":
                yield _Presence(use, use.start - use.wait, use.start, is_wait=True)
