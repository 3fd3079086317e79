"""The rules on resources that a case holds across steps."""

from collections.abc import Iterator

from agent.core.checker.plan_view import CaseView, PlanView
from agent.core.checker.rulebook import HoldRules
from agent.core.checker.violation import Violation


def holds_take_the_right_resource(view: PlanView) -> Iterator[Violation]:
    for visit in view.visits.values() if view.holds else ():
        for index, use in visit.holds.items():
            resource = use.resources[0]
            if use.status != "planned" and index in visit.case.held:
                if resource != (held := visit.case.held[index]):
                    yield Violation("fact", f"{use} is shown on {resource}, but began on {held}")
            elif resource not in visit.procedure.holds[index].any_of:
                yield Violation("hold", f"{use} cannot take {resource}")


def holds_span_their_steps(view: PlanView) -> Iterator[Violation]:
    for visit in view.visits.values() if view.holds else ():
        for index, use in visit.holds.items():
            hold = visit.procedure.holds[index]
            start = visit.steps[hold.first].start
            # The floor may report a start that is later than the steps after it.
            end = max(start, _end(hold, visit, view.now))
            if use.start != start or use.end != end:
                span = f"from {view.clock(start)} to {view.clock(end)}"
                yield Violation("hold", f"{use} must run {span}")


def _end(hold: HoldRules, visit: CaseView, now: int) -> int:
    if (last := visit.steps.get(hold.last)) is None:
        return max(visit.facts_end(), now)
    return last.end if hold.through else last.start
