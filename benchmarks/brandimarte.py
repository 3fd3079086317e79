"""Brandimarte's flexible job shops as facilities, with `makespan` as the only cost."""

import csv
from pathlib import Path
from statistics import mean
from typing import Annotated

import typer

from benchmarks import peers
from benchmarks.offline import OfflineDay, verdict
from schemas.plan import Plan


def read_instance(path: Path) -> OfflineDay:
    """After a header, a line for each job: its operations, each with its machines and times."""
    procedures, machines = [], set()
    for line in filter(str.strip, path.read_text().splitlines()[1:]):
        numbers, steps = map(int, line.split()), []
        for step in range(next(numbers)):
            minutes = {f"m{next(numbers)}": next(numbers) for _ in range(next(numbers))}
            steps.append({"id": f"op{step}", "minutes": minutes})
            machines |= minutes.keys()
        procedures.append({"id": f"job{len(procedures)}", "steps": steps})
    facility = {
        "resources": [{"id": name} for name in sorted(machines)],
        "procedures": procedures,
        "objective": {"makespan": 1},
        "max_delay_minutes": 10_000,
    }
    return OfflineDay.all_at_opening(facility, (f"job{n}" for n in range(len(procedures))))


def makespan(plan: Plan | None) -> float:
    if plan is None or plan.unscheduled:
        return float("inf")
    return (max(s.end for s in plan.steps) - min(s.start for s in plan.steps)).total_seconds() / 60


def main(
    folder: Annotated[Path, typer.Argument(help="With mk01.txt… and bounds.csv, from FJSPLib.")],
    seconds: float = 5,
    first: int = 1,
    last: int = 10,
    peer: bool = True,
) -> None:
    with (folder / "bounds.csv").open() as bounds:
        best = {row["instance"]: int(row["upper_bound"]) for row in csv.DictReader(bounds)}
    gaps: dict[str, list[float]] = {"Slotwise": [], "PyJobShop": []}
    for name in (f"mk{number:02}" for number in range(first, last + 1)):
        day = read_instance(folder / f"{name}.txt")
        found = {"Slotwise": makespan(day.plan(seconds).plan)}
        if peer:
            found["PyJobShop"] = makespan(peers.pyjobshop(day, seconds))
        print(
            f"{name}: best known {best[name]}", *(f"{k} {v:g}" for k, v in found.items()), sep=", "
        )
        for solver, minutes in found.items():
            gaps[solver].append(minutes / best[name] - 1)
    print(
        "Mean gap:", *(f"{solver} {mean(own):.2%};" for solver, own in gaps.items() if own), end=" "
    )
    print(verdict(mean(gaps["Slotwise"]) <= 0.03))


if __name__ == "__main__":
    typer.run(main)
