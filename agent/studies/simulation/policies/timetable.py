"""A floor that goes by a plan: it starts each step when the plan says so, and never sooner."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.policies.base import RETRY_SECONDS, Disturbance, Policy
from agent.studies.simulation.records import NEVER, StartRequest
from schemas.plan import Plan


class TimetableEntry(NamedTuple):
    """One step of a timetable: when to start it, and on what."""

    at: int
    start: StartRequest

    @property
    def key(self) -> tuple[str, str]:
        return self.start.case, self.start.step.id


class Timetable(Policy):
    """A policy that follows a plan, and counts how much each plan changes the one before."""

    disturbance: Disturbance

    def __init__(self, floor: SimulatedFloor) -> None:
        super().__init__(floor)
        self.disturbance = Disturbance()
        self.entries: dict[tuple[str, str], TimetableEntry] = {}
        """The steps that have not started."""

    def follow(self, plan: Plan) -> None:
        held = defaultdict(list)
        for hold in plan.holds:
            held[hold.case].append(hold.resource)
        entries = []
        for row in plan.steps:
            visit = self.floor.visits.get(row.case) if row.status == "planned" else None
            if visit and row.step not in visit.runs:
                step = visit.rules.steps[visit.rules.step_ids.index(row.step)]
                holds = {index: held[row.case][index] for index in visit.holds_from(step)}
                start = StartRequest(row.case, step, row.resources, holds, row.batch)
                entries.append(TimetableEntry(int(row.start.timestamp()), start))
        self.publish(entries)

    def publish(self, entries: Sequence[TimetableEntry]) -> None:
        for entry in entries:
            if (old := self.entries.get(entry.key)) and old != entry:
                self.disturbance.seconds_moved += abs(entry.at - old.at)
                pairs = zip(entry.start.taken, old.start.taken, strict=True)
                self.disturbance.reassignments += sum(new != was for new, was in pairs)
        self.entries = {entry.key: entry for entry in sorted(entries, key=lambda each: each.at)}

    def needs_tick(self) -> bool:
        return any(entry.at < self.floor.now for entry in self.entries.values())

    def starts(self) -> Iterator[StartRequest]:
        # One start can enable another: a scan frees the chair that an injection needs.
        while True:
            left = len(self.entries)
            for entry in [e for e in self.entries.values() if e.at <= self.floor.now]:
                yield entry.start
                if entry.start.step.id in self.floor.visits[entry.start.case].runs:
                    del self.entries[entry.key]
            if len(self.entries) == left:
                return

    def next_wakeup(self) -> int:
        now = self.floor.now
        times = (e.at if e.at > now else now + RETRY_SECONDS for e in self.entries.values())
        return min(times, default=NEVER)
