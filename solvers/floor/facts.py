"""What a visit's past and its pins mean for the steps that are still to plan."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import NamedTuple

from schemas.facility import Facility
from schemas.values import whole_seconds
from solvers.floor.problem import FOREVER, Problem, Visit


class PatientLocation(NamedTuple):
    """Where a case under way is, and when it could be in another zone."""

    zone: str | None
    sent_to: str | None = None
    """The other zone that the last plan had already moved it to."""
    ready_there: int = FOREVER
    ready_elsewhere: int = FOREVER


def _zone_among(facility: Facility, resources: Iterable[str]) -> str | None:
    zones = (facility.resources_by_id[name].zone for name in resources)
    return next(filter(None, zones), None)


def _zone_at(facility: Facility, visit: Visit, steps: Iterable[str], started: bool) -> str | None:
    route = visit.started if started else visit.published
    assert route is not None
    holds = visit.procedure.holds
    for step in steps:
        held = (name for h, name in sorted(route.holds.items()) if holds[h].from_ == step)
        if zone := _zone_among(facility, (*route.steps[step].resources, *held)):
            return zone
    return None


def locate_patient(problem: Problem, visit: Visit) -> PatientLocation:
    facility, started = problem.facility, visit.started.steps
    in_order = [step.id for step in visit.procedure.steps if step.id in started]
    latest_first = sorted(in_order, key=lambda step: started[step].start)[::-1]
    zone = _zone_at(facility, visit, latest_first, started=True)
    if zone is None or facility.zone_transfer_minutes is None:
        return PatientLocation(zone)
    transfer = whole_seconds(facility.zone_transfer_minutes)
    free = max(placement.end for placement in started.values())
    ready = max(free, problem.now) + transfer
    planned = {} if visit.published is None else visit.published.steps
    ahead = [step for step in planned if step not in started]
    sent_to = _zone_at(facility, visit, ahead, started=False) if ahead else None
    # If the patient is not where the last plan expected, that plan's zone is no transfer.
    started_as_planned = [step for step in latest_first if step in planned]
    if (
        sent_to in (None, zone)
        or _zone_at(facility, visit, started_as_planned, started=False) != zone
    ):
        return PatientLocation(zone, ready_elsewhere=ready)
    # The patient set off when that plan came out, so the walk does not begin anew with each plan.
    promised = min(planned[step].start for step in ahead)
    return PatientLocation(zone, sent_to, max(free + transfer, min(ready, promised)), ready)


def pinned_resources(visit: Visit, step_id: str) -> list[str | None] | None:
    """The pinned resource for each of the step's lists, or None if the pin does not fit them."""
    step, pin = visit.procedure.steps_by_id[step_id], visit.pins[step_id]
    if any(name not in visit.procedure.holds[h].any_of for h, name in pin.holds.items()):
        return None
    wanted = list(dict.fromkeys(pin.resources))
    for places in permutations(range(len(step.choices)), len(wanted)):
        if all(name in step.choices[place] for name, place in zip(wanted, places, strict=True)):
            by_place = dict(zip(places, wanted, strict=True))
            return [by_place.get(place) for place in range(len(step.choices))]
    return None


def has_pinned_start(visit: Visit) -> bool:
    return any(pin.start is not None for pin in visit.pins.values())


def booked_among(visit: Visit, names: Sequence[str]) -> str | None:
    """The resource of this list on which the case was booked."""
    return next((name for name in visit.booked if name in names), None)


def same_patient(problem: Problem) -> list[list[int]]:
    """The places in `visits` of the cases of each patient who has several."""
    cases = defaultdict(list)
    for c, visit in enumerate(problem.visits):
        if visit.patient is not None:
            cases[visit.patient].append(c)
    return [own for own in cases.values() if len(own) > 1]


def deadline(problem: Problem, visit: Visit) -> int:
    """The latest start of the case's first step."""
    if visit.started.steps:
        return FOREVER
    return max(visit.appointment, visit.finish_by or 0) + whole_seconds(
        problem.facility.max_delay_minutes
    )


def yielding_cases(problem: Problem) -> set[str]:
    """The overdue cases that need a resource which a patient who is here also needs."""
    overdue = [v for v in problem.visits if v.presence == "overdue" and not has_pinned_start(v)]
    if not overdue:
        return set()
    here = (v for v in problem.visits if v.presence == "here")
    unfinished = (v for v in here if len(v.started.steps) < len(v.procedure.steps))
    # Cases of one procedure that have come equally far need the same.
    kinds = {(id(v.procedure), *v.started.steps): v for v in unfinished}
    needed = {name for visit in kinds.values() for name in _still_needs(visit)}
    return {visit.id for visit in overdue if not needed.isdisjoint(_still_needs(visit))}


def _still_needs(visit: Visit) -> Iterable[str]:
    started = visit.started.steps
    for step in visit.procedure.steps:
        if step.id not in started:
            for names in step.choices:
                yield from names
    for hold in visit.procedure.holds:
        if hold.from_ not in started:
            yield from hold.any_of
