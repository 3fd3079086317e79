"""What a new plan means for each patient, cut down to what is worth saying."""

from collections.abc import Collection
from datetime import timedelta
from typing import NamedTuple

from schemas.plan import Change, Plan, PlanStep

_MINUTES_WORTH_SAYING = 3


class StepMove(NamedTuple):
    """A change in a plan, with the step as it is now planned."""

    change: Change
    step: PlanStep

    @property
    def minutes(self) -> float:
        return self.change.minutes or 0

    @property
    def times(self) -> str:
        start = self.step.start
        if self.change.kind == "added":
            return f"new at {start:%H:%M}"
        before = start - timedelta(minutes=self.minutes)
        return f"{before:%H:%M} → {start:%H:%M}" if self.minutes else f"stays {start:%H:%M}"

    @property
    def why(self) -> str:
        if self.change.kind == "added" and self.step.resources:
            return f"on {' and '.join(self.step.resources)}"
        return self.change.why


def moves(plan: Plan, first: Collection[str] = ()) -> list[StepMove]:
    """The first step that moves, of each case. The cases in `first` lead, then the largest."""
    planned: dict[tuple[str, str | None], PlanStep] = {}
    for step in plan.steps:
        if step.status == "planned":
            planned[step.case, step.step] = step
            planned.setdefault((step.case, None), step)  # A case that is added names no step.
    found: dict[str, StepMove] = {}
    for change in plan.changes:
        small = change.kind == "moved" and abs(change.minutes or 0) < _MINUTES_WORTH_SAYING
        if not (small or change.follows) and (row := planned.get((change.case, change.step))):
            found.setdefault(change.case, StepMove(change, row))
    return sorted(found.values(), key=lambda m: (m.step.case not in first, -abs(m.minutes)))


def minutes_gained(old: Plan, new: Plan) -> dict[str, float]:
    """How much sooner each case that is in both plans ends."""
    before, after = _ends(old), _ends(new)
    return {case: (before[case] - end) / 60 for case, end in after.items() if case in before}


def _ends(plan: Plan) -> dict[str, float]:
    ends: dict[str, float] = {}
    for step in plan.steps:
        ends[step.case] = max(step.end.timestamp(), ends.get(step.case, 0))
    return ends
