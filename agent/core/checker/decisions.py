"""The rules that protect what people decided or are about to do: pins and the freeze window."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from agent.core.checker.listing import due, is_awaited
from agent.core.checker.plan_view import PlanView, Use
from agent.core.checker.violation import Violation
from schemas.plan import Plan, PlanStep


def respects_its_pin(use: Use) -> bool:
    pin = use.case.pins.get(use.rules.id)
    return pin is not None and use.start == pin.start and set(pin.resources) <= set(use.resources)


def pins_are_respected_or_alerted(view: PlanView) -> Iterator[Violation]:
    for visit in view.visits.values():
        case = visit.case
        if not case.pins:
            continue
        for index, step in enumerate(visit.procedure.step_ids):
            if step not in case.pins or step in case.runs:
                continue
            respected = index in visit.steps and respects_its_pin(visit.steps[index])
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
        overdue = is_awaited(case) and due(case) < view.now
        if published.get((step.case, step.step)) == step.resources and not overdue:
            yield step


def _due_soon(view: PlanView, plan: Plan) -> list[PlanStep]:
    limit = view.now + view.book.freeze
    return [s for s in plan.steps if s.status == "planned" and s.start.timestamp() <= limit]
