"""Which neighbourhoods to solve, and in which order."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence

from schemas.facility import Procedure
from solvers.floor import facts
from solvers.floor.cpsat.neighbourhood import (
    ModelContext,
    Neighbourhood,
    has_violation,
    is_modelled,
    planned_steps,
)
from solvers.floor.problem import Route, Visit

_MIN_STEPS, _FIRST_STEPS, _MAX_STEPS = 10, 20, 40
_MIN_REACH, _REACH_IN_STEPS = 3600, 3
_JITTER_SECONDS = 600
_BY_PRIORITY = ("emergency", "urgent", "routine")


class NeighbourhoodSelector:
    """Chooses the neighbourhoods to solve, in sweeps over the day.

    Each is chosen only when it is asked for, from the `routes` as they are at that moment.
    """

    def __init__(self, day: ModelContext, routes: Mapping[str, Route], seed: int) -> None:
        self.routes, self._day, self._random = routes, day, random.Random(seed)
        self._steps = {
            name: [step.id for step in steps]
            for name, visit in day.visits.items()
            if (steps := planned_steps(visit)) and is_modelled(visit) and not visit.barred
        }
        self._visits = [day.visits[name] for name in self._steps]
        workflows = {id(visit.procedure): visit.procedure for visit in self._visits}
        self._requirements = {key: _requirements(each) for key, each in workflows.items()}
        """By the identity of a workflow, which the cases with the same facts share."""
        self._size = _FIRST_STEPS
        self._swept = False

    @property
    def fits_one_neighbourhood(self) -> bool:
        return sum(map(len, self._steps.values())) <= _MAX_STEPS

    def resize(self, proven: bool) -> None:
        """Adapts the size, so that about half of the neighbourhoods are solved to optimality."""
        self._size = min(_MAX_STEPS, max(_MIN_STEPS, self._size + (2 if proven else -2)))

    def sweep(self) -> Iterator[Neighbourhood]:
        yield from self._around_violations()
        yield from self._around_those_left_out()
        yield from self._around_the_disruption()
        yield from self._along_the_day()
        yield from self._along_each_resource()
        self._swept = True

    def _around_violations(self) -> Iterator[Neighbourhood]:
        for visit in self._visits:
            if has_violation(visit, self.routes.get(visit.id)):
                wanted = [pin.start for pin in visit.pins.values() if pin.start]
                wanted += [self._day.now] if visit.started.steps else []
                wanted += self._starts(visit)
                yield self._around(visit, wanted or [max(visit.release, self._day.now)])

    def _around_those_left_out(self) -> Iterator[Neighbourhood]:
        for visit in sorted(self._visits, key=lambda visit: _BY_PRIORITY.index(visit.priority)):
            if visit.id not in self.routes and not has_violation(visit, None):
                first = max(visit.release, self._day.now)
                last = facts.deadline(self._day.problem, visit)
                if first <= last:
                    moment = self._random.randint(first, last) if self._swept else first
                    yield self._around(visit, [moment])

    def _around_the_disruption(self) -> Iterator[Neighbourhood]:
        yield from self._covering(v for v in self._placed() if self._has_moved(v))

    def _along_the_day(self) -> Iterator[Neighbourhood]:
        yield from self._covering(self._placed())

    def _along_each_resource(self) -> Iterator[Neighbourhood]:
        names = [resource.id for resource in self._day.facility.resources]
        for name in self._random.sample(names, len(names)):
            queue = [visit for visit in self._placed() if self._takes(visit, name)]
            while len(queue) > 1:
                neighbourhood = self._filled(queue)
                yield neighbourhood
                if len(neighbourhood.cases) == len(queue):
                    break
                queue = queue[
                    self._random.randint(
                        (len(neighbourhood.cases) + 1) // 2, len(neighbourhood.cases)
                    ) :
                ]

    def _covering(self, visits: Iterable[Visit]) -> Iterator[Neighbourhood]:
        """Overlapping neighbourhoods, such that each visit is near the centre of one."""
        covered: set[str] = set()
        for visit in visits:
            if visit.id not in covered and visit.id in self.routes:
                neighbourhood = self._around(visit, self._starts(visit))
                covered.update(neighbourhood.cases[: (len(neighbourhood.cases) + 1) // 2])
                yield neighbourhood

    def _around(self, centre: Visit, moments: Sequence[int]) -> Neighbourhood:
        """A visit, with the cases nearest to `moments` that want what it needs, or its patient."""
        required = self._requirements[id(centre.procedure)]
        competing = {
            key for key, other in self._requirements.items() if not required.isdisjoint(other)
        }

        def competes(visit: Visit) -> bool:
            same_patient = centre.patient is not None and visit.patient == centre.patient
            return visit is not centre and (same_patient or id(visit.procedure) in competing)

        def distance(visit: Visit) -> float:
            steps = self.routes[visit.id].steps
            spans = (steps[step] for step in self._steps[visit.id])
            apart = min(max(at.start - t, t - at.end, 0) for at in spans for t in moments)
            return apart + self._random.random() * _JITTER_SECONDS

        others = filter(competes, self._visits)
        return self._filled(
            [centre, *sorted((v for v in others if v.id in self.routes), key=distance)]
        )

    def _filled(self, visits: Iterable[Visit]) -> Neighbourhood:
        cases: list[str] = []
        steps = longest = 0
        for visit in visits:
            if steps >= self._size and len(cases) > 1:
                break
            cases.append(visit.id)
            steps += len(self._steps[visit.id])
            lengths = self._day.lengths[visit.id].values()
            longest = max(longest, *(length.longest for length in lengths))
        return Neighbourhood(tuple(cases), max(_MIN_REACH, _REACH_IN_STEPS * longest))

    def _placed(self) -> list[Visit]:
        placed = (visit for visit in self._visits if visit.id in self.routes)
        return sorted(placed, key=lambda visit: min(self._starts(visit)))

    def _starts(self, visit: Visit) -> list[int]:
        route = self.routes.get(visit.id)
        return [] if route is None else [route.steps[s].start for s in self._steps[visit.id]]

    def _has_moved(self, visit: Visit) -> bool:
        route, before = self.routes.get(visit.id), visit.published
        if route is None or before is None:
            return route is not None
        steps = self._steps[visit.id]
        return route.holds != before.holds or any(
            route.steps[s] != before.steps.get(s) for s in steps
        )

    def _takes(self, visit: Visit, resource: str) -> bool:
        route = self.routes[visit.id]
        on_it = any(resource in route.steps[step].resources for step in self._steps[visit.id])
        return on_it or resource in route.holds.values()


def _requirements(procedure: Procedure) -> set[tuple[str, str]]:
    lists = [names for step in procedure.steps for names in step.choices]
    lists += [hold.any_of for hold in procedure.holds]
    tracers = {("tracer", step.dose.tracer) for step in procedure.steps if step.dose}
    return tracers | {("resource", name) for names in lists for name in names}
