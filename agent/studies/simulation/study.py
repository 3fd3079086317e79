"""Several policies over the same days."""

import multiprocessing
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from rich.console import Console
from rich.progress import track

from agent.core.planning.engine import warm_up
from agent.studies.simulation.confidence import Estimate, estimate, paired
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.loop import play
from agent.studies.simulation.metrics import DayFigures, score
from agent.studies.simulation.policies import POLICIES, SearchEffort
from agent.studies.simulation.scenarios import Scenario
from agent.studies.simulation.simulator import Simulator

_Result = TypeVar("_Result")


class ComparisonArm(NamedTuple):
    """One arm of a comparison: a policy, the scenario that it plays, and its search effort."""

    scenario: Scenario
    policy: str
    effort: SearchEffort

    def play(self, seed: int) -> DayFigures:
        simulator = Simulator(SampledDay(self.scenario, seed))
        policy = POLICIES[self.policy](simulator.floor, self.effort)
        play(simulator, policy)
        return score(simulator.floor, simulator.booked_day, policy.disturbance)


@dataclass(frozen=True)
class PolicyComparison:
    """The figures of several policies over the same seeded days."""

    seeds: Sequence[int]
    scores: Mapping[str, Sequence[DayFigures]]
    """For each arm, one for each seed."""

    @property
    def base(self) -> str:
        """The first arm, which the others are held against."""
        return next(iter(self.scores))

    def values(self, arm: str, metric: str) -> list[float | None]:
        return [day.figures[metric] for day in self.scores[arm]]

    def mean(self, arm: str, metric: str) -> Estimate | None:
        return estimate(self.values(arm, metric))

    def difference(self, arm: str, metric: str) -> Estimate | None:
        return paired(self.values(arm, metric), self.values(self.base, metric))


def compare(
    arms: Mapping[str, ComparisonArm], seeds: Sequence[int], jobs: int = 1
) -> PolicyComparison:
    days = [partial(arm.play, seed) for seed in seeds for arm in arms.values()]
    scores = run_all(days, jobs, "Simulating")
    return PolicyComparison(seeds, {name: scores[n :: len(arms)] for n, name in enumerate(arms)})


def run_all(tasks: Sequence[Callable[[], _Result]], jobs: int, title: str) -> list[_Result]:
    """In `jobs` processes, with a progress bar on standard error if that is a terminal."""
    warm_up()  # Before any worker starts, so that only one process compiles.
    console = Console(stderr=True)
    hidden = not console.is_terminal
    results = _results(tasks, min(jobs, len(tasks)))
    return list(track(results, title, len(tasks), console=console, transient=True, disable=hidden))


def _results(tasks: Sequence[Callable[[], _Result]], jobs: int) -> Iterator[_Result]:
    if jobs <= 1:
        yield from (task() for task in tasks)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), warm_up)
    try:
        yield from (future.result() for future in [pool.submit(task) for task in tasks])
    finally:
        pool.shutdown(cancel_futures=True)
