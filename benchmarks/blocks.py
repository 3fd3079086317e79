"""Block plans: the hospital's size beside the model as printed, and the paper's largest size."""

import math
import os
import resource
import sys
import time
from typing import Annotated, Literal

import numpy as np
import typer

from agent.studies.blocks.check import block_violations, costs
from agent.studies.blocks.generator import WeekParameters, generate
from agent.studies.blocks.study import plans
from harness.blocks_printed import printed
from schemas.blocks import Block, Week
from solvers.blocks.compiling import compile_week
from solvers.blocks.search import search
from solvers.stop import Stop

_SECONDS, _GAP = 600, 0.01


def drawn(name: str) -> Week:
    return Week.model_validate(generate(WeekParameters.named(name)))


def objective(week: Week, blocks: tuple[Block, ...]) -> float:
    if broken := block_violations(week, blocks):
        raise SystemExit(f"{week.id}: {broken[0]}")
    return costs(week, blocks).total


def ours(week: Week) -> tuple[float, float]:
    """The objective and the bound."""
    problem = compile_week(week)
    *_, best = search(problem, Stop.after(_SECONDS))
    return objective(week, problem.blocks(best.chosen)), best.bound


def as_printed(week: Week, seconds: float) -> tuple[float, float]:
    problem = compile_week(week)
    values, bound, _ = printed(problem).solve(seconds)
    if values is None:
        return math.inf, bound
    chosen = np.flatnonzero(values[: problem.candidates.size] > 0.5)
    return objective(week, problem.blocks(chosen)), bound


def hospital(seeds: list[int], printed_seconds: float) -> None:
    print("m6_p16_q30_t2, to a proven optimum, in seconds of CPU")
    times, all_equal = [], True
    for seed in seeds:
        week, began = drawn(f"m6_p16_q30_t2_s{seed}"), time.process_time()
        found, bound = ours(week)
        between = time.process_time()
        theirs, their_bound = as_printed(week, printed_seconds)
        times.append((between - began, time.process_time() - between))
        if found - bound > 1e-4 or not their_bound - 1e-4 <= found <= theirs + 1e-4:
            raise SystemExit(f"{week.id}: {bound} to {found}; printed, {their_bound} to {theirs}")
        all_equal &= (is_proven := theirs - their_bound <= 1e-4)
        outcome = f"{theirs:.2f}" if is_proven else f"cut off at {their_bound:.2f} to {theirs:.2f}"
        fast, slow = times[-1]
        print(
            f"  seed {seed}: {found:.2f} in {fast:.1f} s; as printed {outcome} in {slow:.1f} s; "
            f"{slow / fast:.1f} times faster",
            flush=True,
        )
    fast, slow = np.sum(times, axis=0)
    least = min(slow / fast for fast, slow in times)
    print(
        f"  In all {fast:.0f} s against {slow:.0f} s: {slow / fast:.1f} times faster (target 3), "
        f"{least:.1f} at the least; "
        + ("equal optima" if all_equal else "a run that was cut off understates the ratio")
    )


def large(seeds: list[int]) -> None:
    """As `slotwise blocks solve --gap 1` does it, which checks every plan."""
    print("m12_p48_q50_t2, in seconds on the clock")
    for seed in seeds:
        week, began = drawn(f"m12_p48_q50_t2_s{seed}"), time.monotonic()
        found = [(time.monotonic() - began, p) for p in plans(week, Stop.after(_SECONDS), _GAP)]
        (first, _), (last, best) = found[0], found[-1]
        early = [f"{plan.gap:.2%}" for at, plan in found if at <= 30] or ["no plan"]
        print(
            f"  seed {seed}: a legal plan after {first:.1f} s (target 30); "
            f"gap by 30 s {early[-1]}; "
            f"{best.costs.total:.2f}, {best.gap:.2%} above its bound (target 1%) "
            f"after {last:.0f} s (target {_SECONDS})",
            flush=True,
        )
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = sum(resource.getrusage(who).ru_maxrss for who in whose) / 1024
    print(f"  Peak memory, this process and the solver's: {peak:.0f} MB (target 4096)")


def main(
    part: Annotated[Literal["both", "hospital", "large"], typer.Argument()] = "both",
    seed: Annotated[list[int] | None, typer.Option(help="1 to 5 when left out.")] = None,
    printed_seconds: Annotated[float, typer.Option(help="Cut off the printed model.")] = 240,
) -> None:
    sys.stdout = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints now and then, unasked.
    seeds = seed or [1, 2, 3, 4, 5]
    if part != "hospital":  # First, or the printed model would set the peak of memory.
        large(seeds)
    if part != "large":
        hospital(seeds, printed_seconds)


if __name__ == "__main__":
    typer.run(main)
