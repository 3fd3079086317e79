"""The rule that started steps, and only they, are shown as they happened."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from agent.core.checker.plan_view import PlanView, Use
from agent.core.checker.violation import Violation
from agent.core.state.model import StepRun

_LONGEST_EXTENSION = 20 * 60

_Starts = Mapping[str, Sequence[tuple[int, str]]]


def facts_are_shown_as_they_happened(view: PlanView) -> Iterator[Violation]:
    starts: _Starts = {}
    for use in view.steps:
        run = use.case.runs.get(use.rules.id)
        if run is None:
            if use.status != "planned":
                yield Violation("fact", f"{use} is shown as {use.status}, but has not started")
            continue
        end = run.end
        if not run.done and view.now > run.end:
            starts = starts or _starts_on_single_units(view)
            if (taken := _taken_over_at(view, use, run, starts)) is not None:
                end = max(run.end, taken)
            else:
                # How soon it will end is a forecast, which can only be held within bounds.
                end = min(max(use.end, view.now), view.now + _LONGEST_EXTENSION)
        status = "done" if run.done else "running"
        real = (status, run.start, end, run.resources, run.draw.batch if run.draw else None)
        shown = (use.status, use.start, use.end, use.resources, use.batch)
        if shown != real:
            yield Violation("fact", f"{use} is shown as {shown}, but happened as {real}")


def _starts_on_single_units(view: PlanView) -> _Starts:
    """By resource: when which case began a step or a hold on it."""
    starts = defaultdict(list)
    for name, rules in view.book.resources.items():
        for use in view.uses.get(name, ()) if rules.capacity == 1 else ():
            if use.status != "planned":
                starts[name].append((use.start, use.case.id))
    return starts


def _taken_over_at(view: PlanView, use: Use, run: StepRun, starts: _Starts) -> int | None:
    """When another case first took the step's first resource, or one that its case still holds."""
    case, procedure = use.case, view.visits[use.case.id].procedure
    places = list(run.resources[:1])
    for index, name in case.held.items():
        hold = procedure.holds[index]
        last = case.runs.get(procedure.step_ids[hold.last])
        if last is None or (hold.through and not last.done):
            places.append(name)
    taken = (start for name in places for start in starts.get(name, ()))
    return min((at for at, other in taken if at > run.start and other != case.id), default=None)
