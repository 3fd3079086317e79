"""Searching for a week's plans, and checking each before anyone sees it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from agent.studies.blocks.check import BlockCosts, block_violations, costs
from agent.studies.blocks.job import Job, JobDied
from agent.studies.blocks.tasks import JobResult, find_conflicts, find_front, find_plans
from schemas.blocks import Block, Week
from solvers.blocks.conflict import RuleConflict
from solvers.stop import Stop

_GRACE_SECONDS = 2
"""For the solver to hand in what it had at the deadline."""
_COST_TOLERANCE = 1e-4


class InfeasibleWeek(Exception):
    """It is proven that no plan keeps every rule."""


class IllegalBlockPlan(Exception):
    """The solver and the checker disagree."""


class WeekPlan(NamedTuple):
    """A week's blocks that have passed the check, with their costs and a lower bound."""

    blocks: tuple[Block, ...]
    costs: BlockCosts
    bound: float
    """No plan's objective is lower."""
    is_proven: bool
    """Whether it is proven optimal or, on a Pareto front, proven to be non-dominated."""

    @property
    def gap(self) -> float:
        """As a share of the bound."""
        if self.costs.total <= self.bound + _COST_TOLERANCE:
            return 0
        return self.costs.total / self.bound - 1 if self.bound else math.inf


def plans(week: Week, stop: Stop, gap: float) -> Iterator[WeekPlan]:
    """Each better plan or bound.

    Raises `InfeasibleWeek`, `IllegalBlockPlan`, `TooLarge` and `JobDied`.
    """
    for found, checked_costs in _checked(week, stop, find_plans, gap):
        if not math.isclose(checked_costs.total, found.cost, abs_tol=_COST_TOLERANCE):
            raise IllegalBlockPlan(f"it costs {checked_costs.total}, not {found.cost}")
        bound = checked_costs.total if found.is_proven else max(0, found.bound)
        yield WeekPlan(found.blocks or (), checked_costs, bound, found.is_proven)


def front_plans(week: Week, stop: Stop, gap: float, points: int) -> Iterator[tuple[int, WeekPlan]]:
    """The number of a search, and each better answer to it. Raises what `plans` does."""
    bound = 0.0
    for found, checked_costs in _checked(week, stop, find_front, gap, points):
        if found.search == 0:
            bound = max(bound, found.bound)
        plan = WeekPlan(
            found.blocks or (), checked_costs, min(bound, checked_costs.total), found.is_proven
        )
        yield found.search, plan


def front_of(found: Mapping[int, WeekPlan]) -> list[WeekPlan]:
    """The non-dominated plans, from the best for open time to the best for the groups."""

    def sort_key(plan: WeekPlan) -> tuple[float, float, bool]:
        return round(plan.costs.open, 4), round(plan.costs.of_groups, 4), not plan.is_proven

    non_dominated: list[WeekPlan] = []
    for plan in sorted(found.values(), key=sort_key):
        if (
            not non_dominated
            or plan.costs.of_groups < non_dominated[-1].costs.of_groups - _COST_TOLERANCE
        ):
            non_dominated.append(plan)
    return non_dominated


def conflict(week: Week, stop: Stop) -> RuleConflict | None:
    """The smallest conflict that is found in the time, for a week that has no plan."""
    found: list[RuleConflict] = []
    with Job(find_conflicts, week, stop.deadline) as job, suppress(JobDied):
        found.extend(job.results(_with_grace(stop)))
    return found[-1] if found else None


def _checked(
    week: Week, stop: Stop, task: Callable[..., Iterator[JobResult]], *settings: float
) -> Iterator[tuple[JobResult, BlockCosts]]:
    with Job(task, week, stop.deadline, *settings) as job:
        # However short the time, a busy machine gets to start the solver and give a first plan.
        first = islice(job.results(replace(stop, deadline=math.inf)), 1)
        for found in chain(first, job.results(_with_grace(stop))):
            if found.bound == math.inf:
                raise InfeasibleWeek
            if found.blocks is not None:
                if broken := block_violations(week, found.blocks):
                    raise IllegalBlockPlan(str(broken[0]))
                yield found, costs(week, found.blocks)


def _with_grace(stop: Stop) -> Stop:
    return replace(stop, deadline=stop.deadline + _GRACE_SECONDS)
