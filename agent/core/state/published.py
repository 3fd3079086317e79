"""Looking a case up in the published plan without reading all of it each time."""

from collections import defaultdict
from functools import cached_property

from schemas.plan import Plan, PlanStep


class PlanIndex:
    """The rows of one plan, by case."""

    def __init__(self, plan: Plan | None) -> None:
        self.plan = plan

    def step(self, case: str, step: str) -> PlanStep | None:
        return self._steps.get((case, step))

    def held(self, case: str) -> list[str]:
        """In the order of the procedure's holds."""
        return self._held.get(case, [])

    @cached_property
    def _steps(self) -> dict[tuple[str, str], PlanStep]:
        return {(row.case, row.step): row for row in self.plan.steps} if self.plan else {}

    @cached_property
    def _held(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for row in self.plan.holds if self.plan else ():
            found[row.case].append(row.resource)
        return found
