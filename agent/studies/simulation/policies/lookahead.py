"""A coordinator's look ahead: the running steps, plus steps placed tentatively after them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from agent.core.checker.rulebook import StepRules
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.records import (
    NEVER,
    Occupancy,
    SimulatedVisit,
    StartRequest,
    listed_seconds,
    protocol_seconds,
)


class TentativeStep(NamedTuple):
    """A step's tentative start and end, and the wait before it."""

    at: int
    end: int
    wait: int
    start: StartRequest


class Lookahead:
    """A scratch schedule that starts as a copy of the floor. Adding to it changes nothing real."""

    def __init__(self, floor: SimulatedFloor) -> None:
        self._floor = floor
        self._occupancies: defaultdict[str, list[Occupancy]] = defaultdict(list)
        self._starts: dict[tuple[str, str], int] = {}
        self._ends: dict[tuple[str, str], int] = {}
        self._holds: dict[tuple[str, int], Occupancy] = {}
        self._zones = {case: visit.zone for case, visit in floor.visits.items()}
        for name, occupancies in floor.occupancies.items():
            if past := [occupancy for occupancy in occupancies if occupancy.end != NEVER]:
                self._occupancies[name].append(max(past, key=lambda occupancy: occupancy.end))
        for case, visit in floor.visits.items():
            if visit.runs:
                self._copy_started(case, visit)

    def _copy_started(self, case: str, visit: SimulatedVisit) -> None:
        for index, occupancy in visit.holds.items():
            if occupancy.end == NEVER:
                self._holds[case, index] = self._occupy(replace(occupancy))
        for step, run in visit.runs.items():
            self._starts[case, step] = run.start
            end = self._ends[case, step] = run.end if run.done else max(run.end, self._floor.now)
            if not run.done:
                for occupancy in run.occupancies:
                    self._occupy(replace(occupancy, end=end))
                for index in visit.holds_ended_by(run.request.step, through=True):
                    self._holds[case, index].end = end

    def fit(self, start: StartRequest, not_before: int = 0) -> TentativeStep | None:
        """The earliest placement, or None if it depends on something that is not yet placed."""
        floor, step = self._floor, start.step
        visit = floor.visits[start.case]
        since, elsewhere = self._waits_since(visit, step), list(self._elsewhere(visit, step))
        here = visit.arrived_at is not None
        due = visit.booking.appointment - floor.rulebook.early_start if here else visit.due
        at = max(floor.now, not_before, due, since + step.min_wait)
        ending = self._ending(visit, step)
        holds = self._holds_of(visit) if step.protocol else {}
        while at < NEVER:
            wait = at - since if step.after else 0
            seconds = listed_seconds(start, holds, wait)
            free = [
                self._first_free(r, self._label(r, start), at, seconds, ending) for r in start.taken
            ]
            free += [end for begin, end in elsewhere if at < end and begin < at + seconds]
            if (later := max([self._dose_at(visit, step, at), *free])) == at:
                return TentativeStep(at, at + seconds, wait, start)
            at = later
        return None

    def best(self, visit: SimulatedVisit, step: StepRules) -> TentativeStep | None:
        """The placement that ends first, over the resources in the patient's zone."""
        case = visit.booking.case

        def done_by(name: str) -> int:
            seconds = step.seconds if isinstance(step.seconds, int) else step.seconds.get(name, 1)
            seconds += protocol_seconds(step, name)
            ends = (self._ends.get((case, before), 0) for before in visit.before(step))
            at = max(self._floor.now, max(ends, default=0) + step.min_wait)
            return (
                self._first_free(name, step.family, at, seconds, self._ending(visit, step))
                + seconds
            )

        zones = [self._zones[case]] if self._zones[case] else zones_for(self._floor, visit)
        starts = (choose(self._floor, visit, step, zone, done_by) for zone in zones)
        found = (self.fit(start) for start in starts if start)
        return min(filter(None, found), key=lambda each: each.end, default=None)

    def add(self, found: TentativeStep) -> None:
        start, (case, step) = found.start, found.start[:2]
        visit = self._floor.visits[case]
        self._starts[case, step.id], self._ends[case, step.id] = found.at, found.end
        self._zones[case] = next(iter(self._floor.zones_of(start)), self._zones[case])
        for name in start.resources:
            self._occupy(Occupancy(name, self._label(name, start), found.at, found.end))
        for index, name in start.held.items():
            self._holds[case, index] = self._occupy(
                Occupancy(name, self._label(name, start), found.at)
            )
        for through, end in ((True, found.end), (False, found.at)):
            for index in visit.holds_ended_by(step, through=through):
                self._holds[case, index].end = end

    def add_route(self, visit: SimulatedVisit, steps: Sequence[StepRules]) -> list[TentativeStep]:
        """Places the steps one after the other, and stops at the first that does not fit."""
        route = []
        for step in steps:
            if (found := self.best(visit, step)) is None:
                break
            self.add(found)
            route.append(found)
        return route

    def _waits_since(self, visit: SimulatedVisit, step: StepRules) -> int:
        case = visit.booking.case
        return max((self._ends.get((case, s), NEVER) for s in visit.before(step)), default=0)

    def _elsewhere(self, visit: SimulatedVisit, step: StepRules) -> Iterator[tuple[int, int]]:
        """When the patient's other cases keep them from this step."""
        for other in self._floor.same_patient(visit) if step.with_patient else ():
            for each in other.rules.steps:
                key = other.booking.case, each.id
                if each.with_patient and key in self._ends:
                    yield self._starts[key], self._ends[key]
                if each.with_patient and each.waits_in_a_hold and not visit.runs:
                    yield self._waits_since(other, each), self._starts.get(key, NEVER)

    def _holds_of(self, visit: SimulatedVisit) -> dict[int, Occupancy]:
        case, indices = visit.booking.case, range(len(visit.rules.holds))
        return {
            index: self._holds[case, index] for index in indices if (case, index) in self._holds
        }

    def _occupy(self, occupancy: Occupancy) -> Occupancy:
        self._occupancies[occupancy.resource].append(occupancy)
        return occupancy

    def _label(self, resource: str, start: StartRequest) -> str | None:
        room = start.step.room
        if room is not None and room not in start.held and (start.case, room) in self._holds:
            start = start._replace(held={room: self._holds[start.case, room].resource})
        return self._floor.label(resource, self._floor.visits[start.case], start)

    def _dose_at(self, visit: SimulatedVisit, step: StepRules, at: int) -> int:
        if step.dose is None:
            return at
        batches = self._floor.batches_for(visit, step, at)
        return min((max(at, batch.order.arrives_at) for batch in batches), default=NEVER)

    def _ending(self, visit: SimulatedVisit, step: StepRules) -> set[int]:
        """The identities of the holds that end as the step starts, and so are not in its way."""
        keys = ((visit.booking.case, n) for n in visit.holds_ended_by(step, through=False))
        return {id(self._holds[key]) for key in keys if key in self._holds}

    def _first_free(
        self, resource: str, label: str | None, at: int, seconds: int, ending: set[int]
    ) -> int:
        rules = self._floor.rulebook.resources[resource]
        between = rules.changeover.between if rules.changeover else lambda before, after: 0
        at = max(at, self._floor.down.get(resource, 0))
        while (at := self._floor.shifts[resource].fit(at, seconds)) < NEVER:
            in_the_way = [
                clear
                for occupancy in self._occupancies[resource]
                if id(occupancy) not in ending
                and at < (clear := occupancy.end + between(occupancy.label, label))
                and occupancy.start < at + seconds + between(label, occupancy.label)
            ]
            units, until = self._floor.shifts[resource].fewest_units(at, seconds)
            if len(in_the_way) < units:
                return at
            at = min([until, *in_the_way])
        return NEVER


