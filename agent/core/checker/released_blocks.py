"""What stays reserved of a block after its release, from the cases and the last plan alone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise

from agent.core.checker.learned import planned_seconds
from agent.core.checker.listing import due, expected_by
from agent.core.checker.restrictions import left_of, why_void
from agent.core.checker.rulebook import Rulebook, hold_spans_step
from agent.core.state.model import Case, FloorState
from schemas.plan import PlanHold, PlanStep
from schemas.values import whole_seconds

_Span = tuple[int, int]


class ReleasedBlocks:
    """Ask in order of time: a booking that has no place yet claims one in the first that fits."""

    def __init__(
        self, state: FloorState, book: Rulebook, ends: Mapping[tuple[str, str], int]
    ) -> None:
        """`ends` are those of the running steps in the new plan, by case and step."""
        self._state, self._book, self._ends = state, book, ends
        self._booked = {case.id: case for case in state.cases.values() if case.status == "booked"}
        self._steps = state.plan.steps if state.plan else ()
        self._holds = state.plan.holds if state.plan else ()
        self._claims: defaultdict[tuple[str, str], dict[str, _Span]] = defaultdict(dict)
        """By lab and group, then by case."""

    def reserved(self, lab: str, group: str, start: int, end: int) -> list[_Span]:
        """The group's places and claims, with a changeover around each, less the others' places."""
        places = self._places.get(lab, ())
        own = [s for case, s in places if self._group(case) == group and self._counts(case)]
        others = [self._slipped(case, s) for case, s in places if self._group(case) != group]
        pause = self._longest_changeover(lab)
        self._add_claims(lab, group, (start, end), own, pause)
        wanted = [(s - pause, e + pause) for s, e in (*own, *self._claims[lab, group].values())]
        edges = {start, end, *(t for span in wanted + others for t in span if start < t < end)}
        return [
            (first, last)
            for first, last in pairwise(sorted(edges))
            if any(s <= first < e for s, e in wanted) and not any(s <= first < e for s, e in others)
        ]

    @cached_property
    def _places(self) -> dict[str, list[tuple[Case, _Span]]]:
        """By resource: what the last plan gave out, unless the case has since been put off."""
        rows: list[tuple[PlanStep | PlanHold, str]] = [(row, row.resource) for row in self._holds]
        rows += [(row, r) for row in self._steps if row.status == "planned" for r in row.resources]
        places = defaultdict(list)
        for row, resource in rows:
            if (case := self._booked.get(row.case)) is None:
                continue
            earliest = max(case.appointment - self._book.early_start, case.expected_at or 0)
            if case.runs or _span(row)[0] >= earliest:
                places[resource].append((case, _span(row)))
        return places

    @cached_property
    def _without_place(self) -> list[Case]:
        """The bookings that the last plan has not answered yet, soonest due first."""
        answered = {case.id for places in self._places.values() for case, _ in places}
        if self._state.plan:
            answered.update(row.case for row in self._state.plan.unscheduled)
        fresh = (c for c in self._booked.values() if c.id not in answered and not c.runs)
        fresh = (case for case in fresh if not why_void(self._book, case))
        return sorted(filter(self._counts, fresh), key=due)

    def _add_claims(self, lab: str, group: str, block: _Span, own: list[_Span], pause: int) -> None:
        claims = self._claims[lab, group]
        for case in self._without_place:
            if self._group(case) != group or any(case.id in each for each in self._claims.values()):
                continue
            if (stay := self._stay_in(lab, case)) is None or stay[1] <= block[0]:
                continue
            start, length = stay[0], stay[1] - stay[0]
            for taken_from, taken_to in sorted([*own, *claims.values()]):
                if taken_from - pause < start + length and start < taken_to + pause:
                    start = taken_to + pause
            if start < block[1]:
                claims[case.id] = start, start + length

    def _stay_in(self, lab: str, case: Case) -> _Span | None:
        """When the case would be in the lab, if it began when due and never had to queue."""
        ready = max(due(case), self._state.now)
        entered: int | None = None
        for in_lab, wait, length in self._steps_in_a_row(lab, case):
            if in_lab and entered is None:
                entered = ready + wait
            if in_lab or entered is None:
                ready += wait + length
        return None if entered is None else (entered, ready)

    def _steps_in_a_row(self, lab: str, case: Case) -> Iterator[tuple[bool, int, int]]:
        """For each step: whether it can use the lab, its least wait, and its length."""
        listed, facts = self._state.facility.procedures_by_id[case.procedure], case.facts
        own_minutes = dict(facts.step_minutes or ())
        holds = [hold for hold in listed.holds if lab in left_of(frozenset(hold.any_of), facts)]
        for step in self._book.procedures[case.procedure].steps:
            length = planned_seconds(self._state, case, step)
            if isinstance(length, dict):
                left = left_of(frozenset(length), facts)
                length = length[lab] if lab in left else min(length[name] for name in left)
            if step.id in own_minutes:
                length = whole_seconds(own_minutes[step.id])
            elif step.protocol:
                length += step.protocol.seconds.get(lab, max(step.protocol.seconds.values()))
            in_lab = any(lab in left_of(choice, facts) for choice in step.choices) or any(
                hold_spans_step(hold, step.id, listed) for hold in holds
            )
            yield in_lab, step.min_wait, length

    def _slipped(self, case: Case, place: _Span) -> _Span:
        """A place grows by the delay on any of its case's resources, at most to twice its size."""
        start, end = place
        shown = self._resources_by_case.get(case.id)
        if not shown or not self._counts(case):
            return place
        return start, end + min(max(self._delays.get(name, 0) for name in shown), end - start)

    @cached_property
    def _unfinished(self) -> dict[str, list[PlanStep]]:
        rows = defaultdict(list)
        for row in self._steps:
            if row.status != "done" and row.case in self._booked:
                rows[row.case].append(row)
        return dict(rows)

    @cached_property
    def _resources_by_case(self) -> dict[str, set[str]]:
        used = {
            c: {r for row in rows for r in row.resources} for c, rows in self._unfinished.items()
        }
        for hold in self._holds:
            used.get(hold.case, set()).add(hold.resource)
        return used

    @cached_property
    def _delays(self) -> dict[str, int]:
        """By resource: how far the latest of its users is behind the last plan."""
        delays: dict[str, int] = {}
        for name, rows in self._unfinished.items():
            behind = max(self._seconds_behind(self._booked[name], row) for row in rows)
            for resource in self._resources_by_case[name]:
                delays[resource] = max(delays.get(resource, 0), behind)
        return delays

    def _seconds_behind(self, case: Case, row: PlanStep) -> int:
        now, (start, end) = self._state.now, _span(row)
        if run := case.runs.get(row.step):
            return self._ends.get((case.id, row.step), run.end) - end
        expected = due(case) if case.arrived_at is None else case.expected_at or 0
        return max(now, expected) - start if expected < end else 0

    def _longest_changeover(self, lab: str) -> int:
        rules = self._book.resources[lab].changeover
        return max([rules.seconds, *rules.pairs.values()]) if rules else 0

    def _group(self, case: Case) -> str | None:
        return self._state.facility.procedures_by_id[case.procedure].group

    def _counts(self, case: Case) -> bool:
        """An overdue patient keeps no time, and is given none."""
        return case.arrived_at is not None or self._state.now <= expected_by(case)


def _span(row: PlanStep | PlanHold) -> _Span:
    return int(row.start.timestamp()), int(row.end.timestamp())
