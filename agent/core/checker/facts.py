"""The rule that started steps, and only they, are shown as they happened."""

from collections.abc import Iterator

from agent.core.checker.plan_view import PlanView
from agent.core.checker.violation import Violation


def facts_are_shown_as_they_happened(view: PlanView) -> Iterator[Violation]:
    for use in view.steps:
        run = use.case.runs.get(use.rules.id)
        if run is None:
            if use.status != "planned":
                yield Violation("fact", f"{use} is shown as {use.status}, but has not started")
            continue
        status, end = ("done", run.end) if run.done else ("running", max(run.end, view.now))
        real = (status, run.start, end, run.resources, run.draw.batch if run.draw else None)
        shown = (use.status, use.start, use.end, use.resources, use.batch)
        if shown != real:
            yield Violation("fact", f"{use} is shown as {shown}, but happened as {real}")
