"""When a step that is still running will end, once its listed or reported end has passed."""

from bisect import bisect_right
from collections import defaultdict
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from agent.core.state.cases.running_length import median_length
from agent.core.state.cases.status import holding
from agent.core.state.limits import HOUR, LONGEST_EXTENSION, MINUTE, NEVER
from agent.core.state.model import Case, FloorState, StepRun

_FAR_OVER = 4 * HOUR
"""From here on, every extension is the longest."""


class Successor(NamedTuple):
    """A case that took a resource's only unit."""

    start: int
    case: str
    resource: str


class Overruns:
    """The running steps of one state, which must not change while this is in use."""

    def __init__(self, state: FloorState) -> None:
        self._state = state

    @cached_property
    def running(self) -> list[tuple[Case, str]]:
        """Each step that has started and not ended, with its case."""
        cases = [case for case in self._state.cases.values() if case.forget_at is None]
        return [(case, step) for case in cases for step, run in case.runs.items() if not run.done]

    def end(self, case: Case, step: str) -> int:
        """The end that a plan shows for a started step.

        Time alone changes it only by passing it, so an overrun moves the others seldom.
        """
        run, now = case.runs[step], self._state.now
        if run.done or now <= run.end:
            return run.end
        if successor := self.superseded_by(case, run):
            return max(run.end, successor.start)
        return self._standing_end(case, step) or self._next_rung(case, step)

    def superseded_by(self, case: Case, run: StepRun) -> Successor | None:
        """Who has since taken its scanner or its room, which shows that its end went unreported.

        Staff may see to two patients at once, so of the step's own resources only the first tells.
        """
        if run.done:
            return None
        places = (*run.resources[:1], *holding(self._state.facility, case))
        return min(filter(None, (self.successor(case, run, name) for name in places)), default=None)

    def successor(self, case: Case, run: StepRun, resource: str) -> Successor | None:
        """The first other case since to take the only unit of what a running step has or holds."""
        known = self._state.facility.resources_by_id.get(resource)
        if known is None or known.capacity > 1:
            return None
        takers = self._takers.get(resource, [])
        later = takers[bisect_right(takers, run.start, key=attrgetter("start")) :]
        return next((taker for taker in later if taker.case != case.id), None)

    def _standing_end(self, case: Case, step: str) -> int | None:
        """The published extension, which what has been learned since must not shift."""
        state, run = self._state, case.runs[step]
        row = state.published.step(case.id, step)
        if state.plan is None or row is None or row.status != "running":
            return None
        end = int(row.end.timestamp())
        is_extension = row.start.timestamp() == run.start and state.plan.time.timestamp() > run.end
        return end if is_extension and 0 <= end - state.now <= LONGEST_EXTENSION else None

    def _next_rung(self, case: Case, step: str) -> int:
        """On a ladder of ends, each the median end of a step that has outlasted the one before."""
        run, now = case.runs[step], self._state.now
        end = run.end
        while end < min(now, run.end + _FAR_OVER):
            left = run.start + median_length(self._state, case, step, end - run.start) - end
            end += min(max(1, round(left / MINUTE)) * MINUTE, LONGEST_EXTENSION)
        return end if end >= now else now + (end - now) % LONGEST_EXTENSION

    @cached_property
    def _takers(self) -> dict[str, list[Successor]]:
        """By resource, in order of start: only what began after a running step that has it."""
        facility, since = self._state.facility, dict[str, int]()
        for case, step in self.running:
            run = case.runs[step]
            for name in (*run.resources, *case.held.values()):
                since[name] = min(run.start, since.get(name, NEVER))
        found, first = defaultdict(list), min(since.values(), default=NEVER)
        for case in self._state.cases.values():
            for step, run in case.runs.items():
                if run.start <= first:
                    continue
                names = run.resources
                for index, name in case.held.items():
                    if facility.procedures_by_id[case.procedure].holds[index].from_ == step:
                        names += (name,)
                for name in names:
                    if run.start > since.get(name, NEVER):
                        found[name].append(Successor(run.start, case.id, name))
        return {name: sorted(takers) for name, takers in found.items()}
