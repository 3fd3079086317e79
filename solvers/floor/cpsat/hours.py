"""Opening hours, overtime, outages of a whole resource, and other groups' reservations."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from solvers.floor.calendar import Window as Opening
from solvers.floor.cpsat.cases import RequirementVars
from solvers.floor.cpsat.hinted_model import Amount, Flag, HintedModel
from solvers.floor.cpsat.neighbourhood import ModelContext
from solvers.floor.cpsat.usages import IntervalVars
from solvers.floor.problem import Visit


def lies_within_one_opening(
    model: HintedModel, day: ModelContext, visit: Visit, requirement: RequirementVars
) -> list[Amount]:
    """Keeps a usage within one opening of its resource. Returns its overtime, as terms to sum."""
    span, overtime = requirement.span, []
    # Alternatives with the same opening hours, as most have, share their variables.
    by_openings: dict[tuple[Opening, ...], list[Flag]] = defaultdict(list)
    for name, taken in requirement.options.items():
        by_openings[tuple(_reachable(day.openings(name, visit), span))].append(taken)
    for openings, flags in by_openings.items():
        if not any(_always_fits(opening, span) for opening in openings):
            overtime.append(_in_one_of(model, span, openings, model.any_of(flags)))
    return overtime


def _reachable(openings: Sequence[Opening], span: IntervalVars) -> Iterator[Opening]:
    for opens, closes, limit in openings:
        if opens <= span.last_start and span.first_end <= limit:
            last = span.last_end
            yield Opening(max(opens, span.first_start), min(closes, last), min(limit, last))


def _always_fits(opening: Opening, span: IntervalVars) -> bool:
    return opening == (span.first_start, span.last_end, span.last_end)


def _in_one_of(
    model: HintedModel, span: IntervalVars, openings: Sequence[Opening], taken: Flag
) -> Amount:
    start = model.value(span.start)
    begun = [opening for opening in openings if opening.opens <= start]
    choice = model.one_of(list(dict.fromkeys(openings)), begun[-1] if begun else None, taken)
    overtime = []
    for (opens, closes, limit), inside in choice.items():
        model.require(span.start >= opens, inside)
        model.require(span.end <= limit, inside)
        if closes < limit:
            overtime.append((span.end - model.maximum([span.start, closes]), inside))
    return model.at_least(overtime)
