"""Which newly learned length lies behind a move."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from agent.core.explain.comparison import Comparison, PlanRow
from agent.core.explain.timetable import Timetable
from agent.core.state.model import FloorState, Note


class NewLengths:
    """The planned steps that a learned length has made longer or shorter since the last plan."""

    def __init__(
        self, state: FloorState, comparison: Comparison, notes: Sequence[Note], plan: Timetable
    ) -> None:
        self._state, self._comparison, self._plan = state, comparison, plan
        self._news = {(note.step, note.resource): note.text for note in notes if note.step}

    def behind(self, old: PlanRow, new: PlanRow) -> str | None:
        """The step's own length if it changed places, else that of one which comes before it."""
        if not self._news:
            return None
        if old.resources != new.resources and (own := self._of(old) or self._of(new)):
            return own
        places = self._places(new)
        for row, growth, text, theirs in self._resized:
            if row.start >= new.start:
                break
            in_line = row.case == new.case or not places.isdisjoint(theirs)
            if in_line and growth * (new.start - old.start) > 0:
                return text
        return None

    @cached_property
    def _resized(self) -> list[tuple[PlanRow, int, str, set[str]]]:
        """In order of start, each with the seconds that it grew, its news and its resources."""
        return sorted(self._find_resized(), key=lambda each: each[0].start)

    def _find_resized(self) -> Iterator[tuple[PlanRow, int, str, set[str]]]:
        for key, new in self._comparison.new.items():
            old = self._comparison.old.get(key)
            if old and new.status == "planned" and (text := self._of(new)):
                yield new, (new.end - new.start) - (old.end - old.start), text, self._places(new)

    def _of(self, row: PlanRow) -> str | None:
        case = self._state.cases[row.case]
        if row.step in dict(case.facts.step_minutes or ()):
            return None
        return self._news.get(((case.procedure, row.step), next(iter(row.resources), None)))

    def _places(self, row: PlanRow) -> set[str]:
        return {*row.resources, *self._plan.held_by(row.case)}
