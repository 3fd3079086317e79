"""The rows in which two plans differ, and who came onto or left each resource."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, compress
from operator import attrgetter, is_not
from typing import NamedTuple, TypeVar

from schemas.plan import Plan, PlanHold, PlanStep

_Row = TypeVar("_Row", bound=PlanStep | PlanHold)


class PlanRow(NamedTuple):
    """A row of a plan, with its times as seconds since 1970."""

    start: int
    end: int
    case: str
    step: str
    """Empty for a hold."""
    status: str
    resources: tuple[str, ...]
    batch: str | None = None


class RowsByResource:
    """Uses by resource, in order of start."""

    def __init__(self, uses: Sequence[PlanRow]) -> None:
        self._uses: defaultdict[str, list[PlanRow]] = defaultdict(list)
        for use in sorted(uses, key=attrgetter("start")):
            for resource in use.resources:
                self._uses[resource].append(use)
        self._reach = {
            r: list(accumulate((u.end for u in on), max)) for r, on in self._uses.items()
        }

    def during(self, resource: str, start: int, end: int) -> Iterator[PlanRow]:
        uses = self._uses.get(resource, ())
        for index in range(bisect_left(self._reach.get(resource, ()), start + 1), len(uses)):
            use = uses[index]
            if use.start >= end:
                return
            if use.end > start:
                yield use


class Comparison:
    """Rows that are the same object in both plans are never looked into."""

    def __init__(
        self,
        plan: Plan | None,
        steps: Sequence[PlanStep],
        holds: Sequence[PlanHold],
        steps_of: Callable[[str], Mapping[str, PlanRow]] | None = None,
    ) -> None:
        """`steps_of` gives a case's part of `steps`, read already."""
        old, new = _differing(plan.steps if plan else (), steps)
        self.old = {(row.case, row.step): step_use(row) for row in old}
        uses = [steps_of(row.case)[row.step] if steps_of else step_use(row) for row in new]
        self.new = {(use.case, use.step): use for use in uses}
        old_holds, new_holds = _differing(plan.holds if plan else (), holds)
        self.old_holds, self.new_holds = _by_case(old_holds), _by_case(new_holds)

    @cached_property
    def came(self) -> RowsByResource:
        return _timetable(self.new, self.old, self.new_holds, self.old_holds)

    @cached_property
    def went(self) -> RowsByResource:
        return _timetable(self.old, self.new, self.old_holds, self.new_holds)


def _differing(old: Sequence[_Row], new: Sequence[_Row]) -> tuple[list[_Row], list[_Row]]:
    # Most rows have not even changed their place in the plan, which is quicker to see.
    shifted: list[bool] = list(map(is_not, old, new))
    shifted += [True] * abs(len(old) - len(new))
    old, new = list(compress(old, shifted)), list(compress(new, shifted))
    shared = set(map(id, old)).intersection(map(id, new))
    return [r for r in old if id(r) not in shared], [r for r in new if id(r) not in shared]


def step_use(row: PlanStep) -> PlanRow:
    start, end = int(row.start.timestamp()), int(row.end.timestamp())
    return PlanRow(start, end, row.case, row.step, row.status, row.resources, row.batch)


def hold_use(row: PlanHold) -> PlanRow:
    start, end = int(row.start.timestamp()), int(row.end.timestamp())
    return PlanRow(start, end, row.case, "", "held", (row.resource,))


def _by_case(holds: Sequence[PlanHold]) -> dict[str, list[PlanRow]]:
    found = defaultdict(list)
    for row in holds:
        found[row.case].append(hold_use(row))
    return found


def _timetable(
    steps: dict[tuple[str, str], PlanRow],
    other_steps: dict[tuple[str, str], PlanRow],
    holds: dict[str, list[PlanRow]],
    other_holds: dict[str, list[PlanRow]],
) -> RowsByResource:
    uses = [use for key, use in steps.items() if other_steps.get(key) != use]
    uses += [u for case, own in holds.items() for u in own if u not in other_holds.get(case, ())]
    return RowsByResource(uses)