def zones_for(floor: SimulatedFloor, visit: SimulatedVisit) -> list[str | None]:
    """The zones that have the resources for all of the visit's remaining steps."""
    zones: list[str | None] = [*dict.fromkeys(floor.rulebook.zones.values())] or [None]
    steps = visit.steps_left
    return [z for z in zones if all(choose(floor, visit, s, z, lambda _: 0) for s in steps)]


def choose(
    floor: SimulatedFloor,
    visit: SimulatedVisit,
    step: StepRules,
    zone: str | None,
    cost: Callable[[str], float],
) -> StartRequest | None:
    """The cheapest resource of each list that the zone allows, and of each hold that begins."""
    holds = visit.holds_from(step)
    lists = [
        sorted(
            (r for r in names if floor.rulebook.zones.get(r, zone) == zone),
            key=lambda r: (cost(r), r),
        )
        for names in (*step.choices, *holds.values())
    ]
    if (taken := next(_distinct(floor, lists, len(step.choices), ()), None)) is None:
        return None
    held = dict(zip(holds, taken[len(step.choices) :], strict=True))
    return StartRequest(visit.booking.case, step, taken[: len(step.choices)], held)


def _distinct(
    floor: SimulatedFloor, lists: Sequence[Sequence[str]], needs: int, taken: tuple[str, ...]
) -> Iterator[tuple[str, ...]]:
    """Each way to take one resource from every list, the preferred first.

    The first `needs` lists are the step's requirements, whose resources must differ. The rest are
    holds, which may take a further unit of a resource that is already taken.
    """
    if len(taken) == len(lists):
        yield taken
        return
    for name in lists[len(taken)]:
        if taken.count(name) < (
            1 if len(taken) < needs else floor.rulebook.resources[name].capacity
        ):
            yield from _distinct(floor, lists, needs, (*taken, name))


def with_dose(floor: SimulatedFloor, start: StartRequest) -> StartRequest:
    """From the oldest batch on the shelf that has enough."""
    batches = floor.batches_for(floor.visits[start.case], start.step, floor.now)
    return start._replace(batch=next((v.order.batch for v in batches if v.delivered), None))
