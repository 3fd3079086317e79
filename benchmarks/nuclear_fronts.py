"""Versions V1 to V4 of Dejemeppe and Deville's nuclear medicine problem, on synthetic days.

Their instances are not public, so only the shapes can be compared, and not the numbers.
"""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import Annotated, NamedTuple

import typer

from agent.core.checker import totals
from agent.core.planning.engine import Engine, warm_up
from agent.core.state.model import FloorState
from agent.studies.simulation.scenarios import Scenario, scenario
from agent.studies.tradeoffs.front import find_front
from agent.studies.tradeoffs.points import TradeoffDay
from harness.strict import StrictObserver
from schemas.plan import Plan
from solvers.stop import Stop

SIZES = (10, 20, 30, 40, 50)
VERSIONS = {
    "V1": "fixed scans; makespan",
    "V2": "scans that stretch; makespan",
    "V3": "scans that stretch; tracer",
    "V4": "scans that stretch; both, and the best of each on the front",
}


class Objectives(NamedTuple):
    """One plan's makespan and use of tracer."""

    makespan: float
    """Minutes from opening."""
    tracer: float
    """GBq at opening."""


ObjectivesByVersion = dict[str, list[Objectives]]
"""By version: one plan, or the points of a front."""


def measure(size: int, seed: int, seconds: float) -> ObjectivesByVersion:
    stretching = scenario("nuclear", size)
    return {
        "V1": [_best(_with_fixed_scans(stretching), "makespan", seed, seconds)],
        "V2": [_best(stretching, "makespan", seed, seconds)],
        "V3": [_best(stretching, "tracer", seed, seconds)],
        "V4": _front(stretching, seed, seconds),
    }


def _with_fixed_scans(department: Scenario) -> Scenario:
    """Each lasts as long as it would after the shortest wait, so V1 is a relaxation of V2."""
    procedures = department.facility.model_dump(exclude_none=True)["procedures"]
    for procedure in procedures:
        scan = procedure["steps"][-1]
        extra, scan["wait"]["stretch"] = scan["wait"]["stretch"] * scan["wait"]["min_minutes"], 0
        scan["minutes"] = {name: minutes + extra for name, minutes in scan["minutes"].items()}
    return department.varied(procedures=procedures)


def _opened(department: Scenario, seed: int) -> Engine:
    engine = Engine(department.facility, observer=StrictObserver())
    for event in department.opening_events(seed):
        engine.take(event, "benchmark")
    return engine


def _best(department: Scenario, term: str, seed: int, seconds: float) -> Objectives:
    engine = _opened(department.varied(objective={term: 1}), seed)
    state = engine.state.copy()
    plan = engine.replan(Stop.after(seconds))
    return _result(state, plan, department.booked_day(seed).opens)


def _front(department: Scenario, seed: int, seconds: float) -> list[Objectives]:
    day = TradeoffDay(_opened(department, seed).state, StrictObserver())
    front = find_front(day, ("makespan", "tracer"), Stop.after(seconds))
    return [
        _result(day.state, point.plan, department.booked_day(seed).opens) for point in front.points
    ]


def _result(state: FloorState, plan: Plan | None, opens: int) -> Objectives:
    if plan is None or plan.unscheduled:
        raise SystemExit("a plan left patients out")
    terms = totals(state, plan)
    return Objectives(terms["makespan"] - (opens - state.now) / 60, terms["tracer"] / 1000)


def _row(size: int, days: Sequence[ObjectivesByVersion]) -> str:
    cells = [f"{size:8}"]
    for version in VERSIONS:
        makespan = mean(min(each.makespan for each in day[version]) for day in days)
        tracer = mean(min(each.tracer for each in day[version]) for day in days)
        cells.append(f"{makespan:8.1f} {tracer:7.2f}")
    return "  ".join([*cells, f"{mean(len(day['V4']) for day in days):9.1f}"])


def _draw(days: dict[int, ObjectivesByVersion], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.4 * len(days) + 1, 4), layout="constrained")
    panels = figure.subplots(1, len(days), squeeze=False)[0]
    for axes, (size, day) in zip(panels, days.items(), strict=True):
        axes.step(*zip(*day["V4"], strict=True), "o-", where="post", color="k", ms=4, label="V4")
        for version, style in (("V1", "gx"), ("V2", "rs"), ("V3", "b^")):
            axes.plot(*day[version][0], style, label=version)
        axes.set(title=f"{size} patients", xlabel="makespan (min)")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("tracer (GBq at opening)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=130)


def main(
    seconds: Annotated[float, typer.Option(min=0, help="For each version of each day.")] = 4,
    days: Annotated[int, typer.Option(min=1, help="Of each size; the table has means.")] = 1,
    seed: Annotated[int, typer.Option(help="Of the first day.")] = 1,
    size: Annotated[
        list[int] | None, typer.Option(min=1, max=50, help="Patients; may be repeated.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the first day of each size.")] = None,
) -> None:
    warm_up()
    import solvers.floor.cpsat.lns  # noqa: F401  So that the first search does not pay for it.

    for version, meaning in VERSIONS.items():
        print(f"{version}: {meaning}")
    print("\nMinutes from opening to the last end, and GBq of tracer as at opening.\n")
    headings = (f"{version + ' min':>8} {'GBq':>7}" for version in VERSIONS)
    print("  ".join(["Patients", *headings, "V4 points"]))
    first_days = {}
    for patients in size or SIZES:
        results = [measure(patients, seed + day, seconds) for day in range(days)]
        first_days[patients] = results[0]
        print(_row(patients, results), flush=True)
    if plot is not None:
        _draw(first_days, plot)


if __name__ == "__main__":
    typer.run(main)
