"""The default settings against replanning without `shift`, `reassign` and `defer_minutes`.

All keep the default freeze window and `min_gain`. Each department is judged by itself.
"""

from typing import Annotated

import typer

from agent.studies.simulation.policies import SearchEffort
from agent.studies.simulation.scenarios import scenario
from agent.studies.simulation.study import ComparisonArm, compare
from benchmarks.online import Days, Jobs, Seed, mean, show, verdict
from harness.strict import StrictObserver
from schemas.facility import Facility
from schemas.facility.facility import BALANCED_DEFER_MINUTES

_MAX_MOVED, _MAX_EXTRA_FLOW = 1 / 3, 0.03


def measure(name: str, seeds: range, effort: SearchEffort, jobs: int) -> None:
    default = Facility.model_fields["objective"].get_default(call_default_factory=True).model_dump()
    settings = {
        "restless": {"objective": default | {"shift": 0, "reassign": 0}, "defer_minutes": 0},
        "costs only": {"objective": default, "defer_minutes": 0},
        "default": {"objective": default, "defer_minutes": BALANCED_DEFER_MINUTES},
    }
    arms = {
        label: ComparisonArm(scenario(name).varied(**changes), "agent", effort)
        for label, changes in settings.items()
    }
    study = compare(arms, seeds, jobs)
    print(f"\n{name}: {len(seeds)} days, {effort.milliseconds:g} ms an event")
    show(study, ("minutes_moved", "flow", "unserved"))
    moved, flow = (
        mean(study, "default", metric) / mean(study, "restless", metric)
        for metric in ("minutes_moved", "flow")
    )
    verdict(f"at most a third of the minutes moved ({moved:.1%})", moved <= _MAX_MOVED)
    verdict(f"at most 3% more flow time ({flow - 1:+.1%})", flow - 1 <= _MAX_EXTRA_FLOW)


def main(
    scenarios: Annotated[str, typer.Option(help="Names, with commas.")] = "ct-disrupted,mri,pet",
    days: Days = 10,
    seed: Seed = 1,
    jobs: Jobs = 2,
    budget_ms: Annotated[float, typer.Option(min=0, help="Search for each event.")] = 25,
) -> None:
    for name in scenarios.split(","):
        measure(
            name, range(seed, seed + days), SearchEffort(budget_ms, observer=StrictObserver()), jobs
        )


if __name__ == "__main__":
    typer.run(main)
