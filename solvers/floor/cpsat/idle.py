"""The seconds in which a resource has no use, between its first and its last."""

from collections.abc import Sequence
from itertools import pairwise

from schemas.facility import Resource
from solvers.floor.cpsat.hinted import Amount, HintedModel, total
from solvers.floor.cpsat.uses import FixedUse, Load, Use


def idle_seconds(model: HintedModel, resource: Resource, load: Load) -> Amount:
    busy = _merged([use for use in load.facts + load.planned if use.end > use.start])
    if not load.free and not load.open_holds:
        return _gaps(busy)
    spans = [use.span for use in load.free + load.open_holds]
    first, last = min(s.first_start for s in spans), max(s.last_end for s in spans)
    before = [use for use in busy if use.end < first]
    after = [use for use in busy if use.start > last]
    near = busy[max(0, len(before) - 1) : len(busy) - len(after) + 1]
    uses = load.free + load.open_holds + [use.as_use() for use in near]
    may_overlap = resource.capacity > 1 or load.open_holds
    measure = _gaps_before_each if may_overlap else _extent_less_work
    return _gaps(before) + measure(model, uses) + _gaps(after)


def _merged(uses: Sequence[FixedUse]) -> list[FixedUse]:
    busy: list[FixedUse] = []
    for use in sorted(uses, key=lambda use: use.start):
        if busy and use.start <= busy[-1].end:
            busy[-1] = busy[-1]._replace(end=max(busy[-1].end, use.end))
        else:
            busy.append(use)
    return busy


def _gaps(busy: Sequence[FixedUse]) -> int:
    return sum(after.start - before.end for before, after in pairwise(busy))


def _first_start(model: HintedModel, uses: Sequence[Use]) -> Amount:
    latest = max(use.span.last_start for use in uses)
    return -model.at_least([(-use.span.start, use.taken) for use in uses], -latest)


def _extent_less_work(model: HintedModel, uses: Sequence[Use]) -> Amount:
    earliest = min(use.span.first_end for use in uses)
    last_end = model.at_least([(use.span.end, use.taken) for use in uses], earliest)
    work = total(_work(model, use) for use in uses)
    return model.at_least([(last_end - _first_start(model, uses) - work, 1)])


def _work(model: HintedModel, use: Use) -> Amount:
    size, taken = use.span.size, use.taken
    if isinstance(size, int):
        return size * taken
    return model.minimum([size, model.range(size)[1] * taken])


def _gaps_before_each(model: HintedModel, uses: Sequence[Use]) -> Amount:
    first_start = _first_start(model, uses)
    return total(_gap_before(model, uses, u, first_start) for u in range(len(uses)))


def _gap_before(model: HintedModel, uses: Sequence[Use], u: int, first_start: Amount) -> Amount:
    """Counted from the end of a use that starts earlier; the objective picks the nearest."""
    value, use = model.value, uses[u]
    # Of two that start together, the one that is listed first counts as the earlier.
    leads = {
        o: use.span.start - other.span.start - int(o > u)
        for o, other in enumerate(uses)
        if o != u and other.span.first_start <= use.span.last_start
    }
    since = {u: first_start} | {o: uses[o].span.end for o in leads}
    earlier = [o for o, lead in leads.items() if value(uses[o].taken) and value(lead) >= 0]
    nearest = max(earlier, key=lambda o: value(since[o]), default=u)
    choice = model.one_of(list(since), nearest, use.taken)
    for o, lead in leads.items():
        model.require(lead >= 0, choice[o])
        model.require(choice[o] <= uses[o].taken)
    return model.at_least((use.span.start - since[o], chosen) for o, chosen in choice.items())
