"""When a resource is of no use to a case, whoever else wants it: closed, down or reserved."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from agent.core.explain.reservations import ReservedTime
from agent.core.state.limits import DAY, NEVER
from agent.core.state.model import Case, FloorState, Outage
from agent.core.state.outages import is_total
from agent.core.state.overruns import Overruns
from agent.core.state.phrases import clock, outage_text
from solvers.floor import calendar

_DAYS_BACK, _DAYS_PAST_LAST_START = 7, 10


class Closure(NamedTuple):
    """A span in which nothing can run on a resource."""

    start: int
    end: int
    resource: str
    kind: Literal["closed", "down", "reserved"]
    closes: int
    """Before `start` if overtime is allowed."""
    owner: str = ""
    """The group for which it is reserved."""


class Standstill(NamedTuple):
    """A span in which a step can start on none of a list of alternatives."""

    start: int
    end: int
    resource: str
    """The first of them to come back."""
    last_out: str
    """The last of them to go out of use."""


class Closures:
    """Those of one state, each resource's worked out when it is first asked about."""

    def __init__(self, state: FloorState, overruns: Overruns) -> None:
        self._state, self.reserved = state, ReservedTime(state, overruns)
        facility, today = state.facility, state.now // DAY
        ahead = int(facility.horizon_hours / 24 + facility.max_delay_minutes / 1440)
        self._days = range(today - _DAYS_BACK, today + ahead + _DAYS_PAST_LAST_START)
        self._closed_or_down: dict[str, list[Closure]] = {}
        self._standstills: dict[tuple[object, ...], list[Standstill]] = {}

    def during(self, case: Case, resource: str, start: int, end: int) -> list[Closure]:
        closures = self._of(case, resource)
        return [c for c in closures if c.start < end and start < c.end] if closures else []

    def standstills(self, case: Case, names: Sequence[str], length: int) -> list[Standstill]:
        """For a step of this many seconds, which must end before a closure begins."""
        key = names, length, self.reserved.group_of(case)
        if key not in self._standstills:
            found = self._no_starts(case, names[0], length)
            for name in names[1:]:
                found = found and list(_common(found, self._no_starts(case, name, length)))
            self._standstills[key] = found
        return self._standstills[key]

    def text(self, closure: Closure, seen_from: int) -> str:
        state, name = self._state, closure.resource
        end = None if closure.end == NEVER else closure.end
        if closure.kind == "down":
            return outage_text(state, Outage(name, closure.start, end), seen_from)
        until = "further notice" if end is None else clock(state, end, seen_from)
        if closure.kind == "reserved":
            return f"{name} is kept for {closure.owner} until {until}"
        text = f"{name} is {'closed' if name in self._places else 'off'}"
        if closure.closes > seen_from:
            text += f" from {clock(state, closure.closes, seen_from)}"
        return f"{text} until {until}"

    def shortage(self, name: str, since: int, start: int) -> str | None:
        """Why a pool has fewer units just before `start` than it has at its best."""
        state, resource = self._state, self._state.facility.resources_by_id[name]
        if resource.capacity == 1:
            return None
        for outage in state.outages:
            lasts = outage.start < start <= (outage.end or NEVER)
            if outage.resource == name and lasts and not is_total(state, outage):
                return outage_text(state, outage, since)
        levels = calendar.staffing(state.facility, resource, self._days) if resource.shifts else ()
        for level in levels:
            if level.start < start <= level.end and level.units < resource.capacity:
                until = clock(state, level.end, since)
                return f"{name} has only {level.units} on shift until {until}"
        return None

    def overtime(self, name: str, start: int, end: int) -> int:
        """The seconds of a use that lie past the resource's closing time."""
        closed = (c for c in self._fixed(name) if c.kind == "closed")
        return sum(max(0, min(end, c.end) - max(start, c.closes)) for c in closed)

    @cached_property
    def _places(self) -> set[str]:
        """Scanners and rooms, which close. The rest are taken for staff, who are off."""
        facility = self._state.facility
        steps = (step for procedure in facility.procedures for step in procedure.steps)
        timed = {name for step in steps if isinstance(step.minutes, dict) for name in step.minutes}
        return timed | {each.id for each in facility.resources if each.changeover or each.ae_title}

    def _of(self, case: Case, name: str) -> list[Closure]:
        if not (spans := self.reserved.for_others(case, (name,))):
            return self._fixed(name)
        kept = [Closure(start, end, name, "reserved", start, by) for _, start, end, by in spans]
        return sorted(self._fixed(name) + kept)

    def _fixed(self, name: str) -> list[Closure]:
        if name not in self._closed_or_down:
            down = [
                Closure(outage.start, outage.end or NEVER, name, "down", outage.start)
                for outage in self._state.outages
                if outage.resource == name and is_total(self._state, outage)
            ]
            self._closed_or_down[name] = sorted([*self._closed(name), *down])
        return self._closed_or_down[name]

    def _closed(self, name: str) -> Iterator[Closure]:
        facility = self._state.facility
        resource = facility.resources_by_id.get(name)
        if resource is None or resource.roster is None:
            return
        closes = limit = 0
        for window in calendar.openings(facility, resource, self._days):
            yield Closure(min(limit, window.opens), window.opens, name, "closed", closes)
            closes, limit = window.closes, window.limit
        yield Closure(limit, NEVER, name, "closed", closes)

    def _no_starts(self, case: Case, name: str, length: int) -> list[Standstill]:
        found: list[Standstill] = []
        for closure in self._of(case, name):
            start = closure.start - length + 1
            if found and start <= found[-1].end:
                found[-1] = found[-1]._replace(end=max(found[-1].end, closure.end))
            else:
                found.append(Standstill(start, closure.end, name, name))
        return found


def _common(ours: list[Standstill], theirs: list[Standstill]) -> Iterator[Standstill]:
    i = j = 0
    while i < len(ours) and j < len(theirs):
        later = max(ours[i], theirs[j], key=lambda span: span.start)
        if ours[i].end <= theirs[j].end:
            first, i = ours[i], i + 1
        else:
            first, j = theirs[j], j + 1
        if later.start < first.end:
            yield Standstill(later.start, first.end, first.resource, later.last_out)
