"""A coordinator's look ahead: what is running, plus whatever is pencilled in after it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from agent.core.checker.rulebook import StepRules
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.records import (
    NEVER,
    Occupancy,
    Start,
    Visit,
    listed_seconds,
    protocol_seconds,
)


class Pencilled(NamedTuple):
    at: int
    end: int
    wait: int
    start: Start


class Outlook:
    def __init__(self, floor: SimulatedFloor) -> None:
        self._floor = floor
        self._uses: defaultdict[str, list[Occupancy]] = defaultdict(list)
        self._ends: dict[tuple[str, str], int] = {}
        self._holds: dict[tuple[str, int], Occupancy] = {}
        self._zones = {case: visit.zone for case, visit in floor.visits.items()}
        for name, uses in floor.uses.items():
            if past := [use for use in uses if use.end != NEVER]:
                self._uses[name].append(max(past, key=lambda use: use.end))
        for case, visit in floor.visits.items():
            self._copy_facts(case, visit)

    def _copy_facts(self, case: str, visit: Visit) -> None:
        for place, use in visit.holds.items():
            if use.end == NEVER:
                self._holds[case, place] = self._add(replace(use))
        for step, run in visit.runs.items():
            end = self._ends[case, step] = run.end if run.done else max(run.end, self._floor.now)
            if not run.done:
                for use in run.uses:
                    self._add(replace(use, end=end))
                for place in visit.holds_ended_by(run.choice.step, through=True):
                    self._holds[case, place].end = end

    def fit(self, start: Start, not_before: int = 0) -> Pencilled | None:
        """Its first chance. None if that hangs on a step or a hold's end that is not pencilled."""
        floor, step = self._floor, start.step
        visit = floor.visits[start.case]
        since = max((self._ends.get((start.case, s), NEVER) for s in visit.before(step)), default=0)
        here = visit.arrived_at is not None
        due = visit.booking.appointment - floor.book.early_start if here else visit.due
        at = max(floor.now, not_before, due, since + step.min_wait)
        ending = self._ending(visit, step)
        holds = self._holds_of(visit) if step.protocol else {}
        while at < NEVER:
            wait = at - since if step.after else 0
            seconds = listed_seconds(start, holds, wait)
            free = [self._gap(r, self._label(r, start), at, seconds, ending) for r in start.taken]
            if (later := max([self._dose_at(visit, step, at), *free])) == at:
                return Pencilled(at, at + seconds, wait, start)
            at = later
        return None

    def best(self, visit: Visit, step: StepRules) -> Pencilled | None:
        """On whatever gets it done first, in the patient's zone."""
        case = visit.booking.case

        def done_by(name: str) -> int:
            seconds = step.seconds if isinstance(step.seconds, int) else step.seconds.get(name, 1)
            seconds += protocol_seconds(step, name)
            ends = (self._ends.get((case, before), 0) for before in visit.before(step))
            at = max(self._floor.now, max(ends, default=0) + step.min_wait)
            return self._gap(name, step.family, at, seconds, self._ending(visit, step)) + seconds

        zones = [self._zones[case]] if self._zones[case] else zones_for(self._floor, visit)
        starts = (choose(self._floor, visit, step, zone, done_by) for zone in zones)
        found = (self.fit(start) for start in starts if start)
        return min(filter(None, found), key=lambda each: each.end, default=None)

    def pencil(self, found: Pencilled) -> None:
        start, (case, step) = found.start, found.start[:2]
        visit = self._floor.visits[case]
        self._ends[case, step.id] = found.end
        self._zones[case] = next(iter(self._floor.zones_of(start)), self._zones[case])
        for name in start.resources:
            self._add(Occupancy(name, self._label(name, start), found.at, found.end))
        for place, name in start.held.items():
            self._holds[case, place] = self._add(
                Occupancy(name, self._label(name, start), found.at)
            )
        for through, end in ((True, found.end), (False, found.at)):
            for place in visit.holds_ended_by(step, through=through):
                self._holds[case, place].end = end

    def pencil_in(self, visit: Visit, steps: Sequence[StepRules]) -> list[Pencilled]:
        """One after the other, for as long as they fit."""
        route = []
        for step in steps:
            if (found := self.best(visit, step)) is None:
                break
            self.pencil(found)
            route.append(found)
        return route

    def _holds_of(self, visit: Visit) -> dict[int, Occupancy]:
        case, places = visit.booking.case, range(len(visit.rules.holds))
        return {place: self._holds[case, place] for place in places if (case, place) in self._holds}

    def _add(self, use: Occupancy) -> Occupancy:
        self._uses[use.resource].append(use)
        return use

    def _label(self, resource: str, start: Start) -> str | None:
        room = start.step.room
        if room is not None and room not in start.held and (start.case, room) in self._holds:
            start = start._replace(held={room: self._holds[start.case, room].resource})
        return self._floor.label(resource, self._floor.visits[start.case], start)

    def _dose_at(self, visit: Visit, step: StepRules, at: int) -> int:
        if step.dose is None:
            return at
        vials = self._floor.vials_for(visit, step, at)
        return min((max(at, vial.order.arrives_at) for vial in vials), default=NEVER)

    def _ending(self, visit: Visit, step: StepRules) -> set[int]:
        """The identities of the holds that end as the step starts, and so are not in its way."""
        keys = ((visit.booking.case, n) for n in visit.holds_ended_by(step, through=False))
        return {id(self._holds[key]) for key in keys if key in self._holds}

    def _gap(
        self, resource: str, label: str | None, at: int, seconds: int, ending: set[int]
    ) -> int:
        rules = self._floor.book.resources[resource]
        between = rules.changeover.between if rules.changeover else lambda before, after: 0
        at = max(at, self._floor.down.get(resource, 0))
        while (at := self._floor.shifts[resource].fit(at, seconds)) < NEVER:
            in_the_way = [
                clear
                for use in self._uses[resource]
                if id(use) not in ending
                and at < (clear := use.end + between(use.label, label))
                and use.start < at + seconds + between(label, use.label)
            ]
            if len(in_the_way) < rules.capacity:
                return at
            at = min(in_the_way)
        return NEVER


