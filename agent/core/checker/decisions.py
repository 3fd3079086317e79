"""The rules that protect what people decided or are about to do: pins and the freeze window."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from agent.core.checker.listing import due, fills_gaps, is_awaited
from agent.core.checker.plan_view import CaseView, PlanView, Use
from agent.core.checker.rulebook import StepRules
from agent.core.checker.violation import Violation
from agent.core.state.model import Pin
from schemas.plan import Plan, PlanStep

# A pinned start that is at most this far past means now.
_PIN_GRACE = 5 * 60


def pin_parts_kept(visit: CaseView, use: Use, now: int) -> Iterator[bool]:
    """For a planned step: whether it has its pinned start, and each pinned resource and hold."""
    if (pin := visit.case.pins.get(use.rules.id)) is None:
        return
    if pin.start is not None:
        yield use.start == (now if now - _PIN_GRACE <= pin.start < now else pin.start)
    yield from (resource in use.resources for resource in pin.resources)
    for resource in pin.held:
        holds = [visit.holds[index] for index in _holds_offering(visit, use.rules, resource)]
        if any(hold.status == "planned" and hold.resources[0] == resource for hold in holds):
            yield True
        elif all(hold.status == "planned" for hold in holds):  # One that has begun is a fact.
            yield False


def _holds_offering(visit: CaseView, step: StepRules, resource: str) -> list[int]:
    return [index for index in step.holds if resource in visit.procedure.holds[index].any_of]


def _asks_for_anything(visit: CaseView, step: StepRules, pin: Pin) -> bool:
    """A pin on nothing but holds that have begun does not. Only for an unscheduled case."""
    offers = (_holds_offering(visit, step, resource) for resource in pin.held)
    on_a_hold = any(visit.holds.keys().isdisjoint(indexes) for indexes in offers)
    return pin.start is not None or bool(pin.resources) or on_a_hold


def pins_are_respected_or_alerted(view: PlanView) -> Iterator[Violation]:
    for visit in view.visits.values():
        case = visit.case
        if not case.pins:
            continue
        for index, step in enumerate(visit.procedure.step_ids):
            if step not in case.pins or step in case.runs:
                continue
            if index in visit.steps:
                respected = all(pin_parts_kept(visit, visit.steps[index], view.now))
            else:
                rules = visit.procedure.steps[index]
                respected = not _asks_for_anything(visit, rules, case.pins[step])
            if not respected and not view.has_alert("pin_broken", case.id, step):
                yield Violation("pin", f"{case.id}/{step} is off its pin with no pin_broken alert")


def frozen_steps_stay(view: PlanView, standing: Plan) -> Iterator[Violation]:
    queues: defaultdict[str, list[Use]] = defaultdict(list)
    for step in sorted(_frozen(view, standing), key=lambda step: step.start):
        visit = view.visits[step.case]
        use = visit.steps.get(visit.procedure.step_ids.index(step.step))
        if use is None or use.resources != step.resources:
            yield Violation("freeze", f"{step.case}/{step.step} must stay on {step.resources}")
            continue
        for resource in step.resources:
            if view.book.resources[resource].capacity == 1:
                queues[resource].append(use)
    for resource, queue in queues.items():
        for first, second in pairwise(queue):
            if second.start < first.start:
                yield Violation("freeze", f"{second} must stay behind {first} on {resource}")


def _frozen(view: PlanView, standing: Plan) -> Iterator[PlanStep]:
    """The steps that were due soon in the last plan, and that the repair could leave so."""
    if view.state.plan is None or not view.book.freeze:
        return
    published = {(s.case, s.step): s.resources for s in _due_soon(view, view.state.plan)}
    for step in _due_soon(view, standing):
        case = view.state.cases[step.case]
        gives_way = fills_gaps(case) or (is_awaited(case) and due(case) < view.now)
        if published.get((step.case, step.step)) == step.resources and not gives_way:
            yield step


def _due_soon(view: PlanView, plan: Plan) -> list[PlanStep]:
    limit = view.now + view.book.freeze
    return [s for s in plan.steps if s.status == "planned" and s.start.timestamp() <= limit]
