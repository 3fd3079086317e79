"""Each target of the service under load, with the broker and the producer on the same machine."""

import asyncio
import gc
import tempfile
import time
from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path
from statistics import mean, median
from typing import Annotated

import numpy as np
import typer

from benchmarks.load.bench import CASES, READINGS, EventTiming, LoadBench, bench
from benchmarks.offline import verdict
from deploy.kafka.throwaway import running_broker
from harness.rig.days import EventJson, SyntheticDays
from harness.rig.workers import BrokenGuarantee
from streams.kafka.tasks import background

_FACILITIES, _RATE, _QUIET_RATE = 20, 2000, 20
_MAX_LATENCY_MS, _MAX_TAKEOVER, _MAX_GROWTH = 150, 15, 1.05
_MAX_ADDED_DELAY = 0.25
_SCRAPE_SECONDS = 5
_FULL_AFTER_DAYS = 10
"""The longest memory in the state is of seven days."""


class Measurement(StrEnum):
    """The parts of this benchmark that `--only` chooses from."""

    THROUGHPUT = "throughput"
    LATENCY = "latency"
    TAKEOVER = "takeover"
    GROWTH = "growth"


async def _staggered(rig: LoadBench, seed: int, readings: float) -> Iterator[EventJson]:
    """Bring each facility to another time of its day. Returns what follows, a facility in turn."""
    streams = []
    for place, name in enumerate(rig.trails):
        days = SyntheticDays(name, seed, cases=CASES, readings=readings)
        first = days.day(0)
        cut = int(len(first) * (0.2 + 0.6 * place / len(rig.trails)))
        await rig.send(first[:cut])
        streams.append(chain(first[cut:], chain.from_iterable(map(days.day, range(1, 1000)))))
    await rig.drain()
    return chain.from_iterable(zip(*streams, strict=False))


async def _timed(
    rig: LoadBench, events: Sequence[EventJson], rate: int
) -> tuple[list[EventTiming], list[float]]:
    """The timings, and the lag at each scrape."""
    lags = []

    async def scrape() -> None:
        while True:
            await asyncio.sleep(_SCRAPE_SECONDS)
            lags.append(await rig.workers.running[0].metric("slotwise_consumer_lag_records"))

    gc.freeze()  # Or the producer's own pauses would be timed.
    async with background(scrape()):
        await rig.send_steadily(events, rate)
    return sorted(await rig.drain(), key=lambda timing: timing.sent), lags


