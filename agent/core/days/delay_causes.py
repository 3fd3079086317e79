"""What was in the way while a patient waited. docs/day-record.md defines each cause."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, get_args

from agent.core.days.outages import outages_from
from agent.core.days.runs import FloorRuns
from agent.core.state.cases.run_parts import listed_for_run, own_seconds
from agent.core.state.cases.workflow import forbidden_resources
from agent.core.state.limits import DAY, NEVER
from agent.core.state.model import Case, FloorState, StepRun
from schemas.days import DelayCause
from schemas.facility.visits import steps_of_visit
from schemas.values import Priority
from solvers.floor.calendar import openings

_CAUSES: tuple[DelayCause, ...] = get_args(DelayCause)
_PRIORITIES: tuple[Priority, ...] = get_args(Priority)


class _Obstacle(NamedTuple):
    start: int
    end: int
    cause: DelayCause


class DelayCauses:
    """Reads one state, which must not change while this is in use."""

    def __init__(self, state: FloorState, runs: FloorRuns) -> None:
        self._state, self._runs = state, runs

    def of(self, case: Case, waits: Iterable[tuple[str, int, int]]) -> Counter[DelayCause]:
        """In seconds. Where several causes hold at once, the first in `DelayCause` counts."""
        seconds = Counter[DelayCause]()
        for step, start, end in waits:
            obstacles = [_Obstacle(start, end, "unexplained"), *self._in(case, step, start, end)]
            edges = {min(max(at, start), end) for each in obstacles for at in each[:2]}
            for since, until in pairwise(sorted(edges)):
                causes = (each.cause for each in obstacles if each.start <= since < each.end)
                seconds[min(causes, key=_CAUSES.index)] += until - since
        return seconds

    def _in(self, case: Case, step: str, start: int, end: int) -> Iterator[_Obstacle]:
        state, choices = self._state, self._choices_from(case, step)
        names = set[str]().union(*choices)
        for name in names:
            for outage in outages_from(state.outage_reports.get(name, ())):
                yield _Obstacle(outage.start, outage.end or NEVER, "outage")
        for alternatives in choices:
            yield from self._closures(alternatives, start, end)
        draw = case.runs[step].draw
        if draw and (batch := state.batches.get(draw.batch)):
            yield _Obstacle(start, batch.arrives_at, "tracer")
        for other, its_step, run in self._runs.during(start, end, case):
            yield from self._uses(case, names, other, its_step, run)

    def _choices_from(self, case: Case, step: str) -> list[set[str]]:
        """Of the rest of the visit, since a first step is often held back for the scan's sake."""
        facility = self._state.facility
        procedure = facility.procedures_by_id[case.procedure]
        visit = steps_of_visit(procedure, facility.patient_steps[procedure.id])
        rest = [each for each in visit if each.id == step or step in procedure.earlier[each.id]]
        lists = [names for each in rest for names in each.choices]
        lists += [h.any_of for h in procedure.holds if any(h.from_ == each.id for each in rest)]
        forbidden = forbidden_resources(facility, case)
        return [set(names) - forbidden or set(names) for names in lists]

    def _closures(self, alternatives: set[str], start: int, end: int) -> Iterator[_Obstacle]:
        facility, days = self._state.facility, range(start // DAY - 2, end // DAY + 2)
        resources = (facility.resources_by_id[name] for name in alternatives)
        for window in sorted(w for each in resources for w in openings(facility, each, days)):
            yield _Obstacle(start, window.opens, "closed")
            start = max(start, window.limit)
        yield _Obstacle(start, end, "closed")

    def _uses(
        self, case: Case, names: set[str], other: Case, step: str, run: StepRun
    ) -> Iterator[_Obstacle]:
        procedure = self._state.facility.procedures_by_id[other.procedure]
        held = (r for h, r in other.held.items() if procedure.spans(procedure.holds[h], step))
        if names.isdisjoint((*run.resources, *held)):
            return
        end = run.end if run.done else NEVER
        goes_first = _PRIORITIES.index(other.priority) > _PRIORITIES.index(case.priority)
        yield _Obstacle(run.start, end, "priority" if goes_first else "queue")
        listed = listed_for_run(self._state, other, procedure.steps_by_id[step])
        yield _Obstacle(run.start + (own_seconds(other, step) or listed), end, "overrun")
