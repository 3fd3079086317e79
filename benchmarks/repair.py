"""From an event to a checked, serialised plan in the repair tier; how that scales; memory."""

import resource
import time
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
import typer

from agent.core.planning.engine import Engine, warm_up
from benchmarks.busy_day import BusyDay
from harness.strict import StrictObserver


class RepairLatency(NamedTuple):
    """Milliseconds from an event to its plan, over a day's events."""

    events: int
    median: float
    mean: float
    p99: float
    worst: float


def measure(
    cases: int, resources: int, max_events: int | None, seed: int, *, rules: bool = False
) -> RepairLatency:
    """In milliseconds, over the events that gave a new version."""
    day = BusyDay(cases, resources, seed, rules=rules)
    engine = Engine(day.facility, observer=StrictObserver())
    for booking in day.bookings():
        engine.take(booking, "benchmark")
    engine.repair()
    times = []
    for event in islice(day.events(lambda: engine.plan), max_events):
        began = time.perf_counter()
        engine.take(event, "benchmark")
        if (plan := engine.repair()) is not None:
            plan.to_json()
            times.append((time.perf_counter() - began) * 1000)
    return RepairLatency(
        len(times), np.median(times), np.mean(times), np.percentile(times, 99), max(times)
    )


def main(
    seed: int = 0,
    large_events: Annotated[int, typer.Option(help="Events of the large day to time.")] = 2000,
    rules: Annotated[
        bool, typer.Option(help="Add a pool with shifts, and give many cases facts of their own.")
    ] = False,
) -> None:
    warm_up()
    days = {}
    for cases, resources, max_events in ((300, 30, None), (3000, 150, large_events)):
        days[cases] = timing = measure(cases, resources, max_events, seed, rules=rules)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{cases} cases, {resources} resources, {timing.events} plans: "
            f"median {timing.median:.1f} ms, mean {timing.mean:.1f}, "
            f"99th percentile {timing.p99:.1f}, worst {timing.worst:.1f}; peak {peak:.0f} MB"
        )
    small, large = days.values()
    print(
        f"Ratio for ten times the cases: median {large.median / small.median:.1f}, "
        f"mean {large.mean / small.mean:.1f}, 99th percentile {large.p99 / small.p99:.1f}"
    )


if __name__ == "__main__":
    typer.run(main)
