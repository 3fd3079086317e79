"""Looking a case up in the published plan without reading all of it each time."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from schemas.plan import Plan, PlanStep


class PlanIndex:
    """The rows of one plan, by case."""

    def __init__(self, plan: Plan | None, last: "PlanIndex | None" = None) -> None:
        """Most steps have the same place as in the `last` plan, so they are sought there first."""
        self.plan = plan
        self._steps: Sequence[PlanStep] = plan.steps if plan else ()
        self._places: dict[tuple[str, str], int] = last._places if last else {}
        self._is_indexed = False

    def step(self, case: str, step: str) -> PlanStep | None:
        if not (self._is_indexed or self._at_its_place(case, step)):
            self._places = {(row.case, row.step): place for place, row in enumerate(self._steps)}
            self._is_indexed = True
        return self._at_its_place(case, step)

    def held(self, case: str) -> list[str]:
        """In the order of the procedure's holds."""
        return self._held.get(case, [])

    def _at_its_place(self, case: str, step: str) -> PlanStep | None:
        place = self._places.get((case, step), len(self._steps))
        row = self._steps[place] if place < len(self._steps) else None
        return row if row and (row.case, row.step) == (case, step) else None

    @cached_property
    def _held(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for row in self.plan.holds if self.plan else ():
            found[row.case].append(row.resource)
        return found