def zones_for(floor: SimulatedFloor, visit: Visit) -> list[str | None]:
    """Those that have what each of the remaining steps needs."""
    zones: list[str | None] = [*dict.fromkeys(floor.book.zones.values())] or [None]
    steps = visit.steps_left
    return [z for z in zones if all(choose(floor, visit, s, z, lambda _: 0) for s in steps)]


def choose(
    floor: SimulatedFloor,
    visit: Visit,
    step: StepRules,
    zone: str | None,
    cost: Callable[[str], float],
) -> Start | None:
    """The cheapest resource of each list that the zone allows, and of each hold that begins."""
    holds = visit.holds_from(step)
    lists = [
        sorted(
            (r for r in names if floor.book.zones.get(r, zone) == zone), key=lambda r: (cost(r), r)
        )
        for names in (*step.choices, *holds.values())
    ]
    if (taken := next(_distinct(floor, lists, len(step.choices), ()), None)) is None:
        return None
    held = dict(zip(holds, taken[len(step.choices) :], strict=True))
    return Start(visit.booking.case, step, taken[: len(step.choices)], held)


def _distinct(
    floor: SimulatedFloor, lists: Sequence[Sequence[str]], needs: int, taken: tuple[str, ...]
) -> Iterator[tuple[str, ...]]:
    """The first `needs` lists are the step's own. A hold may take a further unit of the same."""
    if len(taken) == len(lists):
        yield taken
        return
    for name in lists[len(taken)]:
        if taken.count(name) < (1 if len(taken) < needs else floor.book.resources[name].capacity):
            yield from _distinct(floor, lists, needs, (*taken, name))


def with_dose(floor: SimulatedFloor, start: Start) -> Start:
    """From the oldest batch on the shelf that has enough."""
    vials = floor.vials_for(floor.visits[start.case], start.step, floor.now)
    return start._replace(batch=next((v.order.batch for v in vials if v.delivered), None))
