"""Parts of a facility that are each well formed, but cannot all hold."""

from collections.abc import Iterator, Mapping, Sequence

from schemas.facility.block_plan import BlockPlan, block_contradictions
from schemas.facility.procedures import Dose, Hold, Procedure, Step, Wait
from schemas.facility.resources import Resource, minute_of
from schemas.facility.scanners import impossible_scans
from schemas.facility.tracers import Tracer
from schemas.mistakes import KeyPath, Mistake


def contradictions(
    resources: Mapping[int, Resource],
    tracers: Mapping[int, Tracer],
    procedures: Mapping[int, Procedure],
    block_plan: BlockPlan | None,
) -> Iterator[Mistake]:
    """Each part is given by its place in its list, so that malformed ones can be left out."""
    for index, resource in resources.items():
        yield from _changeover(("resources", index, "changeover"), resource)
        yield from _roster(("resources", index), resource)
    for index, tracer in tracers.items():
        if tracer.nuclide is None and tracer.half_life_minutes is None:
            yield Mistake(("tracers", index), "give nuclide or half_life_minutes")
    zones = {resource.id: resource.zone for resource in resources.values()}
    by_id = {resource.id: resource for resource in resources.values()}
    for index, procedure in procedures.items():
        path = ("procedures", index)
        for place, step in enumerate(procedure.steps):
            yield from _step((*path, "steps", place), step)
            yield from impossible_scans((*path, "steps", place, "protocol"), procedure, step, by_id)
        for place, hold in enumerate(procedure.holds):
            yield from _hold((*path, "holds", place), hold, procedure)
        yield from _zone(path, procedure, zones)
    if block_plan is not None:
        yield from block_contradictions(block_plan, by_id)


def _roster(path: KeyPath, resource: Resource) -> Iterator[Mistake]:
    if resource.shifts and resource.open is not None:
        yield Mistake((*path, "shifts"), "give only one of open and shifts")
    seen = set()
    for index, entry in enumerate(resource.dates):
        if entry.date in seen:
            yield Mistake((*path, "dates", index, "date"), f"{entry.date} is already given")
        seen.add(entry.date)
        for place, hours in enumerate(entry.open):
            within = (*path, "dates", index, "open", place)
            if hours.units and not resource.shifts:
                cause = f"only a pool with shifts has units, and {resource.id} has no shifts"
                yield Mistake((*within, "units"), cause)
            if minute_of(hours.from_) == minute_of(hours.to) or hours.from_ == "24:00":
                cause = f"{hours.from_} to {hours.to} is no time; a whole day is 00:00 to 24:00"
                yield Mistake(within, cause)


def _changeover(path: KeyPath, resource: Resource) -> Iterator[Mistake]:
    if resource.changeover is None:
        return
    if resource.capacity > 1:
        cause = f"a changeover needs capacity 1, not {resource.capacity}; list each unit by itself"
        yield Mistake(path, cause)
    seen = set()
    for index, pair in enumerate(resource.changeover.pairs):
        if (pair.from_, pair.to) in seen:
            cause = f"the pair from {pair.from_!r} to {pair.to!r} is already given"
            yield Mistake((*path, "pairs", index), cause)
        seen.add((pair.from_, pair.to))


def _step(path: KeyPath, step: Step) -> Iterator[Mistake]:
    wait = step.wait
    if not step.after and wait != Wait():
        yield Mistake((*path, "wait"), f"no step comes before {step.id!r}, so it cannot wait")
    if wait.max_minutes is not None and wait.min_minutes > wait.max_minutes:
        cause = f"min_minutes ({wait.min_minutes:g}) is above max_minutes ({wait.max_minutes:g})"
        yield Mistake((*path, "wait"), cause)
    if not can_all_differ(step.choices):
        cause = "a step takes a different resource from each list, and these lists have too few"
        yield Mistake((*path, "needs"), cause)
    if step.dose:
        yield from _dose((*path, "dose"), step.dose)


def _dose(path: KeyPath, dose: Dose) -> Iterator[Mistake]:
    if (dose.mbq is None) == (dose.mbq_per_kg is None):
        yield Mistake(path, "give exactly one of mbq and mbq_per_kg")
    elif dose.mbq is not None and (dose.min_mbq or dose.max_mbq):
        yield Mistake(path, "min_mbq and max_mbq go with mbq_per_kg, not with a fixed mbq")
    if dose.min_mbq and dose.max_mbq and dose.min_mbq > dose.max_mbq:
        yield Mistake(path, f"min_mbq ({dose.min_mbq:g}) is above max_mbq ({dose.max_mbq:g})")


def _hold(path: KeyPath, hold: Hold, procedure: Procedure) -> Iterator[Mistake]:
    if (hold.through is None) == (hold.until is None):
        yield Mistake(path, "give exactly one of through and until")
        return
    if not {hold.from_, hold.last} <= procedure.steps_by_id.keys():
        return  # Reported as an unknown name.
    if hold.from_ != hold.through and hold.from_ not in procedure.earlier[hold.last]:
        cause = f"step {hold.last!r} must come after {hold.from_!r}, where the hold begins"
        yield Mistake((*path, "through" if hold.through else "until"), cause)
        return
    for step in procedure.steps:
        listed = [name for name in hold.any_of if any(name in each for each in step.choices)]
        if listed and procedure.spans(hold, step.id):
            cause = f"step {step.id!r} lies inside this hold, so it must not list {listed[0]!r} too"
            yield Mistake((*path, "any_of"), cause)


def _zone(
    path: KeyPath, procedure: Procedure, zones: Mapping[str, str | None]
) -> Iterator[Mistake]:
    lacks = zone_lacks(procedure, zones)
    if lacks and all(lacks.values()):
        causes = ", and ".join(f"{zone} cannot serve {part}" for zone, part in lacks.items())
        yield Mistake(path, f"{procedure.id!r} fits no single zone: {causes}")


def zone_lacks(procedure: Procedure, zones: Mapping[str, str | None]) -> dict[str, str | None]:
    """For each zone of its resources, the first step or hold that the zone cannot serve."""
    parts = [(f"step {step.id!r}", step.choices) for step in procedure.steps]
    parts += [(f"the hold from {hold.from_!r}", (hold.any_of,)) for hold in procedure.holds]
    parts = [(name, lists) for name, lists in parts if can_all_differ(lists)]
    used = (zones.get(name) for _, lists in parts for each in lists for name in each)
    lacks: dict[str, str | None] = dict.fromkeys(filter(None, used))
    for zone in lacks:
        for name, lists in parts:
            near = [[r for r in each if zones.get(r) in (None, zone)] for each in lists]
            if not can_all_differ(near):
                lacks[zone] = name
                break
    return lacks


def can_all_differ(lists: Sequence[Sequence[str]]) -> bool:
    """Bipartite matching, by augmenting paths."""
    taken_by: dict[str, int] = {}

    def take(index: int, tried: set[str]) -> bool:
        for name in sorted(lists[index], key=taken_by.__contains__):
            if name not in tried:
                tried.add(name)
                if name not in taken_by or take(taken_by[name], tried):
                    taken_by[name] = index
                    return True
        return False

    return all(take(index, set()) for index in range(len(lists)))
