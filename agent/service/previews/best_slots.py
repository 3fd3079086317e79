"""Three different slots for an add-on."""

from collections.abc import Iterator, Sequence

from agent.core.planning.engine import Engine
from agent.service.previews.candidate_starts import (
    MIN_SEPARATION_SECONDS,
    CandidateStarts,
    first_start,
    whole_minute,
)
from agent.service.previews.errors import InvalidPreview
from agent.service.previews.settling import Budget, no_search
from agent.service.previews.trial_bookings import TrialBookings, start_of
from schemas.previews import AddOn, BestSlots, Slot
from schemas.rejection import Rejection

_OPTIONS = 3


def best_slots(
    live: Engine, add_on: AddOn, id_prefix: str, budget: Budget = no_search
) -> BestSlots:
    """The events' ids begin with `id_prefix`. Raises `InvalidPreview` if the add-on is bad."""
    try:
        trials = TrialBookings(live, add_on, id_prefix)
    except Rejection as rejection:
        raise InvalidPreview(rejection.reason, rejection.detail) from None
    is_urgent = add_on.priority != "routine"
    options = _options(trials, budget, is_urgent)
    return BestSlots(
        based_on=live.plan.version if live.plan else None,
        options=tuple(options),
        detail=None if len(options) == _OPTIONS else trials.why_no_more(found_some=bool(options)),
    )


def _options(trials: TrialBookings, budget: Budget, is_urgent: bool) -> list[Slot]:
    """Candidates are only repaired. Each that is chosen is searched, and the choice made again."""
    plain = trials.plain(budget)
    repaired = [slot for slot in _candidates(trials, plain, is_urgent) if slot is not None]
    searched: list[Slot] = []
    while True:
        slots = [*searched, *repaired]
        if plain and not any(_is_as_soon(slot, plain, is_urgent) for slot in slots):
            slots.append(plain)
        options = _choose(slots) if slots else []
        unsure = next((slot for slot in options if slot in repaired), None)
        if unsure is None:
            return options
        repaired.remove(unsure)
        if slot := trials.searched(unsure, budget):
            searched.append(slot)


def _is_as_soon(slot: Slot, plain: Slot, is_urgent: bool) -> bool:
    """A routine patient is told a whole minute."""
    return start_of(slot) <= (start_of(plain) if is_urgent else whole_minute(start_of(plain)))


def _candidates(
    trials: TrialBookings, plain: Slot | None, is_urgent: bool
) -> Iterator[Slot | None]:
    if trials.earliest > trials.latest:
        return
    candidates = CandidateStarts(trials.booked, trials.case, trials.latest)
    gaps = list(candidates.gaps())
    starts = [first_start(route) for route in gaps]
    insertions = candidates.insertions(before=starts[0] if starts else None)
    if plain:  # The engine may move patients whom `CandidateStarts` leaves alone.
        starts.append(max(trials.earliest, whole_minute(start_of(plain))))
    slots = [trials.starting_at(start) for start in sorted({*insertions, *starts})]
    yield from slots
    if gaps and not is_urgent and not any(slot and slot.cost.patients_moved == 0 for slot in slots):
        # Unpinned, the engine would move others to spare the add-on a wait between steps.
        yield trials.pinned_to(gaps[0])


def _choose(slots: Sequence[Slot]) -> list[Slot]:
    """Up to three: the cheapest for others, the soonest, and the cheapest of the rest.

    For the third, a slot that starts before the cheapest is preferred.
    """
    by_cost = sorted(slots, key=_cost_rank)
    cheapest, soonest = by_cost[0], min(by_cost, key=lambda slot: slot.start)
    # However close they are: one is the soonest that there is, and the other spares somebody.
    chosen = [soonest] if soonest is cheapest else [soonest, cheapest]
    for slot in (*(each for each in by_cost if each.start < cheapest.start), *by_cost):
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
    missed = sum(alert.kind == "deadline_missed" for alert in slot.alerts)
    return len(cost.unscheduled), missed, minutes, cost.patients_moved, slot.start.timestamp()
