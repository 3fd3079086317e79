"""Three different slots for an add-on."""

from collections.abc import Iterator, Sequence

from agent.core.planning.engine import Engine
from agent.service.previews.candidate_starts import (
    MIN_SEPARATION_SECONDS,
    CandidateStarts,
    first_start,
)
from agent.service.previews.errors import InvalidPreview
from agent.service.previews.trial_bookings import TrialBookings
from schemas.previews import AddOn, BestSlots, Slot
from schemas.rejection import Rejection

_OPTIONS = 3


def best_slots(live: Engine, add_on: AddOn, id_prefix: str) -> BestSlots:
    """The events' ids begin with `id_prefix`. Raises `InvalidPreview` if the add-on is bad."""
    try:
        trials = TrialBookings(live, add_on, id_prefix)
    except Rejection as rejection:
        raise InvalidPreview(rejection.reason, rejection.detail) from None
    is_urgent = add_on.priority != "routine"
    slots = [slot for slot in _candidates(trials, is_urgent) if slot is not None]
    options = _choose(slots, is_urgent) if slots else []
    return BestSlots(
        based_on=live.plan.version if live.plan else None,
        options=tuple(options),
        detail=None if len(options) == _OPTIONS else trials.why_no_more(found_some=bool(options)),
    )


def _candidates(trials: TrialBookings, is_urgent: bool) -> Iterator[Slot | None]:
    if trials.earliest > trials.latest:
        return
    candidates = CandidateStarts(trials.booked, trials.case, trials.latest)
    gaps = list(candidates.gaps())
    starts = [first_start(route) for route in gaps]
    insertions = candidates.insertions(before=starts[0] if starts else None)
    slots = [trials.starting_at(start) for start in sorted({*insertions, *starts})]
    yield from slots
    if gaps and not is_urgent and not any(slot and slot.cost.patients_moved == 0 for slot in slots):
        # Unpinned, the engine would move others to spare the add-on a wait between steps.
        yield trials.pinned_to(gaps[0])


def _choose(slots: Sequence[Slot], is_urgent: bool) -> list[Slot]:
    """Up to three: the cheapest for others, the soonest, and the cheapest of the rest.

    For the third, a slot that starts before the cheapest is preferred.
    """
    by_cost = sorted(slots, key=_cost_rank)
    cheapest, soonest = by_cost[0], min(by_cost, key=lambda slot: slot.start)
    ends = (soonest, cheapest) if is_urgent else (cheapest, soonest)
    chosen: list[Slot] = []
    for slot in (*ends, *(each for each in by_cost if each.start < cheapest.start), *by_cost):
        if all(_differ(slot, other) for other in chosen):
            chosen.append(slot)
    return sorted(chosen[:_OPTIONS], key=lambda slot: slot.start)


def _differ(one: Slot, other: Slot) -> bool:
    starts = abs(one.start.timestamp() - other.start.timestamp())
    ends = abs(one.end.timestamp() - other.end.timestamp())
    return starts > 0 and max(starts, ends) >= MIN_SEPARATION_SECONDS


def _cost_rank(slot: Slot) -> tuple[float, ...]:
    cost = slot.cost
    minutes = cost.minutes_delayed + cost.overtime_minutes
    return len(cost.unscheduled), minutes, cost.patients_moved, slot.start.timestamp()
