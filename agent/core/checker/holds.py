"""The rules on resources that a case holds across steps."""

from collections.abc import Iterator

from agent.core.checker.plan_view import CaseView, PlanView
from agent.core.checker.rulebook import HoldRules
from agent.core.checker.violation import Violation


def holds_take_the_right_resource(floor: PlanView) -> Iterator[Violation]:
    for visit in floor.visits.values():
        for place, use in visit.holds.items():
            resource = use.resources[0]
            if use.status != "planned" and place in visit.case.held:
                if resource != (held := visit.case.held[place]):
                    yield Violation("fact", f"{use} is shown on {resource}, but began on {held}")
            elif resource not in visit.procedure.holds[place].any_of:
                yield Violation("hold", f"{use} cannot take {resource}")


def holds_span_their_steps(floor: PlanView) -> Iterator[Violation]:
    for visit in floor.visits.values():
        for place, use in visit.holds.items():
            hold = visit.procedure.holds[place]
            start = visit.steps[hold.first].start
            # The floor may report a start that is later than the steps after it.
            end = max(start, _end(hold, visit, floor.now))
            if use.start != start or use.end != end:
                span = f"from {floor.clock(start)} to {floor.clock(end)}"
                yield Violation("hold", f"{use} must run {span}")


def _end(hold: HoldRules, visit: CaseView, now: int) -> int:
    if (last := visit.steps.get(hold.last)) is None:
        return max(visit.facts_end(), now)
    return last.end if hold.through else last.start
