"""Several policies over the same days."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from rich.console import Console
from rich.progress import track

from agent.core.planning.engine import warm_up
from agent.studies.simulation.confidence import Estimate, estimate, paired
from agent.studies.simulation.day import Day, SampledDay
from agent.studies.simulation.loop import play
from agent.studies.simulation.metrics import DayFigures, score
from agent.studies.simulation.policies import POLICIES, SearchEffort
from agent.studies.simulation.scenarios import Scenario
from agent.studies.simulation.simulator import Simulator

LEARNING_DAYS = 10
"""After so many days the agent starts afresh, which lets a long study run in several processes."""

_Result = TypeVar("_Result")
_Day = TypeVar("_Day")


class ComparisonArm(NamedTuple):
    """One arm of a comparison: a policy, the scenario that it plays, and its search effort."""

    scenario: Scenario
    policy: str
    effort: SearchEffort
    learning_days: int = LEARNING_DAYS

    def play(self, seed: int) -> DayFigures:
        return self.play_days([seed])[0]

    def play_days(self, seeds: Sequence[int]) -> list[DayFigures]:
        """What is learned carries from each day to the next, for `learning_days` at a time."""
        spells = (map(self.day, spell) for spell in batched(seeds, self.learning_days))
        return [day for spell in spells for day in play_spell(spell, self.policy, self.effort)]

    def day(self, seed: int) -> Day:
        return SampledDay(self.scenario, seed)


def play_spell(days: Iterable[Day], name: str, effort: SearchEffort) -> list[DayFigures]:
    """Under the policy of this name, which takes what it learns from each day into the next."""
    figures, yesterday = [], None
    for day in days:
        simulator = Simulator(day)
        policy = POLICIES[name](simulator.floor, effort)
        if yesterday:
            policy.resume(yesterday)
        play(simulator, policy)
        floor, yesterday = simulator.floor, policy
        figures.append(score(floor, simulator.booked_day, policy.disturbance, policy.forecasts))
    return figures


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

    def difference(self, arm: str, metric: str, base: str | None = None) -> Estimate | None:
        return paired(self.values(arm, metric), self.values(base or self.base, metric))


def compare(
    arms: Mapping[str, ComparisonArm], seeds: Sequence[int], jobs: int = 1
) -> PolicyComparison:
    """Days that learn from each other stay in one process, so `jobs` changes no result."""
    spells = [
        (name, partial(arm.play_days, days))
        for name, arm in arms.items()
        for days in batched(seeds, arm.learning_days if arm.policy == "agent" else 1)
    ]
    return PolicyComparison(seeds, scores_of(spells, jobs))


def scores_of(
    spells: Sequence[tuple[str, Callable[[], list[DayFigures]]]], jobs: int
) -> dict[str, list[DayFigures]]:
    """Plays each spell of days, and puts together those of the arm that it names."""
    played = run_all([task for _, task in spells], jobs, "Simulating")
    scores: dict[str, list[DayFigures]] = {name: [] for name, _ in spells}
    for (name, _), days in zip(spells, played, strict=True):
        scores[name] += days
    return scores


def batched(days: Sequence[_Day], size: int) -> list[tuple[_Day, ...]]:
    return [tuple(days[first : first + size]) for first in range(0, len(days), size)]


def run_all(tasks: Sequence[Callable[[], _Result]], jobs: int, title: str) -> list[_Result]:
    """In `jobs` processes, with a progress bar on standard error if that is a terminal."""
    warm_up()  # It may have something to say, which the bar would draw over.
    console = Console(stderr=True)
    hidden = not console.is_terminal
    results = in_order(tasks, jobs)
    return list(track(results, title, len(tasks), console=console, transient=True, disable=hidden))


def in_order(tasks: Sequence[Callable[[], _Result]], jobs: int) -> Iterator[_Result]:
    """Each result as soon as it and those before it are there."""
    warm_up()  # Before any worker starts, so that only one process compiles.
    if (jobs := min(jobs, len(tasks))) <= 1:
        yield from (task() for task in tasks)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), warm_up)
    try:
        yield from (future.result() for future in [pool.submit(task) for task in tasks])
    finally:
        pool.shutdown(cancel_futures=True)
