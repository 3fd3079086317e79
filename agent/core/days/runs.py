"""The steps that ran on the floor, by time."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from operator import itemgetter

from agent.core.state.model import Case, FloorState, StepRun


class FloorRuns:
    """Reads one state, which must not change while this is in use."""

    def __init__(self, state: FloorState) -> None:
        self._state = state

    def during(self, start: int, end: int, other_than: Case) -> Iterator[tuple[Case, str, StepRun]]:
        for _, case, step, run in self._runs[: bisect_left(self._runs, end, key=itemgetter(0))]:
            if (run.end > start or not run.done) and case.id != other_than.id:
                yield case, step, run

    @cached_property
    def _runs(self) -> list[tuple[int, Case, str, StepRun]]:
        cases = self._state.cases.values()
        runs = [(run.start, case, step, run) for case in cases for step, run in case.runs.items()]
        return sorted(runs, key=itemgetter(0))
