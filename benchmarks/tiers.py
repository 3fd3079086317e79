"""What each tier adds to a simulated day, by switching it off.

CP-SAT runs only when the budget leaves it time to build a model, so the budget here is larger than
in the other benchmarks. Beside tabu search it gets what that leaves, or a share of a long budget.
"""

from typing import Annotated

import typer

from agent.studies.simulation.policies import SearchEffort
from agent.studies.simulation.scenarios import scenario
from agent.studies.simulation.study import ComparisonArm, compare
from benchmarks.online import Days, Jobs, Seed, show
from harness.strict import StrictObserver
from schemas.plan import Tier

_SETTINGS: dict[str, tuple[Tier, ...]] = {
    "all tiers": ("tabu", "cpsat"),
    "no CP-SAT": ("tabu",),
    "no tabu": ("cpsat",),
    "repair only": (),
}


def main(
    scenarios: Annotated[str, typer.Option(help="Names, with commas.")] = "ct",
    days: Days = 6,
    seed: Seed = 1,
    jobs: Jobs = 2,
    patients: Annotated[int | None, typer.Option(help="Booked each day.")] = None,
    budget_ms: Annotated[float, typer.Option(min=0, help="Search for each event.")] = 200,
) -> None:
    for name in scenarios.split(","):
        arms = {
            label: ComparisonArm(
                scenario(name, patients),
                "agent",
                SearchEffort(budget_ms, None, tiers, StrictObserver()),
            )
            for label, tiers in _SETTINGS.items()
        }
        study = compare(arms, range(seed, seed + days), jobs)
        print(f"\n{name}: {days} days, {budget_ms:g} ms an event")
        show(study, ("flow", "missed_windows", "minutes_moved"))


if __name__ == "__main__":
    typer.run(main)
