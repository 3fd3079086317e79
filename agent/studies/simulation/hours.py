"""The opening hours of each resource on the simulated day."""

from agent.core.checker.rulebook import ResourceRules
from agent.studies.simulation.records import NEVER


class OpenIntervals:
    """The intervals in which one resource is open, and the overtime that it allows."""

    def __init__(self, rules: ResourceRules, first: int, last: int) -> None:
        self._overtime = rules.overtime
        self.spans = [(first, NEVER)]
        """Each opening with its closing time, for those that reach from `first` to `last`."""
        if rules.hours is not None:
            opens: dict[int, int] = {}
            for minute in range(first - first % 60, last, 60):
                opens.setdefault(rules.hours.closing(minute), minute)
            self.spans = [(at, end) for end, at in opens.items() if end + rules.overtime > at]

    def fit(self, at: int, seconds: int) -> int:
        """The first time from `at` when a use of that length lies within an opening."""
        for opens, closes in self.spans:
            if max(at, opens) + seconds <= closes + self._overtime:
                return max(at, opens)
        return NEVER
