"""Three different slots for an add-on."""

from collections.abc import Iterator, Sequence

from agent.core.planning.engine import Engine
from agent.service.previews.candidate_starts import APART_SECONDS, Openings, first_start
from agent.service.previews.errors import Unanswerable
from agent.service.previews.trial_bookings import Trials
from schemas.previews import AddOn, BestSlots, Slot
from schemas.rejection import Rejection

_OPTIONS = 3


def best_slots(live: Engine, add_on: AddOn, token: str) -> BestSlots:
    """`token` makes the ids of the events. Raises `Unanswerable` if the add-on is bad."""
    try:
        trials = Trials(live, add_on, token)
    except Rejection as rejection:
        raise Unanswerable(rejection.reason, rejection.detail) from None
    in_a_hurry = add_on.priority != "routine"
    slots = [slot for slot in _candidates(trials, in_a_hurry) if slot is not None]
    options = _choose(slots, in_a_hurry) if slots else []
    return BestSlots(
        based_on=live.plan.version if live.plan else None,
        options=tuple(options),
        detail=None if len(options) == _OPTIONS else trials.why_no_more(found_some=bool(options)),
    )


def _candidates(trials: Trials, in_a_hurry: bool) -> Iterator[Slot | None]:
    if trials.earliest > trials.latest:
        return
    openings = Openings(trials.booked, trials.case, trials.latest)
    gaps = list(openings.gaps())
    starts = [first_start(route) for route in gaps]
    squeezes = openings.squeezes(before=starts[0] if starts else None)
    slots = [trials.starting_at(start) for start in sorted({*squeezes, *starts})]
    yield from slots
    if (
        gaps
        and not in_a_hurry
        and not any(slot and slot.cost.patients_moved == 0 for slot in slots)
    ):
        # Left to itself the engine would move others, to spare the add-on a wait between steps.
        yield trials.pinned_to(gaps[0])


def _choose(slots: Sequence[Slot], in_a_hurry: bool) -> list[Slot]:
    """The kindest to others, the soonest, and the kindest that is left, between them if any is."""
    by_cost = sorted(slots, key=_burden)
    kindest, soonest = by_cost[0], min(by_cost, key=lambda slot: slot.start)
    ends = (soonest, kindest) if in_a_hurry else (kindest, soonest)
    chosen: list[Slot] = []
    for slot in (*ends, *(each for each in by_cost if each.start < kindest.start), *by_cost):
        if all(_differ(slot, other) for other in chosen):
            chosen.append(slot)
    return sorted(chosen[:_OPTIONS], key=lambda slot: slot.start)


def _differ(one: Slot, other: Slot) -> bool:
    starts = abs(one.start.timestamp() - other.start.timestamp())
    ends = abs(one.end.timestamp() - other.end.timestamp())
    return starts > 0 and max(starts, ends) >= APART_SECONDS


def _burden(slot: Slot) -> tuple[float, ...]:
    cost = slot.cost
    minutes = cost.minutes_delayed + cost.overtime_minutes
    return len(cost.unscheduled), minutes, cost.patients_moved, slot.start.timestamp()
