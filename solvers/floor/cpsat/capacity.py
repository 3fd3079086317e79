"""Capacity constraints: no-overlap for a unary resource, and cumulative for the others.

Units that are down or on no shift count as taken. With started steps they may exceed the capacity,
and a planned usage never adds to that excess.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from schemas.facility import Resource
from solvers.floor.cpsat.hinted_model import Amount, HintedModel
from solvers.floor.cpsat.neighbourhood import ModelContext
from solvers.floor.cpsat.usages import ResourceLoad, within


class ProfileSegment(NamedTuple):
    """A stretch of time in which a constant number of a resource's units is taken."""

    start: int
    end: int
    units: int


def capacity_is_respected(
    model: HintedModel, day: ModelContext, resource: Resource, load: ResourceLoad
) -> None:
    extent, capacity = load.extent(), resource.capacity
    away = day.units_away[resource.id]
    unavoidable = [ProfileSegment(d.start - day.now, d.end - day.now, d.units) for d in away]
    unavoidable += [
        ProfileSegment(usage.start, usage.end, 1) for usage in within(load.started, extent)
    ]
    planned = [ProfileSegment(usage.start, usage.end, 1) for usage in within(load.planned, extent)]
    fixed = [
        segment for segment in _profile(unavoidable + planned, extent, capacity) if segment.units
    ]
    intervals = [model.interval(start, end - start, end, 1) for start, end, _ in fixed]
    intervals += [model.interval(*usage.span[:3], usage.taken) for usage in load.free]
    if capacity == 1:
        model.cp.add_no_overlap(intervals)
        _wait_for_open_holds(model, load)
        return
    ends = [usage.span.end for usage in load.open_holds]
    for start, end in _held_spans(model, ends, _profile(unavoidable, extent, capacity), capacity):
        intervals.append(model.interval(start, end - start, end, 1))
    demands = [segment.units for segment in fixed] + [1] * (len(intervals) - len(fixed))
    model.cp.add_cumulative(intervals, demands, capacity)


def _wait_for_open_holds(model: HintedModel, load: ResourceLoad) -> None:
    for hold in load.open_holds:
        for usage in (*load.free, *(fixed.as_usage() for fixed in load.planned[:1])):
            model.require(usage.span.start >= hold.span.end, usage.taken)


def _profile(
    segments: Iterable[ProfileSegment], extent: tuple[int, int], capacity: int
) -> list[ProfileSegment]:
    """How many units are taken throughout the extent, at most all."""
    changes = defaultdict(int, dict.fromkeys(extent, 0))
    for start, end, units in segments:
        start, end = max(start, extent[0]), min(end, extent[1])
        if start < end:
            changes[start] += units
            changes[end] -= units
    profile: list[ProfileSegment] = []
    taken = 0
    for start, end in pairwise(sorted(changes)):
        taken += changes[start]
        units = min(taken, capacity)
        if profile and profile[-1].units == units:
            start = profile.pop().start
        profile.append(ProfileSegment(start, end, units))
    return profile


def _held_spans(
    model: HintedModel, ends: Sequence[Amount], unavoidable: Sequence[ProfileSegment], capacity: int
) -> Iterator[tuple[int, Amount]]:
    """The time that open holds take, less any in which the resource is full without them."""
    if all(segment.units + len(ends) <= capacity for segment in unavoidable):
        yield from ((0, end) for end in ends)
        return
    # Rank the holds by their end, latest first. The nth counts only while n units are spare.
    for rank, end in enumerate(_latest_first(model, ends), 1):
        for segment in unavoidable:
            if segment.units + rank <= capacity:
                yield (
                    segment.start,
                    model.maximum([segment.start, model.minimum([segment.end, end])]),
                )


def _latest_first(model: HintedModel, ends: Sequence[Amount]) -> list[Amount]:
    ranked: list[Amount] = []
    for end in ends:
        for index, other in enumerate(ranked):
            ranked[index], end = model.maximum([other, end]), model.minimum([other, end])
        ranked.append(end)
    return ranked
