"""Who took the slot that a step had, or left the one that it has now."""

from collections.abc import Iterator, Sequence

from agent.core.explain.comparison import Comparison, PlanRow, RowsByResource
from agent.core.explain.waits import Waits
from agent.core.explain.wording import who
from agent.core.state.model import FloorState, Note
from agent.core.state.overruns import Successor
from agent.core.state.phrases import clock


class Neighbours:
    """Explains a move by what other cases did on the same resources."""

    def __init__(
        self, state: FloorState, comparison: Comparison, notes: Sequence[Note], waits: Waits
    ) -> None:
        self.state, self.comparison = state, comparison
        self._overruns, self._margins = waits.overruns, waits.changeovers
        self._takers_of: dict[tuple[PlanRow, PlanRow | None], tuple[str, PlanRow] | None] = {}
        self._sar_news: dict[str | None, dict[str, str]] = {}
        for note in notes:
            if note.type.startswith("sar."):
                self._sar_news.setdefault(note.case, {})[note.type] = note.text
        self._outage_news = {n.resource: n for n in notes if n.type.startswith("resource.")}
        self._shared = {r.id for r in state.facility.resources if r.capacity > 1}

    def of(self, old: PlanRow, new: PlanRow) -> str | None:
        if new.start < old.start:
            return self.freed(new)
        if new.start > old.start:
            return self.taken(old, new)
        gained = [name for name in new.resources if name not in old.resources]
        return self._restored(gained) or self.taken(old, new) or self.freed(new)

    def ahead(self, new: PlanRow) -> str | None:
        """Who now has one of the step's resources until it starts."""
        moment = new._replace(start=new.start - 1, end=new.start)
        for resource, other in self._takers(moment, new.resources):
            if other.end <= new.start:
                return self._has(other, resource)
        return None

    def of_holds(self, old: PlanRow, new: PlanRow) -> str | None:
        """The same, for the chair or room that the step takes as it starts."""
        olds = [h for h in self.comparison.old_holds.get(old.case, ()) if h.start == old.start]
        news = [h for h in self.comparison.new_holds.get(new.case, ()) if h.start == new.start]
        return next(filter(None, map(self.of, olds, news)), None)

    def freed(self, new: PlanRow) -> str | None:
        if restored := self._restored(new.resources) or self._new_hours(new):
            return restored
        for resource, other in self._others(self.comparison.went, new, new.resources):
            if cause := self._left(other, resource, new):
                return cause
        notes = (self._outage_news.get(resource) for resource in new.resources)
        return next((note.text for note in notes if note), None)

    def progress(self, use: PlanRow) -> str:
        """How a started step stands."""
        name, state = f"{use.step} of {use.case}", self.state
        if use.status == "done":
            return f"{name} ended at {clock(state, use.end)}"
        end = clock(state, use.end)
        if other := self._superseded_by(use):
            return f"{name} counts as over at {end}, as {other.case} started on {other.resource}"
        text = f"{name} runs until {end}"
        if use.end > state.cases[use.case].runs[use.step].end:
            text = f"{name} is running over, and is expected to end at {end}"
        news = self._sar_news.get(use.case)
        return f"{', and '.join(news.values())}, so {text}" if news else text

    def taken(self, old: PlanRow, new: PlanRow | None) -> str | None:
        """Who has the slot that a step had. `new` is None if the step has left the plan."""
        found = self.taker(old, new)
        return self._has(found[1], found[0]) if found else None

    def taker(self, old: PlanRow, new: PlanRow | None) -> tuple[str, PlanRow] | None:
        if (key := (old, new)) not in self._takers_of:
            self._takers_of[key] = self._find_taker(old, new)
        return self._takers_of[key]

    def _find_taker(self, old: PlanRow, new: PlanRow | None) -> tuple[str, PlanRow] | None:
        lost = old.resources
        if new and new.start == old.start:
            lost = tuple(name for name in lost if name not in new.resources)
        start = max(old.start, self.state.now - 1)
        slot = old if start == old.start else old._replace(start=start, end=max(old.end, start + 2))
        return next(self._takers(slot, lost), None)

    def _takers(self, slot: PlanRow, resources: Sequence[str]) -> Iterator[tuple[str, PlanRow]]:
        others = self._others(self.comparison.came, slot, resources)
        return (found for found in others if not self._superseded_by(found[1]))

    def _superseded_by(self, use: PlanRow) -> Successor | None:
        """Until its own end has passed, a step keeps its place in the plan all the same."""
        if use.status != "running":
            return None
        case = self.state.cases[use.case]
        run = case.runs[use.step]
        return self._overruns.superseded_by(case, run) if run.end < self.state.now else None

    def _has(self, other: PlanRow, resource: str) -> str:
        if other.status == "running":
            return f"{resource} is busy: {self.progress(other)}"
        if other.status == "done":
            return f"{resource} was busy: {self.progress(other)}"
        start_text, end_text = clock(self.state, other.start), clock(self.state, other.end)
        return f"{who(self.state.cases[other.case])} has {resource} from {start_text} to {end_text}"

    def _restored(self, resources: Sequence[str]) -> str | None:
        notes = (self._outage_news.get(resource) for resource in resources)
        return next((n.text for n in notes if n and n.type == "resource.restored"), None)

    def _new_hours(self, new: PlanRow) -> str | None:
        notes = (self._outage_news.get(resource) for resource in new.resources)
        return next((n.text for n in notes if n and n.type == "resource.hours"), None)

    def _left(self, other: PlanRow, resource: str, new: PlanRow) -> str | None:
        case = self.state.cases.get(other.case)
        if case is None or case.status != "booked":
            verbs = {"cancelled": "was cancelled", "no_show": "did not show"}
            verb = verbs[case.status] if case else "left the plan"
            return f"{other.case} {verb}, which freed {resource}"
        now = self.comparison.new.get((other.case, other.step))
        if now and now.status != "planned":
            sooner = now.end < other.end or resource not in now.resources
            return f"{resource} is free sooner: {self.progress(now)}" if sooner else None
        if now and resource in now.resources and now.end <= new.start:
            return f"{other.case} now leaves {resource} at {clock(self.state, now.end)}"
        return f"{other.case} moved, which freed {resource}"

    def _others(
        self, timetable: RowsByResource, slot: PlanRow, resources: Sequence[str]
    ) -> Iterator[tuple[str, PlanRow]]:
        """A resource for one at a time goes first: sharing it proves more."""
        for resource in sorted(resources, key=self._shared.__contains__):
            margin = self._margins.get(resource, 0)
            for other in timetable.during(resource, slot.start - margin, slot.end + margin):
                if other.case != slot.case:
                    yield resource, other
