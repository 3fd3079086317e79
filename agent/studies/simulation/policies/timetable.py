"""A floor that goes by a plan: it starts each step when the plan says so, and never sooner."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.policies.base import LOOK_AGAIN, Disturbance, Policy
from agent.studies.simulation.records import NEVER, Start
from schemas.plan import Plan


class Entry(NamedTuple):
    at: int
    start: Start

    @property
    def key(self) -> tuple[str, str]:
        return self.start.case, self.start.step.id


class Timetable(Policy):
    disturbance: Disturbance

    def __init__(self, floor: SimulatedFloor) -> None:
        super().__init__(floor)
        self.disturbance = Disturbance()
        self.entries: dict[tuple[str, str], Entry] = {}
        """The steps that have not started."""

    def follow(self, plan: Plan) -> None:
        held = defaultdict(list)
        for hold in plan.holds:
            held[hold.case].append(hold.resource)
        entries = []
        for row in plan.steps:
            visit = self.floor.visits.get(row.case)
            if row.status == "planned" and visit and row.step not in visit.runs:
                step = visit.rules.steps[visit.rules.step_ids.index(row.step)]
                holds = {place: held[row.case][place] for place in visit.holds_from(step)}
                start = Start(row.case, step, row.resources, holds, row.batch)
                entries.append(Entry(int(row.start.timestamp()), start))
        self.publish(entries)

    def publish(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if old := self.entries.get(entry.key):
                self.disturbance.seconds_moved += abs(entry.at - old.at)
                pairs = zip(entry.start.taken, old.start.taken, strict=True)
                self.disturbance.reassignments += sum(new != was for new, was in pairs)
        self.entries = {entry.key: entry for entry in sorted(entries, key=lambda each: each.at)}

    def is_overtaken(self) -> bool:
        return any(entry.at < self.floor.now for entry in self.entries.values())

    def starts(self) -> Iterator[Start]:
        # One start can make room for another: a scan frees the chair that an injection needs.
        while True:
            left = len(self.entries)
            for entry in [e for e in self.entries.values() if e.at <= self.floor.now]:
                yield entry.start
                if entry.start.step.id in self.floor.visits[entry.start.case].runs:
                    del self.entries[entry.key]
            if len(self.entries) == left:
                return

    def next_look(self) -> int:
        now = self.floor.now
        times = (e.at if e.at > now else now + LOOK_AGAIN for e in self.entries.values())
        return min(times, default=NEVER)
