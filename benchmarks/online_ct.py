"""He's CT department, online: the agent against the rules, and against hindsight.

The settings are the scenario's: `flow` alone, every priority weighing 1, no freeze window, the
default `min_gain`, listed durations, punctual patients, and no-shows known at their appointment.
"""

from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Annotated

import typer

from agent.core.planning.engine import Engine
from agent.studies.simulation.booked_day import SimulatedBooking
from agent.studies.simulation.confidence import paired
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.policies import RULES, SearchEffort
from agent.studies.simulation.scenarios import Scenario, scenario
from agent.studies.simulation.study import ComparisonArm, compare, run_all
from benchmarks.online import Days, Jobs, Seed, mean, show, verdict
from harness.strict import StrictObserver
from solvers.stop import Stop

MAX_ABOVE_HINDSIGHT = 0.03
_VARIATIONS = ("ct-2.0", "ct-2.5", "ct-3.0")


def hindsight(department: Scenario, seed: int, seconds: float) -> float:
    """The mean flow time of a long search that knows at dawn who will come, and when."""
    day = SampledDay(department, seed)
    news = day.pending_events()
    came = {each.fields["case"] for each in news if each.type == "patient.arrived"}
    booked = (SimulatedBooking(**each.fields) for each in news if each.type == "case.booked")
    booked_day = replace(
        day.booked_day, bookings=tuple(each for each in booked if each.case in came)
    )
    engine = Engine(day.facility, observer=StrictObserver())
    for event in booked_day.events(day.facility):
        engine.take(event, "benchmark")
    plan = engine.replan(Stop.after(seconds))
    if plan is None or plan.unscheduled:
        raise SystemExit(f"hindsight left a patient out on day {seed}")
    return plan.kpis["flow"] / len(came)


def measure(name: str, seeds: range, budget_ms: float, seconds: float, jobs: int) -> None:
    department, effort = scenario(name), SearchEffort(budget_ms, observer=StrictObserver())
    facility, odds = department.facility, department.uncertainty
    print(
        f"\n{name}: {odds.emergencies} emergencies an hour, {odds.no_shows:.0%} no-shows, "
        f"{len(seeds)} days, {budget_ms:g} ms an event, freeze {facility.freeze_minutes:g} min, "
        f"min_gain {facility.min_gain:g}, hindsight {seconds:g} s a day"
    )
    arms = {policy: ComparisonArm(department, policy, effort) for policy in ("agent", *RULES)}
    study = compare(arms, seeds, jobs)
    if any(mean(study, policy, "unserved") for policy in arms):
        raise SystemExit("a policy left a patient unserved, so its flow time means nothing")
    show(study, ("flow", "he_objective"))

    searched = run_all(
        [partial(hindsight, department, s, seconds) for s in seeds], jobs, "Hindsight"
    )
    days = zip(searched, *(study.values(policy, "flow") for policy in arms), strict=True)
    best = [min(filter(None, day)) for day in days]
    gaps = {policy: mean(study, policy, "flow") / fmean(best) - 1 for policy in arms}
    behind = paired(study.values("agent", "flow"), best)
    assert behind is not None
    print(f"Best with hindsight {fmean(best):.1f} min; the agent is {behind.text('+')} min above")
    print("Above it: " + ", ".join(f"{policy} {gap:.1%}" for policy, gap in gaps.items()))
    verdict(f"within {MAX_ABOVE_HINDSIGHT:.0%} of hindsight", gaps["agent"] <= MAX_ABOVE_HINDSIGHT)
    verdict("below every rule", all(gaps["agent"] < gaps[rule] for rule in RULES))


def main(
    days: Days = 30,
    seed: Seed = 1,
    jobs: Jobs = 2,
    budget_ms: Annotated[float, typer.Option(min=0, help="Search for each event.")] = 25,
    hindsight_seconds: Annotated[float, typer.Option(min=0.01, help="For each day.")] = 5,
    variations: Annotated[bool, typer.Option(help="Also the paper's three others.")] = False,
) -> None:
    for name in ("ct", *_VARIATIONS) if variations else ("ct",):
        measure(name, range(seed, seed + days), budget_ms, hindsight_seconds, jobs)


if __name__ == "__main__":
    typer.run(main)
