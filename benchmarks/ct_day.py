"""Ninety CT cases on twelve resources, planned from nothing, beside the peers."""

from statistics import mean
from typing import Annotated

import typer

from agent.studies.simulation.scenarios import scenario
from benchmarks import peers
from benchmarks.offline import OfflineDay, verdict
from schemas.plan import Plan

CASES = 90


def ct_day(seed: int) -> OfflineDay:
    ct = scenario("ct", CASES)
    return OfflineDay(ct.facility, ct.opening_events(seed))


def main(
    days: int = 3,
    long_seconds: Annotated[float, typer.Option(help="For the best plan to compare with.")] = 30,
    peer_seconds: float = 10,
) -> None:
    gaps, ahead = [], True
    print("Mean flow time, minutes\nday  repair  100 ms     1 s    long  PyJobShop  hinted CP-SAT")
    for seed in range(1, days + 1):
        day = ct_day(seed)
        ours = [_flow(day.plan(seconds).plan) for seconds in (0, 0.1, 1, long_seconds)]
        theirs = [_flow(peer(day, peer_seconds)) for peer in (peers.pyjobshop, peers.hinted_cpsat)]
        print(f"{seed:3}", *(f"{f:7.1f}" for f in ours), f"{theirs[0]:10.1f} {theirs[1]:14.1f}")
        gaps.append(ours[2] / min(ours + theirs) - 1)
        ahead &= ours[1] < min(theirs)
    holds = verdict(max(gaps) <= 0.04)
    print(f"1 s: {mean(gaps):.1%} above the best, and at most {max(gaps):.1%}: {holds}")
    print(f"100 ms against the peers' {peer_seconds:g} s: {verdict(ahead)}")


def _flow(plan: Plan | None) -> float:
    return float("inf") if plan is None or plan.unscheduled else plan.kpis["flow"] / CASES


if __name__ == "__main__":
    typer.run(main)
