"""Why a week has no plan: a minimal set of conflicting rules, found by a deletion filter.

Rules are lifted in batches. A batch stays lifted if the week is still infeasible without it.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from schemas.blocks import Group, OpenTime, Week
from schemas.facility.resources import Day
from solvers.blocks.compiling import TooManyCandidates, compile_week
from solvers.blocks.feasibility import FeasibilityResult, find_feasible, with_aggregate_group
from solvers.blocks.problem import BlockProblem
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
_TIME_SHARE_PER_CHECK = 0.2


class WeekRule(NamedTuple):
    """One rule of the week's file that can be lifted."""

    group: str | None
    """None for open time."""
    key: str
    """As in the file."""
    day: Day | None = None


class RuleConflict(NamedTuple):
    """A set of rules that cannot all hold."""

    rules: tuple[WeekRule, ...]
    """No plan respects them all, in the hours that the labs have."""
    is_minimal: bool
    """Whether each of them is known to be needed."""


def conflicts(problem: BlockProblem, stop: Stop) -> Iterator[RuleConflict]:
    """Yields ever smaller conflicts, for a problem that has no plan."""
    week = problem.week
    demands = [WeekRule(group.id, "demand_minutes") for group in week.groups]
    others = [*_open_rules(problem), *(rule for group in week.groups for rule in _rules(group))]
    remaining, is_proven = [*demands, *others], True
    yield RuleConflict(tuple(remaining), False)
    # Whole groups go first. A batch that cannot go is halved, down to the rules that are needed.
    batches = [others, demands]
    while batches and not stop.reached():
        if not (batch := [rule for rule in batches.pop() if rule in remaining]):
            continue
        rest = _without(remaining, batch)
        verdict = _feasibility_under(problem, set(rest), stop.seconds_left * _TIME_SHARE_PER_CHECK)
        if verdict.is_impossible:
            remaining = rest
            yield RuleConflict(tuple(remaining), False)
        elif half := len(batch) // 2:
            batches += [batch[:half], batch[half:]]
        else:
            is_proven &= verdict.chosen is not None
    yield RuleConflict(tuple(remaining), is_proven and not batches)


def _rules(group: Group) -> list[WeekRule]:
    return [
        WeekRule(group.id, key) for key, lifted in _LIFTED.items() if getattr(group, key) != lifted
    ]


def _open_rules(problem: BlockProblem) -> Iterator[WeekRule]:
    yield WeekRule(
        None, "block_minutes" if problem.week.open_time.block_minutes else "min_block_minutes"
    )
    for key, slots in (("min_minutes", problem.open_slots), ("midday", problem.midday_slots)):
        yield from (WeekRule(None, key, problem.days[day]) for day in np.flatnonzero(slots))


def _without(rules: Sequence[WeekRule], batch: Collection[WeekRule]) -> list[WeekRule]:
    lifted_groups = {rule.group for rule in batch if rule.key == "demand_minutes"}
    return [rule for rule in rules if rule not in batch and rule.group not in lifted_groups]


def _feasibility_under(
    problem: BlockProblem, rules: set[WeekRule], seconds: float
) -> FeasibilityResult:
    """Whether the week has a plan under these rules alone.

    A group whose demand is lifted may still take slots, since a plan may need it to fill a gap.
    """
    week, blocks = problem.week, problem.candidates
    lifted_groups = [
        n for n, g in enumerate(week.groups) if WeekRule(g.id, "demand_minutes") not in rules
    ]
    groups = tuple(
        _relaxed_group(g, rules) for n, g in enumerate(week.groups) if n not in lifted_groups
    )
    changes = {"groups": groups, "open_time": _relaxed_open_time(week, rules)}
    try:
        relaxed = compile_week(week.model_copy(update=changes))
    except TooManyCandidates:
        return FeasibilityResult(None)
    where = problem.covered(blocks.take(np.isin(blocks.group, lifted_groups)))
    slots = sum(problem.needs[index].slots for index in lifted_groups)
    return find_feasible(with_aggregate_group(relaxed, where, slots, optional=True), seconds)


def _relaxed_group(group: Group, rules: set[WeekRule]) -> Group:
    lifted = {key: value for key, value in _LIFTED.items() if WeekRule(group.id, key) not in rules}
    return group.model_copy(update=lifted)


def _relaxed_open_time(week: Week, rules: set[WeekRule]) -> OpenTime:
    def still(key: str, minutes: dict[Day, int]) -> dict[str, Any]:
        return {
            "min_minutes": {d: n for d, n in minutes.items() if WeekRule(None, key, d) in rules}
        }

    asked, midday = week.open_time, week.open_time.midday
    changes = still("min_minutes", asked.min_minutes)
    if midday:
        changes["midday"] = midday.model_copy(update=still("midday", midday.min_minutes))
    if not rules & {WeekRule(None, "block_minutes"), WeekRule(None, "min_block_minutes")}:
        changes |= {"block_minutes": None, "min_block_minutes": week.slot_minutes}
    return asked.model_copy(update=changes)
