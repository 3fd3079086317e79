"""The rules on each resource: who may take it, how many at once, when, and how soon again."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter, contains

from agent.core.checker.plan_view import PlanView, Use
from agent.core.checker.rulebook import ChangeoverRules, ResourceRules
from agent.core.checker.violation import Violation
from agent.core.state.model import Outage

_NEVER = 2**62


def steps_take_one_resource_from_each_list(view: PlanView) -> Iterator[Violation]:
    for use in view.planned_steps:
        taken, choices = use.resources, use.rules.choices
        if len(taken) != len(choices) or not all(map(contains, choices, taken)):
            lists = [sorted(choice) for choice in choices]
            yield Violation("resource_choice", f"{use} takes {taken}, not one of each of {lists}")
        elif len(taken) > 1 and len(set(taken)) < len(taken):
            yield Violation("resource_choice", f"{use} takes a resource twice in {taken}")


def capacities_are_respected(view: PlanView) -> Iterator[Violation]:
    outages = defaultdict(list)
    for outage in view.state.outages:
        outages[outage.resource].append(outage)
    for resource, rules in view.book.resources.items():
        uses = [use for use in view.uses.get(resource, ()) if use.end > view.now]
        away = [*outages[resource], *_off_duty(resource, rules, uses, view.now)]
        for start, end in _overloads(uses, away, rules.capacity):
            if use := _planned_between(uses, start, end):
                at = view.clock(max(start, use.start))
                yield Violation("capacity", f"{resource} has no room for {use} at {at}")
                break


def _off_duty(resource: str, rules: ResourceRules, uses: list[Use], now: int) -> Iterator[Outage]:
    """The units of a pool that are on no shift, for as long as it has uses."""
    if rules.is_pool and rules.hours and uses:
        for start, end, units in rules.hours.units_between(now, max(use.end for use in uses)):
            if 0 < units < rules.capacity:
                yield Outage(resource, start, end, rules.capacity - units)


def _overloads(uses: list[Use], outages: list[Outage], capacity: int) -> list[tuple[int, int]]:
    """The spans in which uses and units that are down add up to more than the capacity."""
    starts, ends = [use.start for use in uses], [use.end for use in uses]
    for outage in outages:
        end = _NEVER if outage.end is None else outage.end
        if end > outage.start:
            units = min(outage.units or capacity, capacity)
            starts += [outage.start] * units
            ends += [end] * units
    starts.sort()
    ends.sort()
    # They fit exactly when each start beyond the first `capacity` has an end before it.
    return [(s, e) for s, e in zip(starts[capacity:], ends, strict=False) if s < e]


def _planned_between(uses: list[Use], start: int, end: int) -> Use | None:
    return next(
        (u for u in uses if u.status == "planned" and u.start < end and start < u.end), None
    )


def uses_lie_within_opening_hours(view: PlanView) -> Iterator[Violation]:
    for resource, rules in view.book.resources.items():
        if rules.hours is None:
            continue
        closing, overtime = rules.hours.closing, rules.overtime
        for use in view.uses.get(resource, ()):
            if use.status == "planned" and use.end > closing(use.start) + overtime:
                span = f"from {view.clock(use.start)} to {view.clock(use.end)}"
                yield Violation("opening_hours", f"{resource} is not open for {use}, {span}")


def changeovers_are_respected(view: PlanView) -> Iterator[Violation]:
    for resource, rules in view.book.resources.items():
        if rules.changeover is not None:
            yield from _changeovers(view, resource, rules.changeover)


def _changeovers(view: PlanView, resource: str, rules: ChangeoverRules) -> Iterator[Violation]:
    uses = sorted(view.uses.get(resource, ()), key=attrgetter("end"))
    ends = [use.end for use in uses]
    labels = [_label(view, use, rules) for use in uses]
    for use, label in zip(uses, labels, strict=True):
        if use.status != "planned" or not (ended := bisect_right(ends, use.start)):
            continue
        gap = use.start - ends[ended - 1]
        if gap >= rules.between(labels[ended - 1], label):
            continue
        # Facts can tie for the last end. Nobody knows which came last, so any of them will do.
        tied = labels[bisect_left(ends, ends[ended - 1]) : ended]
        if gap < (needed := min(rules.between(before, label) for before in tied)):
            detail = f"{use} starts {gap} s after {uses[ended - 1]}; {resource} needs {needed} s"
            yield Violation("changeover", detail)


def _label(view: PlanView, use: Use, rules: ChangeoverRules) -> str | None:
    """What the changeover compares."""
    if rules.by == "family":
        return use.rules.family
    if rules.by == "case":
        return use.case.id
    holds = view.visits[use.case.id].holds
    room = use.rules.room
    return holds[room].resources[0] if room is not None and room in holds else None