async def throughput(rig: LoadBench, seed: int, seconds: int, rate: int) -> None:
    events = list(islice(await _staggered(rig, seed, READINGS), rate * seconds))
    readings = mean(event["type"] == "sar.reading" for event in events)
    worker, cpu = rig.workers.running[0], "process_cpu_seconds_total"
    used, began = await worker.metric(cpu), time.monotonic()
    timings, lags = await _timed(rig, events, rate)
    cores = (await worker.metric(cpu) - used) / (time.monotonic() - began)
    delays = [timing.seconds for timing in timings]
    first, last = median(delays[: len(delays) // 4]), median(delays[-len(delays) // 4 :])
    print(
        f"{rate:,} events a second for {seconds} s ({readings:.0%} readings), {cores:.2f} cores\n"
        f"  lag: median {median(lags):,.0f} records, most {max(lags):,.0f}, last {lags[-1]:,.0f}\n"
        f"  event to plan: median {first:.2f} s in the first quarter and {last:.2f} s in the last, "
        f"worst {max(delays):.2f} s; target no growth: {verdict(last <= first + _MAX_ADDED_DELAY)}"
    )


async def latency(rig: LoadBench, seed: int, seconds: int) -> None:
    events = list(islice(await _staggered(rig, seed, readings=0), _QUIET_RATE * seconds))
    timings, _ = await _timed(rig, events, _QUIET_RATE)
    middle, p99, worst = np.percentile([1000 * each.seconds for each in timings], [50, 99, 100])
    print(
        f"{_QUIET_RATE} events a second, none of them a reading; {len(timings):,} timed\n"
        f"  produce to plan: median {middle:.0f} ms, 99th percentile {p99:.0f}, worst {worst:.0f}; "
        f"target {_MAX_LATENCY_MS}: {verdict(p99 <= _MAX_LATENCY_MS)}"
    )


async def takeover(rig: LoadBench, seed: int, times: int) -> None:
    """From the kill until every facility has a plan for an event that was sent after it."""
    stream, seconds = await _staggered(rig, seed, readings=0), []
    for _ in range(times):
        rig.workers.start()
        for worker in reversed(rig.workers.running):
            await worker.ready()
        await rig.send_steadily(list(islice(stream, 2 * _QUIET_RATE)), _QUIET_RATE)
        rig.workers.running[0].kill()
        killed = time.monotonic()
        await rig.send_steadily(list(islice(stream, 6 * _QUIET_RATE)), _QUIET_RATE)
        back: dict[str, float] = {}
        for facility, sent, taken in await rig.drain():
            if sent >= killed:
                back.setdefault(facility, sent + taken - killed)
        if back.keys() != rig.trails.keys():
            raise BrokenGuarantee("a facility had no event to time; use another seed")
        seconds.append(max(back.values()))
    print(
        f"Takeover after kill -9 of one worker of two: {', '.join(f'{s:.1f}' for s in seconds)} s; "
        f"target {_MAX_TAKEOVER}: {verdict(max(seconds) <= _MAX_TAKEOVER)}"
    )


async def growth(rig: LoadBench, seed: int, days: int) -> None:
    """A day is sent in ten parts, each once the last is planned, and measured at its end."""
    (name,) = rig.trails
    synthetic = SyntheticDays(name, seed, cases=CASES, readings=READINGS)
    memory, snapshots = [], []
    for number in range(days):
        events = synthetic.day(number)
        for part in range(10):
            await rig.send(events[len(events) * part // 10 : len(events) * (part + 1) // 10])
            await rig.drain()
        memory.append(await rig.workers.running[0].metric("process_resident_memory_bytes") / 1e6)
        snapshots.append(len((await rig.client.snapshots())[name].state) / 1000)
    print(f"{days} simulated days of one facility")
    for what, sizes, unit in (("memory", memory, "MB"), ("snapshot", snapshots, "kB")):
        early, late = mean(sizes[_FULL_AFTER_DAYS - 2 :][:4]), mean(sizes[-4:])
        print(
            f"  {what}: {early:.1f} {unit} about day {_FULL_AFTER_DAYS}, {late:.1f} at the end; "
            f"target within {_MAX_GROWTH - 1:.0%}: {verdict(late <= early * _MAX_GROWTH)}"
        )


def main(
    only: Annotated[list[Measurement] | None, typer.Option(help="Run just these parts.")] = None,
    seconds: Annotated[int, typer.Option(min=10, help="Of throughput, and of latency.")] = 60,
    rate: Annotated[int, typer.Option(min=1, help="Events a second, for throughput.")] = _RATE,
    takeovers: Annotated[int, typer.Option(min=1)] = 3,
    days: Annotated[int, typer.Option(min=_FULL_AFTER_DAYS + 6)] = 30,
    seed: int = 0,
) -> None:
    parts = {
        Measurement.THROUGHPUT: (_FACILITIES, lambda rig: throughput(rig, seed, seconds, rate)),
        Measurement.LATENCY: (_FACILITIES, lambda rig: latency(rig, seed, seconds)),
        Measurement.TAKEOVER: (_FACILITIES, lambda rig: takeover(rig, seed, takeovers)),
        Measurement.GROWTH: (1, lambda rig: growth(rig, seed, days)),
    }

    async def run(part: Measurement) -> None:
        facilities, measure = parts[part]
        async with bench(broker.address, Path(folder, part), facilities) as rig:
            await measure(rig)
            print(f"  {await rig.finish()}", flush=True)

    with running_broker() as broker, tempfile.TemporaryDirectory() as folder:
        try:
            for part in only or Measurement:
                asyncio.run(run(part))
        except BrokenGuarantee as error:
            raise SystemExit(str(error)) from None


if __name__ == "__main__":
    typer.run(main)
