"""MRI scan interleaving: its speed, its gap to true optima, and what it saves on the examples."""

import time
from statistics import mean, median

import typer

from agent.core.protocol_check import violations
from agent.examples.protocols import ExampleProtocol
from agent.studies.interleaving.study import study
from agent.studies.interleaving.text import clock
from benchmarks.offline import verdict
from harness.exact_interleaving import optimum
from harness.mri_protocols import random_protocol
from schemas.facility import Sar
from schemas.protocol import Protocol
from solvers.interleave import Method, interleave
from streams.files.protocol import load_protocol

NORMAL = Sar()
METHODS: tuple[Method, ...] = ("greedy", "exhaustive", "search")
KINDS = {"plain": {}, "options": {"extras": True}, "W/kg": {"hot": True}}
SMALL = [
    (2, (20, 100), "options"),
    (3, (5, 25), "plain"),
    (4, (3, 12), "plain"),
    (5, (2, 8), "options"),
    (6, (2, 6), "plain"),
    (7, (1, 4), "options"),
    (3, (2, 4), "W/kg"),
]


def timed(protocol: Protocol, method: Method = "search") -> tuple[float, float]:
    """The exam's seconds, and the milliseconds taken to find them."""
    began = time.perf_counter()
    timeline = interleave(protocol, NORMAL, method=method)
    taken = time.perf_counter() - began
    if found := violations(protocol, timeline, NORMAL):
        raise SystemExit(f"illegal timeline: {found[0]}")
    return timeline.seconds, taken * 1000


def speed(seeds: int) -> None:
    print(f"10 scans of 200 segments, {seeds} synthetic protocols of each kind, best of 3 runs")
    slowest = 0.0
    for kind, options in KINDS.items():
        drawn = [random_protocol(seed, 10, (200, 200), **options) for seed in range(seeds)]
        ours = [min(timed(each) for _ in range(3)) for each in drawn]
        greedy = [timed(each, "greedy")[0] for each in drawn]
        gain = mean(1 - seconds / other for (seconds, _), other in zip(ours, greedy, strict=True))
        times = [ms for _, ms in ours]
        slowest = max(slowest, *times)
        print(
            f"{kind:>8}: median {median(times):.0f} ms, worst {max(times):.0f}; "
            f"{gain:.1%} shorter than greedy"
        )
    print(f"In 50 ms: {verdict(slowest <= 50)}\n")


def gaps(seeds: int) -> None:
    print(f"Mean and worst gap to the optimum, {seeds} synthetic protocols in each row")
    print(f"scans segments    kind{''.join(f'{m:>16}' for m in METHODS)}  search's median ms")
    worst = 0.0
    for scans, segments, kind in SMALL:
        drawn = [random_protocol(seed, scans, segments, **KINDS[kind]) for seed in range(seeds)]
        optima = [optimum(each, NORMAL) for each in drawn]
        row = f"{scans:5} {segments[0]:4}-{segments[1]:<3} {kind:>7}"
        for method in METHODS:
            seconds, times = zip(*(timed(each, method) for each in drawn), strict=True)
            found = [each / best - 1 for each, best in zip(seconds, optima, strict=True)]
            row += f"{mean(found):9.2%}{max(found):7.2%}"
        worst = max(worst, *found)
        print(f"{row}{median(times):20.0f}")
    print(f"Within 2%, at worst {worst:.2%}: {verdict(worst <= 0.02)}\n")


def examples() -> None:
    print("Time saved on the synthetic examples, in normal mode")
    print(f"protocol  in turn{''.join(f'{m:>12}' for m in METHODS)}  interleaved")
    for example in ExampleProtocol:
        studies = [study(load_protocol(example.file), NORMAL, method) for method in METHODS]
        shares = "".join(f"{each.saved_share:12.1%}" for each in studies)
        before, after = studies[-1].sequential.seconds, studies[-1].interleaved.seconds
        print(f"{example:8}{clock(before):>9}{shares}{clock(after):>13}")


def main(seeds: int = 10) -> None:
    speed(seeds)
    gaps(seeds)
    examples()


if __name__ == "__main__":
    typer.run(main)
