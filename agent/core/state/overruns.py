"""When a step that is still running will end, once its listed or reported end has passed."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cached_property, lru_cache
from operator import attrgetter
from statistics import NormalDist
from typing import NamedTuple

from agent.core.state.cases.status import holding
from agent.core.state.limits import LONGEST_EXTENSION, MINUTE
from agent.core.state.model import Case, FloorState, StepRun

_SPREAD = 0.246
_SHARE_OF_OVERRUN = 0.1
"""Real tails are heavier than a log-normal's, so a rung is at least this share of the overrun."""


class Successor(NamedTuple):
    """A case that took a resource's only unit."""

    start: int
    case: str
    resource: str


class Overruns:
    """The running steps of one state, which must not change while this is in use."""

    def __init__(self, state: FloorState) -> None:
        self._state = state

    def end(self, case: Case, step: str) -> int:
        """The end that a plan shows for a started step.

        Time alone changes it only by passing it, so an overrun moves the others seldom.
        """
        run, now = case.runs[step], self._state.now
        if run.done or now <= run.end:
            return run.end
        if successor := self.superseded_by(case, run):
            return max(run.end, successor.start)
        length = max(1, run.end - run.start)
        rungs = _ladder(length, length * math.exp(-(_SPREAD**2) / 2), _SPREAD)
        if (over := now - run.end) <= rungs[-1]:
            return run.end + rungs[bisect_left(rungs, over)]
        return now + (rungs[-1] - over) % LONGEST_EXTENSION

    def superseded_by(self, case: Case, run: StepRun) -> Successor | None:
        """Who has since taken its scanner or its room, which shows that its end went unreported.

        Staff may see to two patients at once, so of the step's own resources only the first tells.
        """
        if run.done:
            return None
        places = (*run.resources[:1], *holding(self._state.facility, case))
        return min(filter(None, (self.successor(case, run, name) for name in places)), default=None)

    def successor(self, case: Case, run: StepRun, resource: str) -> Successor | None:
        """The first other case to take the resource's only unit since the step started."""
        known = self._state.facility.resources_by_id.get(resource)
        if known is None or known.capacity > 1:
            return None
        takers = self._takers.get(resource, [])
        later = takers[bisect_right(takers, run.start, key=attrgetter("start")) :]
        return next((taker for taker in later if taker.case != case.id), None)

    @cached_property
    def _takers(self) -> dict[str, list[Successor]]:
        """By resource, in order of start."""
        found, procedures = defaultdict(list), self._state.facility.procedures_by_id
        for case in self._state.cases.values():
            for run in case.runs.values():
                for name in run.resources:
                    found[name].append(Successor(run.start, case.id, name))
            for index, name in case.held.items():
                if first := case.runs.get(procedures[case.procedure].holds[index].from_):
                    found[name].append(Successor(first.start, case.id, name))
        return {name: sorted(takers) for name, takers in found.items()}


@lru_cache(maxsize=1024)
def _ladder(length: int, median: float, spread: float) -> tuple[int, ...]:
    """Seconds past `length`. Each is the median end of a step that outlasts the one before.

    It stops where every further rung would be the longest.
    """
    rungs, over = [], 0
    while over * _SHARE_OF_OVERRUN < LONGEST_EXTENSION:
        left = max(_median_left(length + over, median, spread), over * _SHARE_OF_OVERRUN)
        over += min(max(1, round(left / MINUTE)) * MINUTE, LONGEST_EXTENSION)
        rungs.append(over)
    return tuple(rungs)


def _median_left(elapsed: int, median: float, spread: float) -> float:
    """Of a log-normal length. Nothing, so far out that its tail is lost to rounding."""
    tail = math.erfc(math.log(elapsed / median) / spread / math.sqrt(2)) / 2
    if tail < 1e-300:
        return 0
    return median * math.exp(-spread * NormalDist().inv_cdf(tail / 2)) - elapsed
