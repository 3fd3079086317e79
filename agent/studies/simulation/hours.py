"""The hours of each resource on the simulated day, and the units that work in them."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from agent.core.checker.rulebook import ResourceRules
from agent.studies.simulation.records import NEVER, rulebook_for
from schemas.facility import Facility

_DAY = 86_400


class OpenIntervals:
    """The intervals in which one resource is open, its overtime, and a pool's shifts."""

    def __init__(self, rules: ResourceRules, first: int, last: int) -> None:
        self._overtime, self._capacity = rules.overtime, rules.capacity
        self.spans = [(first, NEVER)]
        """Each opening with its closing time, for those that reach from `first` to `last`."""
        self.short: list[tuple[int, int, int]] = []
        """When it has less than its capacity: each start and end, and the units that work."""
        self._missing: dict[str | int, tuple[int, int, int]] = {}
        """Why: for each thin shift and each outage, its start and end and the units that lack."""
        if (hours := rules.hours) is None:
            return
        self.spans = []
        for start, _, _ in hours.units_between(first, last):
            if self.spans and start < self.spans[-1][1]:
                self.spans[-1] = self.spans[-1][0], hours.closing(start)
            elif start < hours.closing(start) + rules.overtime:
                self.spans.append((start, hours.closing(start)))
        if rules.is_pool and self.spans:
            levels = hours.units_between(first, self.spans[-1][1] + rules.overtime)
            self.short = [(start, end, n) for start, end, n in levels if n < rules.capacity]
            self._missing = {a: (a, b, rules.capacity - n) for a, b, n in self.short}

    def take_out(self, outage: str, start: int, end: int, units: int | None) -> None:
        """Makes an outage known, or revises it. With no `units` it takes them all."""
        self._missing[outage] = start, end, units or self._capacity
        changes: Counter[int] = Counter()
        for first, last, missing in self._missing.values():
            changes[first] += missing
            changes[last] -= missing
        self.short, missing = [], 0
        for first, last in pairwise(sorted(changes)):
            if missing := missing + changes[first]:
                self.short.append((first, last, max(0, self._capacity - missing)))

    def fit(self, at: int, seconds: int, units: int = 1, others_end: Sequence[int] = ()) -> int:
        """The first time from `at` when a use lies within an opening, and has its units throughout.

        `others_end` has the end of each use that is already under way.
        """
        at = self.open_at(at, seconds)
        for start, end, on_shift in self.short:
            while max(at, start) < min(at + seconds, end):
                busy = [other for other in others_end if other > max(at, start)]
                if len(busy) + units <= on_shift:
                    break
                at = self.open_at(min([end, *busy]), seconds)
        return at

    def fewest_units(self, at: int, seconds: int) -> tuple[int, int]:
        """The fewest that work during a use, and the time at which that shift ends."""
        during = ((n, end) for start, end, n in self.short if at < end and start < at + seconds)
        return min(during, default=(self._capacity, NEVER))

    def open_at(self, at: int, seconds: int) -> int:
        for opens, closes in self.spans:
            if max(at, opens) + seconds <= closes + self._overtime:
                return max(at, opens)
        return NEVER


def hours_from(facility: Facility, start: int) -> list[tuple[int, int]]:
    """The first opening and last closing within a day, of each resource that has them."""
    found = []
    for rules in rulebook_for(facility).resources.values():
        spans = OpenIntervals(rules, start - 60, start + _DAY).spans
        if today := [(opens, closes) for opens, closes in spans if start <= opens < closes < NEVER]:
            found.append((today[0][0], min(today[-1][1], today[0][0] + _DAY)))
    return found
