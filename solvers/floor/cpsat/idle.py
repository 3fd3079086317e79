"""Idle time: the seconds between a resource's first and last usage in which it is unused."""

from collections.abc import Sequence
from itertools import pairwise

from schemas.facility import Resource
from solvers.floor.cpsat.hinted_model import Amount, HintedModel, total
from solvers.floor.cpsat.usages import FixedUsage, OptionalUsage, ResourceLoad


def idle_seconds(model: HintedModel, resource: Resource, load: ResourceLoad) -> Amount:
    busy = _merged([usage for usage in load.started + load.planned if usage.end > usage.start])
    if not load.free and not load.open_holds:
        return _gaps(busy)
    spans = [usage.span for usage in load.free + load.open_holds]
    first, last = min(s.first_start for s in spans), max(s.last_end for s in spans)
    before = [usage for usage in busy if usage.end < first]
    after = [usage for usage in busy if usage.start > last]
    near = busy[max(0, len(before) - 1) : len(busy) - len(after) + 1]
    usages = load.free + load.open_holds + [usage.as_usage() for usage in near]
    may_overlap = resource.capacity > 1 or load.open_holds
    measure = _gaps_before_each if may_overlap else _extent_less_work
    return _gaps(before) + measure(model, usages) + _gaps(after)


def _merged(usages: Sequence[FixedUsage]) -> list[FixedUsage]:
    busy: list[FixedUsage] = []
    for usage in sorted(usages, key=lambda usage: usage.start):
        if busy and usage.start <= busy[-1].end:
            busy[-1] = busy[-1]._replace(end=max(busy[-1].end, usage.end))
        else:
            busy.append(usage)
    return busy


def _gaps(busy: Sequence[FixedUsage]) -> int:
    return sum(after.start - before.end for before, after in pairwise(busy))


def _first_start(model: HintedModel, usages: Sequence[OptionalUsage]) -> Amount:
    latest = max(usage.span.last_start for usage in usages)
    return -model.at_least([(-usage.span.start, usage.taken) for usage in usages], -latest)


def _extent_less_work(model: HintedModel, usages: Sequence[OptionalUsage]) -> Amount:
    # No later than any start, so that a resource which nobody takes has no extent.
    earliest = min(usage.span.first_start for usage in usages)
    last_end = model.at_least([(usage.span.end, usage.taken) for usage in usages], earliest)
    work = total(_work(model, usage) for usage in usages)
    return model.at_least([(last_end - _first_start(model, usages) - work, 1)])


def _work(model: HintedModel, usage: OptionalUsage) -> Amount:
    size, taken = usage.span.size, usage.taken
    if isinstance(size, int):
        return size * taken
    return model.minimum([size, model.range(size)[1] * taken])


def _gaps_before_each(model: HintedModel, usages: Sequence[OptionalUsage]) -> Amount:
    first_start = _first_start(model, usages)
    return total(_gap_before(model, usages, u, first_start) for u in range(len(usages)))


def _gap_before(
    model: HintedModel, usages: Sequence[OptionalUsage], u: int, first_start: Amount
) -> Amount:
    """The idle time since the end of an earlier usage. Minimising it picks the nearest one."""
    value, usage = model.value, usages[u]
    # Of two that start together, the one that is listed first counts as the earlier.
    leads = {
        o: usage.span.start - other.span.start - int(o > u)
        for o, other in enumerate(usages)
        if o != u and other.span.first_start <= usage.span.last_start
    }
    since = {u: first_start} | {o: usages[o].span.end for o in leads}
    earlier = [o for o, lead in leads.items() if value(usages[o].taken) and value(lead) >= 0]
    nearest = max(earlier, key=lambda o: value(since[o]), default=u)
    choice = model.one_of(list(since), nearest, usage.taken)
    for o, lead in leads.items():
        model.require(lead >= 0, choice[o])
        model.require(choice[o] <= usages[o].taken)
    return model.at_least((usage.span.start - since[o], chosen) for o, chosen in choice.items())
