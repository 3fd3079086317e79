"""The part of the incumbent that a neighbourhood may not change, by resource and by batch."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from schemas.facility import Changeover, Step
from solvers.floor.chains import room_hold
from solvers.floor.cpsat.neighbourhood import ModelContext
from solvers.floor.cpsat.usages import ChangeoverLabel, FixedUsage
from solvers.floor.problem import Route, Stock, Visit

_MAX_HALF_LIVES = 60.0


def calibrated_mbq(day: ModelContext, batch: Stock, mbq: float, moment: int) -> float:
    """The calibrated activity that a dose takes from the batch, `moment` seconds from now."""
    half_life = day.facility.tracers_by_id[batch.tracer].half_life_seconds
    half_lives = (day.now + moment - batch.calibrated_at) / half_life
    return mbq * math.exp2(min(half_lives, _MAX_HALF_LIVES))


def label_of(rule: Changeover | None, visit: Visit, step: Step, route: Route) -> ChangeoverLabel:
    """What the changeover rule compares for this step: its room, its family or its case."""
    if rule is None:
        return None
    if rule.by == "room":
        room = room_hold(visit.procedure, step.id)
        return None if room is None else route.holds.get(room)
    return step.family if rule.by == "family" else visit.id


def started_end(day: ModelContext, visit: Visit) -> int:
    """When a hold that has begun ends if its case is left out, in seconds from now."""
    return max(day.now, *(at.end for at in visit.started.steps.values())) - day.now


class FixedPart:
    """The incumbent's usages and doses, indexed once for all the neighbourhoods.

    Each query takes `free`, the cases of one neighbourhood, and leaves out their planned steps.
    """

    def __init__(self, day: ModelContext, routes: Mapping[str, Route]) -> None:
        self.day, self.routes = day, routes
        self._planned: dict[str, list[FixedUsage]] = defaultdict(list)
        self._started: dict[str, list[FixedUsage]] = defaultdict(list)
        self._open_holds: dict[str, list[FixedUsage]] = defaultdict(list)
        self._doses: dict[str, list[tuple[str, float, int]]] = defaultdict(list)
        self._ends: dict[str, int] = {}
        for visit in day.problem.visits:
            route = routes.get(visit.id, visit.started)
            if route.steps:
                self._add_steps(visit, route)
                self._add_holds(visit, route)
        for usages in self._planned.values():
            usages.sort(key=lambda usage: usage.start)

    def planned(self, resource: str, free: Collection[str]) -> list[FixedUsage]:
        return [usage for usage in self._planned[resource] if usage.case not in free]

    def started_usages(self, resource: str, free: Collection[str]) -> list[FixedUsage]:
        """Usages that have started, except for the holds that a step of a free case ends."""
        held = [usage for usage in self._open_holds[resource] if usage.case not in free]
        return self._started[resource] + held

    def mbq_left(self, batch: Stock, free: Collection[str]) -> float:
        doses = (dose for case, *dose in self._doses[batch.id] if case not in free)
        return batch.mbq - sum(calibrated_mbq(self.day, batch, mbq, int(at)) for mbq, at in doses)

    def last_end(self, free: Collection[str]) -> int:
        return max([0, *(end for case, end in self._ends.items() if case not in free)])

    def _add_steps(self, visit: Visit, route: Route) -> None:
        now, steps = self.day.now, visit.procedure.steps_by_id
        for name, at in route.steps.items():
            step, started = steps[name], name in visit.started.steps
            usages = self._started if started else self._planned
            for resource, label in self._with_labels(at.resources, visit, step, route):
                usages[resource].append(FixedUsage(at.start - now, at.end - now, visit.id, label))
            if at.batch is not None and step.dose is not None and not started:
                mbq = step.dose.mbq_for(visit.weight_kg)
                self._doses[at.batch].append((visit.id, mbq, at.start - now))
        self._ends[visit.id] = max(at.end for at in route.steps.values()) - now

    def _add_holds(self, visit: Visit, route: Route) -> None:
        now, started = self.day.now, visit.started.steps
        for h, name in route.holds.items():
            hold = visit.procedure.holds[h]
            start, last = route.steps[hold.from_].start - now, route.steps.get(hold.last)
            if last is None:
                end = started_end(self.day, visit)
            else:
                end = (last.start if hold.until else last.end) - now
            usages = self._planned
            if hold.from_ in started:
                usages = self._started if hold.last in started else self._open_holds
            step = visit.procedure.steps_by_id[hold.from_]
            for resource, label in self._with_labels((name,), visit, step, route):
                usages[resource].append(FixedUsage(start, max(start, end), visit.id, label))

    def _with_labels(
        self, names: tuple[str, ...], visit: Visit, step: Step, route: Route
    ) -> Iterator[tuple[str, ChangeoverLabel]]:
        for name in names:
            # A started step may name a resource that a new facility file has dropped.
            if resource := self.day.facility.resources_by_id.get(name):
                yield name, label_of(resource.changeover, visit, step, route)
