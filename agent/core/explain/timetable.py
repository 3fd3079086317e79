"""One plan's rows by case and by resource. Only those that are asked for are looked into."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple, Self

from agent.core.explain.comparison import PlanRow, hold_use, step_use
from agent.core.state.limits import HOUR, NEVER
from schemas.plan import PlanHold, PlanStep

_MARGIN = 2 * HOUR
"""Indexed around the first span that is asked about. Most waits of a plan lie that near."""


class CaseUses(NamedTuple):
    """The rows of one case."""

    steps: Mapping[str, PlanRow]
    holds: Sequence[PlanRow]
    start: int
    end: int
    """Of the first and the last of them."""


def case_uses(steps: Iterable[PlanStep], holds: Iterable[PlanHold]) -> CaseUses:
    by_step, held = {row.step: step_use(row) for row in steps}, [*map(hold_use, holds)]
    times = [time for use in (*by_step.values(), *held) for time in use[:2]] or [0]
    return CaseUses(by_step, held, min(times), max(times))


_NO_USES = case_uses((), ())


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
    """The steps and holds of a plan."""

    def __init__(self, cases: Mapping[str, CaseUses]) -> None:
        self._cases = cases
        self._span: tuple[int, int] | None = None
        """The cases that lie outside it are in neither of the two below."""
        self._by_resource: dict[str, list[PlanRow]] = {}
        self._uses: dict[str, _Uses] = {}

    @classmethod
    def of(cls, steps: Sequence[PlanStep], holds: Sequence[PlanHold]) -> Self:
        rows: defaultdict[str, tuple[list[PlanStep], list[PlanHold]]]
        rows = defaultdict(lambda: ([], []))
        for step in steps:
            rows[step.case][0].append(step)
        for hold in holds:
            rows[hold.case][1].append(hold)
        return cls({case: case_uses(*own) for case, own in rows.items()})

    def steps_of(self, case: str) -> Mapping[str, PlanRow]:
        return self._cases.get(case, _NO_USES).steps

    def held_by(self, case: str) -> list[str]:
        return [hold.resources[0] for hold in self._cases.get(case, _NO_USES).holds]

    def queue(self, resource: str, since: int, until: int) -> Queue:
        rows, ends, before = self._on(resource, since, until)
        first, last = bisect_right(ends, since), bisect_right(ends, until)
        if first >= last:
            return Queue(resource, (), 0)
        seconds = before[last] - before[first] - max(0, since - rows[first].start)
        return Queue(resource, rows[first:last], seconds)

    def next_to_end(self, resource: str, after: int) -> PlanRow | None:
        rows, ends, _ = self._on(resource, after, NEVER)
        index = bisect_right(ends, after)
        return rows[index] if index < len(rows) else None

    def _on(self, resource: str, since: int, until: int) -> _Uses:
        """At least those that end within this span."""
        if self._span is None:
            self._index(since - _MARGIN, until + _MARGIN)
        elif since < self._span[0] or until > self._span[1]:
            self._index(min(since - _MARGIN, self._span[0]), NEVER)
        if resource not in self._uses:
            rows = sorted(self._by_resource.get(resource, ()), key=attrgetter("end"))
            before = list(accumulate([row.end - row.start for row in rows], initial=0))
            self._uses[resource] = _Uses(rows, [row.end for row in rows], before)
        return self._uses[resource]

    def _index(self, since: int, until: int) -> None:
        cases = [case for case in self._cases.values() if case.end > since and case.start <= until]
        found = defaultdict(list)
        for case in cases:
            for row in case.steps.values():
                for name in row.resources:
                    found[name].append(row)
        for case in cases:
            for row in case.holds:
                found[row.resources[0]].append(row)
        self._span, self._by_resource, self._uses = (since, until), found, {}
