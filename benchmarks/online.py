"""What the benchmarks that play simulated days have in common."""

from collections.abc import Sequence
from typing import Annotated

import typer

from agent.studies.simulation.report.tables import label
from agent.studies.simulation.study import PolicyComparison

Days = Annotated[int, typer.Option(min=1, help="How many days to play.")]
Seed = Annotated[int, typer.Option(help="The first day's seed.")]
Jobs = Annotated[int, typer.Option(min=1, help="Processes; one a core at most.")]


def mean(study: PolicyComparison, arm: str, metric: str) -> float:
    if (found := study.mean(arm, metric)) is None:
        raise SystemExit(f"{arm} has no figure for {metric}")
    return found.mean


def show(study: PolicyComparison, metrics: Sequence[str]) -> None:
    """Means with their 95% intervals, and in brackets the paired difference from the first."""
    print(f"{'':16}" + "".join(f"{label(metric):32}" for metric in metrics).rstrip())
    for arm in study.scores:
        cells = []
        for metric in metrics:
            found, gap = study.mean(arm, metric), study.difference(arm, metric)
            against = f" ({gap.text('+')})" if gap and arm != study.base else ""
            cells.append(found.text() + against if found else "-")
        print(f"{arm:16}" + "".join(f"{cell:32}" for cell in cells).rstrip())


def verdict(target: str, holds: bool) -> None:
    print(f"Target, {target}: {'holds' if holds else 'MISSED'}")
