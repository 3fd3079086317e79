"""A resource's capacity. Facts and outages may overfill it; a planned use never adds to that."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from schemas.facility import Resource
from solvers.floor.cpsat.hinted import Amount, HintedModel
from solvers.floor.cpsat.uses import Load, within
from solvers.floor.cpsat.window import Day


class Level(NamedTuple):
    start: int
    end: int
    units: int


def capacity_is_kept(model: HintedModel, day: Day, resource: Resource, load: Load) -> None:
    extent, capacity = load.extent(), resource.capacity
    down = [d for d in day.problem.downtime if d.resource == resource.id]
    given = [Level(d.start - day.now, d.end - day.now, d.units) for d in down]
    given += [Level(use.start, use.end, 1) for use in within(load.facts, extent)]
    planned = [Level(use.start, use.end, 1) for use in within(load.planned, extent)]
    fixed = [level for level in _profile(given + planned, extent, capacity) if level.units]
    intervals = [model.interval(start, end - start, end, 1) for start, end, _ in fixed]
    intervals += [model.interval(*use.span[:3], use.taken) for use in load.free]
    if capacity == 1:
        model.cp.add_no_overlap(intervals)
        _wait_for_open_holds(model, load)
        return
    ends = [use.span.end for use in load.open_holds]
    for start, end in _held_spans(model, ends, _profile(given, extent, capacity), capacity):
        intervals.append(model.interval(start, end - start, end, 1))
    demands = [level.units for level in fixed] + [1] * (len(intervals) - len(fixed))
    model.cp.add_cumulative(intervals, demands, capacity)


def _wait_for_open_holds(model: HintedModel, load: Load) -> None:
    for hold in load.open_holds:
        for use in (*load.free, *(fixed.as_use() for fixed in load.planned[:1])):
            model.require(use.span.start >= hold.span.end, use.taken)


def _profile(levels: Iterable[Level], extent: tuple[int, int], capacity: int) -> list[Level]:
    """How many units are taken throughout the extent, at most all."""
    changes = defaultdict(int, dict.fromkeys(extent, 0))
    for start, end, units in levels:
        start, end = max(start, extent[0]), min(end, extent[1])
        if start < end:
            changes[start] += units
            changes[end] -= units
    profile: list[Level] = []
    taken = 0
    for start, end in pairwise(sorted(changes)):
        taken += changes[start]
        units = min(taken, capacity)
        if profile and profile[-1].units == units:
            start = profile.pop().start
        profile.append(Level(start, end, units))
    return profile


def _held_spans(
    model: HintedModel, ends: Sequence[Amount], given: Sequence[Level], capacity: int
) -> Iterator[tuple[int, Amount]]:
    """The time that open holds take, less any in which the resource is full without them."""
    if all(level.units + len(ends) <= capacity for level in given):
        yield from ((0, end) for end in ends)
        return
    # Stacked with the longest at the bottom, each shows wherever there is room at its height.
    for height, end in enumerate(_latest_first(model, ends), 1):
        for level in given:
            if level.units + height <= capacity:
                yield level.start, model.maximum([level.start, model.minimum([level.end, end])])


def _latest_first(model: HintedModel, ends: Sequence[Amount]) -> list[Amount]:
    ranked: list[Amount] = []
    for end in ends:
        for place, other in enumerate(ranked):
            ranked[place], end = model.maximum([other, end]), model.minimum([other, end])
        ranked.append(end)
    return ranked
