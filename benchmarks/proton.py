"""A proton centre's day of sixty patients: the first plan, and the makespan against a bound."""

from collections.abc import Iterator

import typer

from agent.studies.simulation.scenarios import scenario
from benchmarks.brandimarte import makespan
from benchmarks.offline import OfflineDay, verdict
from schemas.facility import Procedure


def proton_day(seed: int, patients: int = 60) -> OfflineDay:
    centre = scenario("proton", patients).varied(objective={"makespan": 1}, max_delay_minutes=1000)
    return OfflineDay(
        centre.facility, centre.booked_day(seed).all_at_opening().events(centre.facility)
    )


def beam_bound(day: OfflineDay) -> float:
    """The beam's work, the least time before and after it, and the least between two fields."""
    procedures = [visit.procedure for visit in day.problem().visits]
    switch = day.facility.resources_by_id["beam"].changeover
    parts = [list(_minutes(procedure)) for procedure in procedures]
    fields = [[i for i, (_, _, on_beam) in enumerate(steps) if on_beam] for steps in parts]
    work = sum(minutes for steps in parts for _, minutes, on_beam in steps if on_beam)
    before = min(sum(w + m for w, m, _ in s[: f[0]]) for s, f in zip(parts, fields, strict=True))
    after = min(
        sum(w + m for w, m, _ in s[f[-1] + 1 :]) for s, f in zip(parts, fields, strict=True)
    )
    # The next field is in another room, or the same patient's, or follows a change of patient.
    pause = min(s[i][0] for s, f in zip(parts, fields, strict=True) for i in f[1:])
    between = min(switch.minutes if switch else 0, pause, before + after)
    return before + work + between * (sum(map(len, fields)) - 1) + after


def _minutes(procedure: Procedure) -> Iterator[tuple[float, float, bool]]:
    """For each step: the least wait before it, its length, and whether it takes the beam."""
    for step in procedure.steps:
        length = min(step.minutes.values()) if isinstance(step.minutes, dict) else step.minutes
        yield step.wait.min_minutes, length, ("beam",) in step.choices


def main(days: int = 3, seconds: float = 10) -> None:
    slowest = 0.0
    for seed in range(1, days + 1):
        day = proton_day(seed)
        first, best, bound = day.plan(0), day.plan(seconds).plan, beam_bound(day)
        slowest = max(slowest, float("inf") if first.plan.unscheduled else first.seconds)
        print(
            f"day {seed}: first plan in {first.seconds * 1000:.0f} ms, "
            f"makespan {makespan(first.plan):.0f} min; after {seconds:g} s {makespan(best):.0f}, "
            f"{makespan(best) / bound - 1:.1%} above the beam's bound of {bound:.0f}"
        )
    print(f"First full plan in 100 ms: {verdict(slowest <= 0.1)}")


if __name__ == "__main__":
    typer.run(main)
