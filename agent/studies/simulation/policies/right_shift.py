"""The agent's morning plan, only ever pushed later: no step changes resource or moves forward."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.policies.agent import Agent, Effort
from agent.studies.simulation.policies.outlook import Outlook, with_dose
from agent.studies.simulation.policies.timetable import Entry, Timetable
from agent.studies.simulation.records import Start
from schemas.events import Event


class RightShift(Timetable):
    def __init__(self, floor: SimulatedFloor, effort: Effort) -> None:
        super().__init__(floor)
        self._planner: Agent | None = Agent(floor, effort)
        self._promised: dict[tuple[str, str], Entry] = {}
        """Every step's last place, kept in case it is cut short or has to wait for tracer."""

    def hear(self, events: Sequence[Event]) -> None:
        if self._planner:
            self._planner.hear(events)
            self.publish(list(self._planner.entries.values()))
            self._planner = None
        else:
            self.publish(self._shifted(self._waiting()))
        self._promised |= self.entries

    def starts(self) -> Iterator[Start]:
        return (with_dose(self.floor, start) for start in super().starts())

    def _waiting(self) -> list[Entry]:
        """A case that the plan lacks cuts in, as soon as the steps that are running allow."""
        newcomers, known = [], []
        for case, visit in self.floor.visits.items():
            steps = visit.steps_left
            if not steps or self.floor.is_too_late(visit, self.floor.now):
                continue
            if (case, steps[0].id) in self._promised:
                known += [self._promised[case, step.id] for step in steps]
            elif len(route := Outlook(self.floor).pencil_in(visit, steps)) == len(steps):
                newcomers += [Entry(found.at, found.start) for found in route]
        self._promised |= {entry.key: entry for entry in newcomers}
        return sorted(newcomers + known, key=lambda entry: entry.at)

    def _shifted(self, waiting: list[Entry]) -> list[Entry]:
        """In order, except that a step whose room is still held lets the holder finish first."""
        outlook, shifted = Outlook(self.floor), []
        last_start: defaultdict[str, int] = defaultdict(int)
        passed_over: list[Entry] = []
        for next_entry in waiting:
            queue = [next_entry]
            while queue:
                entry = queue.pop(0)
                in_turn = max([entry.at, *(last_start[name] for name in entry.start.taken)])
                if (found := outlook.fit(entry.start, in_turn)) is None:
                    passed_over.append(entry)
                    continue
                outlook.pencil(found)
                last_start |= dict.fromkeys(entry.start.taken, found.at)
                shifted.append(Entry(found.at, entry.start))
                queue, passed_over = passed_over + queue, []
        return shifted
