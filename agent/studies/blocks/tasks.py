"""What runs in a job's process. Deadlines are on `time.monotonic`, which all processes share."""

from collections.abc import Iterator
from typing import NamedTuple

from schemas.blocks import Block, Week
from solvers.blocks.compiling import compile_week
from solvers.blocks.conflict import RuleConflict, conflicts
from solvers.blocks.pareto import front
from solvers.blocks.problem import BlockProblem
from solvers.blocks.ranges import CostRanges, ranges
from solvers.blocks.search import BestBlockPlan, search
from solvers.stop import Stop


class JobResult(NamedTuple):
    """A plan or a bound that a job sends back, not yet checked. `search` numbers the search."""

    search: int
    blocks: tuple[Block, ...] | None
    cost: float
    bound: float
    """Infinite if there is no plan."""
    is_proven: bool


def find_plans(week: Week, deadline: float, gap: float) -> Iterator[JobResult]:
    problem = compile_week(week)
    for best in search(problem, Stop(deadline), gap):
        yield _found(problem, 0, best)


def find_front(week: Week, deadline: float, gap: float, points: int) -> Iterator[JobResult]:
    problem = compile_week(week)
    for number, best in front(problem, points, Stop(deadline), gap):
        yield _found(problem, number, best)


def find_ranges(week: Week) -> Iterator[CostRanges]:
    yield ranges(compile_week(week))


def find_conflicts(week: Week, deadline: float) -> Iterator[RuleConflict]:
    yield from conflicts(compile_week(week), Stop(deadline))


def _found(problem: BlockProblem, number: int, best: BestBlockPlan) -> JobResult:
    blocks = None if best.chosen is None else problem.blocks(best.chosen)
    return JobResult(number, blocks, best.cost, best.bound, best.is_within(0))
