"""Why a week has no plan: rules are lifted one after another, for as long as it still has none."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from schemas.blocks import Group, OpenTime, Week
from schemas.facility.resources import Day
from solvers.blocks.compiling import TooLarge, compile_week
from solvers.blocks.feasible import Verdict, any_plan, with_pool
from solvers.blocks.problem import Problem
from solvers.stop import Stop

_LIFTED: dict[str, Any] = {
    "min_days": 1,
    "max_labs": None,
    "one_lab_at_a_time": False,
    "scan_minutes": None,
    "block_minutes": None,
    "available": None,
    "labs": None,
}
"""A group's keys, each with the value that asks nothing."""
_SHARE_OF_A_TRY = 0.2


class Rule(NamedTuple):
    group: str | None
    """None for open time."""
    key: str
    """As in the file."""
    day: Day | None = None


class Conflict(NamedTuple):
    rules: tuple[Rule, ...]
    """No plan keeps them all, in the hours that the labs have."""
    is_least: bool
    """Whether each of them is known to be needed."""


def conflicts(problem: Problem, stop: Stop) -> Iterator[Conflict]:
    """Ever smaller ones, for a problem that has no plan."""
    week = problem.week
    demands = [Rule(group.id, "demand_minutes") for group in week.groups]
    others = [*_open_rules(problem), *(rule for group in week.groups for rule in _rules(group))]
    kept, is_sure = [*demands, *others], True
    yield Conflict(tuple(kept), False)
    # Whole groups go first. A batch that cannot go is halved, down to the rules that are needed.
    batches = [others, demands]
    while batches and not stop.reached():
        if not (batch := [rule for rule in batches.pop() if rule in kept]):
            continue
        rest = _without(kept, batch)
        verdict = _try(problem, set(rest), stop.seconds_left * _SHARE_OF_A_TRY)
        if verdict.is_impossible:
            kept = rest
            yield Conflict(tuple(kept), False)
        elif half := len(batch) // 2:
            batches += [batch[:half], batch[half:]]
        else:
            is_sure &= verdict.chosen is not None
    yield Conflict(tuple(kept), is_sure and not batches)


def _rules(group: Group) -> list[Rule]:
    return [Rule(group.id, key) for key, lifted in _LIFTED.items() if getattr(group, key) != lifted]


def _open_rules(problem: Problem) -> Iterator[Rule]:
    yield Rule(
        None, "block_minutes" if problem.week.open_time.block_minutes else "min_block_minutes"
    )
    for key, slots in (("min_minutes", problem.open_slots), ("midday", problem.midday_slots)):
        yield from (Rule(None, key, problem.days[day]) for day in np.flatnonzero(slots))


def _without(rules: Sequence[Rule], batch: Collection[Rule]) -> list[Rule]:
    gone = {rule.group for rule in batch if rule.key == "demand_minutes"}
    return [rule for rule in rules if rule not in batch and rule.group not in gone]


def _try(problem: Problem, rules: set[Rule], seconds: float) -> Verdict:
    """A group that is left out may still take slots, since a plan may need it to fill a gap."""
    week, blocks = problem.week, problem.candidates
    gone = [n for n, g in enumerate(week.groups) if Rule(g.id, "demand_minutes") not in rules]
    groups = tuple(_eased(g, rules) for n, g in enumerate(week.groups) if n not in gone)
    changes = {"groups": groups, "open_time": _eased_open_time(week, rules)}
    try:
        eased = compile_week(week.model_copy(update=changes))
    except TooLarge:
        return Verdict(None)
    where = problem.covered(blocks.take(np.isin(blocks.group, gone)))
    slots = sum(problem.needs[index].slots for index in gone)
    return any_plan(with_pool(eased, where, slots, optional=True), seconds)


def _eased(group: Group, rules: set[Rule]) -> Group:
    lifted = {key: value for key, value in _LIFTED.items() if Rule(group.id, key) not in rules}
    return group.model_copy(update=lifted)


def _eased_open_time(week: Week, rules: set[Rule]) -> OpenTime:
    def still(key: str, minutes: dict[Day, int]) -> dict[str, Any]:
        return {"min_minutes": {d: n for d, n in minutes.items() if Rule(None, key, d) in rules}}

    asked, midday = week.open_time, week.open_time.midday
    changes = still("min_minutes", asked.min_minutes)
    if midday:
        changes["midday"] = midday.model_copy(update=still("midday", midday.min_minutes))
    if not rules & {Rule(None, "block_minutes"), Rule(None, "min_block_minutes")}:
        changes |= {"block_minutes": None, "min_block_minutes": week.slot_minutes}
    return asked.model_copy(update=changes)
