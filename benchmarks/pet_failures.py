"""PET on days when a scanner fails and tracer is late or fails: the agent against the rules.

A window is missed if it is exceeded at all, or if the injected patient is never scanned.
"""

from typing import Annotated

import typer

from agent.simulation.policies import POLICIES, Effort
from agent.simulation.scenarios import scenario
from agent.simulation.study import Entrant, compare
from benchmarks.online import Days, Jobs, Seed, mean, show, verdict
from benchmarks.strict import Strict


def main(
    days: Days = 40,
    seed: Seed = 1,
    jobs: Jobs = 2,
    patients: Annotated[int | None, typer.Option(help="Booked each day.")] = None,
    budget_ms: Annotated[float, typer.Option(min=0, help="Search for each event.")] = 25,
) -> None:
    department, effort = scenario("pet", patients), Effort(budget_ms, observer=Strict())
    entrants = {policy: Entrant(department, policy, effort) for policy in POLICIES}
    study = compare(entrants, range(seed, seed + days), jobs)
    booked = len(department.diary(seed).bookings)
    print(f"{days} days of {booked} bookings, {budget_ms:g} ms an event, {department.uncertainty}")
    show(study, ("missed_windows", "unserved", "flow"))
    for metric in ("missed_windows", "unserved"):
        ours, *theirs = (mean(study, policy, metric) for policy in entrants)
        verdict(f"fewer {metric.replace('_', ' ')} than every rule", ours < min(theirs))


if __name__ == "__main__":
    typer.run(main)
