"""Opening hours, overtime, the outages that take a whole resource, and time kept for others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from solvers.floor.calendar import Window as Opening
from solvers.floor.cpsat.cases import Slot
from solvers.floor.cpsat.hinted import Amount, Flag, HintedModel
from solvers.floor.cpsat.uses import Span
from solvers.floor.cpsat.window import Day
from solvers.floor.problem import Visit


def lies_within_one_opening(model: HintedModel, day: Day, visit: Visit, slot: Slot) -> list[Amount]:
    """Returns its seconds of overtime, in parts."""
    span, overtime = slot.span, []
    # Alternatives mostly keep the same hours, and then share their variables.
    alike: dict[tuple[Opening, ...], list[Flag]] = defaultdict(list)
    for name, taken in slot.options.items():
        alike[tuple(_within_reach(day.openings(name, visit), span))].append(taken)
    for openings, flags in alike.items():
        if not any(_binds_nothing(opening, span) for opening in openings):
            overtime.append(_in_one_of(model, span, openings, model.any_of(flags)))
    return overtime


def _within_reach(openings: Sequence[Opening], span: Span) -> Iterator[Opening]:
    for opens, closes, limit in openings:
        if opens <= span.last_start and span.first_end <= limit:
            last = span.last_end
            yield Opening(max(opens, span.first_start), min(closes, last), min(limit, last))


def _binds_nothing(opening: Opening, span: Span) -> bool:
    return opening == (span.first_start, span.last_end, span.last_end)


def _in_one_of(model: HintedModel, span: Span, openings: Sequence[Opening], taken: Flag) -> Amount:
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
