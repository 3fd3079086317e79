"""PET on days when a scanner fails and tracer is late or fails: the agent against the rules.

A window is missed if it is exceeded at all, or if the injected patient is never scanned. The day
is full and the order of tracer is tight: with ample of both, every policy serves the same patients.
"""

from typing import Annotated

import typer

from agent.studies.simulation.policies import POLICIES, SearchEffort
from agent.studies.simulation.scenarios import pet
from agent.studies.simulation.study import ComparisonArm, compare
from benchmarks.online import Days, Jobs, Seed, mean, show, verdict
from harness.strict import StrictObserver


def main(
    days: Days = 40,
    seed: Seed = 1,
    jobs: Jobs = 2,
    patients: Annotated[int, typer.Option(min=1, max=32, help="Booked each day.")] = 32,
    tracer_margin: Annotated[float, typer.Option(min=0.1, help="Ordered over needed.")] = 1.2,
    budget_ms: Annotated[float, typer.Option(min=0, help="Search for each event.")] = 25,
) -> None:
    department, effort = (
        pet.build("pet", patients, tracer_margin),
        SearchEffort(budget_ms, observer=StrictObserver()),
    )
    arms = {policy: ComparisonArm(department, policy, effort) for policy in POLICIES}
    study = compare(arms, range(seed, seed + days), jobs)
    print(
        f"{days} days of {patients} bookings, {tracer_margin:g} times the tracer that they need, "
        f"{budget_ms:g} ms an event\n{department.uncertainty}"
    )
    show(study, ("missed_windows", "minutes_past_windows", "unserved", "flow"))
    for metric in ("missed_windows", "unserved"):
        ours, *theirs = (mean(study, policy, metric) for policy in arms)
        verdict(f"fewer {metric.replace('_', ' ')} than every rule", ours < min(theirs))


if __name__ == "__main__":
    typer.run(main)
