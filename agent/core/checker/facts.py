"""The rule that started steps, and only they, are shown as they happened."""

from collections.abc import Iterator

from agent.core.checker.plan_view import PlanView, Use
from agent.core.checker.violation import Violation
from agent.core.state.model import StepRun

_LONGEST_EXTENSION = 20 * 60


def facts_are_shown_as_they_happened(view: PlanView) -> Iterator[Violation]:
    for use in view.steps:
        run = use.case.runs.get(use.rules.id)
        if run is None:
            if use.status != "planned":
                yield Violation("fact", f"{use} is shown as {use.status}, but has not started")
            continue
        end = run.end
        if not run.done and view.now > run.end:
            if (taken := _taken_over_at(view, use, run)) is not None:
                end = max(run.end, taken)
            else:
                # How soon it will end is a forecast, which can only be held within bounds.
                end = min(max(use.end, view.now), view.now + _LONGEST_EXTENSION)
        status = "done" if run.done else "running"
        real = (status, run.start, end, run.resources, run.draw.batch if run.draw else None)
        shown = (use.status, use.start, use.end, use.resources, use.batch)
        if shown != real:
            yield Violation("fact", f"{use} is shown as {shown}, but happened as {real}")


def _taken_over_at(view: PlanView, use: Use, run: StepRun) -> int | None:
    """When another case first took the step's first resource, or one that its case still holds."""
    case, procedure = use.case, view.visits[use.case.id].procedure
    places = list(run.resources[:1])
    for index, name in case.held.items():
        hold = procedure.holds[index]
        last = case.runs.get(procedure.step_ids[hold.last])
        if last is None or (hold.through and not last.done):
            places.append(name)
    resources = view.book.resources
    starts = [
        other.start
        for name in places
        if name in resources and resources[name].capacity == 1
        for other in view.uses.get(name, ())
        if other.start > run.start and other.status != "planned" and other.case.id != case.id
    ]
    return min(starts, default=None)
