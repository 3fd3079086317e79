"""The agent's morning plan, only ever pushed later: no step changes resource or moves forward."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.policies.agent import AgentPolicy, SearchEffort
from agent.studies.simulation.policies.lookahead import Lookahead, with_dose
from agent.studies.simulation.policies.timetable import Timetable, TimetableEntry
from agent.studies.simulation.records import StartRequest
from schemas.events import Event


class RightShift(Timetable):
    """The right-shift policy: it plans once, and repairs only by delaying steps."""

    def __init__(self, floor: SimulatedFloor, effort: SearchEffort) -> None:
        super().__init__(floor)
        self._planner: AgentPolicy | None = AgentPolicy(floor, effort)
        self._promised: dict[tuple[str, str], TimetableEntry] = {}
        """Each step's last entry, stored in case the step is aborted or has to wait for tracer."""

    def receive(self, events: Sequence[Event]) -> None:
        if self._planner:
            self._planner.receive(events)
            self.publish(list(self._planner.entries.values()))
            self._planner = None
        elif any(event.type != "step.started" for event in events):
            self.publish(self._shifted(self._waiting()))
        self._promised |= self.entries

    def starts(self) -> Iterator[StartRequest]:
        return (with_dose(self.floor, start) for start in super().starts())

    def _waiting(self) -> list[TimetableEntry]:
        """The steps still to start. A new case is inserted as soon as the running steps allow."""
        newcomers, known = [], []
        for case, visit in self.floor.visits.items():
            steps = visit.steps_left
            if not steps or self.floor.is_too_late(visit, self.floor.now):
                continue
            if (case, steps[0].id) in self._promised:
                known += [self._promised[case, step.id] for step in steps]
            elif len(route := Lookahead(self.floor).add_route(visit, steps)) == len(steps):
                newcomers += [TimetableEntry(found.at, found.start) for found in route]
        self._promised |= {entry.key: entry for entry in newcomers}
        return sorted(newcomers + known, key=lambda entry: entry.at)

    def _shifted(self, waiting: list[TimetableEntry]) -> list[TimetableEntry]:
        """Delays the steps, in order. One whose room is still held goes after the holder."""
        lookahead, shifted = Lookahead(self.floor), []
        last_start: defaultdict[str, int] = defaultdict(int)
        passed_over: list[TimetableEntry] = []
        for next_entry in waiting:
            queue = [next_entry]
            while queue:
                entry = queue.pop(0)
                in_turn = max([entry.at, *(last_start[name] for name in entry.start.taken)])
                if (found := lookahead.fit(entry.start, in_turn)) is None:
                    passed_over.append(entry)
                    continue
                lookahead.add(found)
                last_start |= dict.fromkeys(entry.start.taken, found.at)
                shifted.append(TimetableEntry(found.at, entry.start))
                queue, passed_over = passed_over + queue, []
        return shifted
