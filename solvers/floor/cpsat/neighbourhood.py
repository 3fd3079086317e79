"""What one model may change, and the data that all models share. Times are seconds from now."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from schemas.facility import Step
from schemas.values import whole_seconds
from solvers.floor import calendar, facts
from solvers.floor.facility_tables import template_of
from solvers.floor.lengths import Length
from solvers.floor.problem import FOREVER, Downtime, Problem, Route, Visit
from solvers.floor.search_limits import SearchLimits

_MILLION = 1_000_000


class Neighbourhood(NamedTuple):
    """The cases that one model may move, and how far."""

    cases: tuple[str, ...]
    """Their planned steps are variables. Everything else is fixed."""
    reach: int | None = None
    """How much later a step may start, unless its case has a violation. None for no limit."""


def planned_steps(visit: Visit) -> list[Step]:
    return [step for step in visit.procedure.steps if step.id not in visit.started.steps]


def is_modelled(visit: Visit) -> bool:
    """False if a step has started before its predecessor. Such a case stays as it is."""
    started, steps = visit.started.steps, visit.procedure.steps_by_id
    return all(before in started for step in started for before in steps[step].after)


def longest_wait(step: Step) -> int:
    return FOREVER if step.wait.max_minutes is None else whole_seconds(step.wait.max_minutes)


def stretch_seconds(step: Step, wait: int) -> int:
    return -(-round(step.wait.stretch * _MILLION) * wait // _MILLION)


def has_pinned_resources(visit: Visit, step: Step, route: Route) -> bool:
    """Whether the step has all the resources, and all the holds, that its pin names."""
    wanted, taken = facts.pinned_resources(visit, step.id), route.steps[step.id].resources
    return (
        wanted is not None
        and all(name in (None, other) for name, other in zip(wanted, taken, strict=True))
        and visit.pins[step.id].holds.items() <= route.holds.items()
    )


def has_violation(visit: Visit, route: Route | None) -> bool:
    """Whether the case is under way but unplaced, exceeds a maximum wait or is off a pin."""
    if route is None:
        return bool(visit.started.steps or visit.pins)
    if not (visit.started.steps or visit.pins):
        return False
    for step in planned_steps(visit):
        at = route.steps[step.id]
        ready = max((route.steps[before].end for before in step.after), default=at.start)
        off_pin = (pin := visit.pins.get(step.id)) is not None and not (
            pin.start in (None, at.start) and has_pinned_resources(visit, step, route)
        )
        if off_pin or at.start - ready > longest_wait(step):
            return True
    return False


class ModelContext:
    """A problem with the step lengths, openings and horizon that all its neighbourhoods share."""

    def __init__(self, problem: Problem, search_limits: SearchLimits) -> None:
        self.problem, self.search_limits = problem, search_limits
        self.facility, self.now = problem.facility, problem.now
        templates = {v.id: template_of(problem.facility, v.procedure) for v in problem.visits}
        self.lengths = {case: template.lengths for case, template in templates.items()}
        self.visit_rules = {case: template.visit for case, template in templates.items()}
        self.visits: Mapping[str, Visit] = {visit.id: visit for visit in problem.visits}
        self._openings: dict[tuple[str, bool, str | None], tuple[calendar.Window, ...]] = {}

    def openings(self, name: str, visit: Visit | None = None) -> tuple[calendar.Window, ...]:
        """A resource's openings that are not yet over, in seconds from now.

        Given a visit, the time reserved for other groups is cut out.
        """
        is_restricted = (
            visit is not None and bool(self.problem.reservations) and not visit.privileged
        )
        group = visit.procedure.group if visit and is_restricted else None
        if (key := (name, is_restricted, group)) not in self._openings:
            resource = self.facility.resources_by_id[name]
            found = (
                calendar.windows_for(self.problem, resource, group)
                if is_restricted
                else calendar.windows(self.problem, resource)
            )
            self._openings[key] = tuple(
                calendar.Window(*(moment - self.now for moment in opening))
                for opening in found
                if opening.limit > self.now
            )
        return self._openings[key]

    @cached_property
    def units_away(self) -> Mapping[str, list[Downtime]]:
        """By resource, the units that are down or on no shift."""
        away = {r.id: calendar.off_shift(self.problem, r) for r in self.facility.resources}
        for down in self.problem.downtime:
            away[down.resource].append(down)
        return away

    @cached_property
    def same_patient(self) -> Mapping[str, list[Visit]]:
        """By case, the other cases of its patient, if there are any."""
        visits = self.problem.visits
        return {
            visits[c].id: [visits[other] for other in own if other != c]
            for own in facts.same_patient(self.problem)
            for c in own
        }

    @cached_property
    def horizon(self) -> int:
        """An upper bound on the starts of an optimal plan.

        It allows for all the work in a row, after the last fixed time in the problem.
        """
        rules = [r.changeover for r in self.facility.resources if r.changeover is not None]
        changeovers = [rule.minutes for rule in rules]
        changeovers += [pair.minutes for rule in rules for pair in rule.pairs]
        pause = whole_seconds(max(changeovers, default=0))
        pause += whole_seconds(self.facility.zone_transfer_minutes or 0)
        work = {
            v.id: sum(
                pause + _longest_time_for(s, self.lengths[v.id][s.id]) for s in v.procedure.steps
            )
            for v in self.problem.visits
        }
        last_fixed_time = max(moment for moment in self._fixed_times() if moment < FOREVER // 2)
        return last_fixed_time - self.now + sum(work.values())

    def _fixed_times(self) -> Iterator[int]:
        yield self.now
        for resource in self.facility.resources:
            yield from (self.now + opening.opens for opening in self.openings(resource.id)[-1:])
        for away in self.units_away.values():
            yield from (moment for d in away for moment in (d.start, d.end))
        yield from (reservation.end for reservation in self.problem.reservations)
        yield from (batch.arrives_at for batch in self.problem.stock)
        for visit in self.problem.visits:
            yield visit.release
            yield from (pin.start for pin in visit.pins.values() if pin.start)
            for route in filter(None, (visit.started, visit.published)):
                yield from (at.end for at in route.steps.values())


def _longest_time_for(step: Step, length: Length) -> int:
    wait = whole_seconds(step.wait.min_minutes)
    return wait + length.longest + stretch_seconds(step, wait + length.shortest)
