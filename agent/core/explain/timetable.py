"""One plan's rows by case and by resource. Only those that are asked for are looked into."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, groupby
from operator import attrgetter
from typing import NamedTuple

from agent.core.explain.comparison import PlanRow, hold_use, step_use
from schemas.plan import PlanHold, PlanStep


class Queue(NamedTuple):
    """The uses of a resource that end within some span, in order of their ends."""

    resource: str
    uses: Sequence[PlanRow]
    seconds: int
    """How much of the span they take, added up."""


class _Uses(NamedTuple):
    rows: list[PlanRow]
    ends: list[int]
    seconds_before: list[int]


class Timetable:
    """The steps and holds of a plan, which are sorted by case."""

    def __init__(self, steps: Sequence[PlanStep], holds: Sequence[PlanHold]) -> None:
        self._steps, self._holds = steps, holds
        self._routes: dict[str, dict[str, PlanRow]] = {}
        self._uses: dict[str, _Uses] = {}

    def steps_of(self, case: str) -> dict[str, PlanRow]:
        if case not in self._routes:
            self._routes[case] = {row.step: step_use(row) for row in self._by_case.get(case, ())}
        return self._routes[case]

    def held_by(self, case: str) -> list[str]:
        return self._held.get(case, [])

    def queue(self, resource: str, since: int, until: int) -> Queue:
        rows, ends, before = self._on(resource)
        first, last = bisect_right(ends, since), bisect_right(ends, until)
        if first >= last:
            return Queue(resource, (), 0)
        seconds = before[last] - before[first] - max(0, since - rows[first].start)
        return Queue(resource, rows[first:last], seconds)

    def next_to_end(self, resource: str, after: int) -> PlanRow | None:
        rows, ends, _ = self._on(resource)
        index = bisect_right(ends, after)
        return rows[index] if index < len(rows) else None

    def _on(self, resource: str) -> _Uses:
        if resource not in self._uses:
            rows = [step_use(row) for row in self._by_resource.get(resource, ())]
            rows += [hold_use(row) for row in self._holds_by_resource.get(resource, ())]
            rows.sort(key=attrgetter("end"))
            before = list(accumulate((row.end - row.start for row in rows), initial=0))
            self._uses[resource] = _Uses(rows, [row.end for row in rows], before)
        return self._uses[resource]

    @cached_property
    def _by_case(self) -> dict[str, list[PlanStep]]:
        return {case: list(rows) for case, rows in groupby(self._steps, attrgetter("case"))}

    @cached_property
    def _by_resource(self) -> dict[str, list[PlanStep]]:
        found = defaultdict(list)
        for row in self._steps:
            for name in row.resources:
                found[name].append(row)
        return found

    @cached_property
    def _holds_by_resource(self) -> dict[str, list[PlanHold]]:
        found = defaultdict(list)
        for row in self._holds:
            found[row.resource].append(row)
        return found

    @cached_property
    def _held(self) -> dict[str, list[str]]:
        holds = groupby(self._holds, attrgetter("case"))
        return {case: [row.resource for row in rows] for case, rows in holds}
