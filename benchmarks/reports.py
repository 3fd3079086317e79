"""A year of 100 cases a day: the size of the live state, a report's time, and repair beside it."""

import asyncio
import gc
import json
import os
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import Annotated

import aiohttp
import typer

from agent.core.planning.engine import Engine, warm_up
from benchmarks.year import FACILITY, FIRST_DAY, SyntheticDay
from harness.rig.workers import SLOTWISE, WorkerProcess
from schemas.days import DayEntry, RecordedCase, RecordedForecast
from streams.embedded.journal import FILE_NAME, Journal, Retention
from streams.transport import Commit, PublishedPlan

CASES = 100
_REPEATS, _READERS, _TURNS, _EVENTS_PER_TURN = 3, 2, 8, 40
_FIRST_EVENTS = 7
"""They bring the first patient, with whom the morning's plan is noted."""


def run_a_year(folder: Path, days: int) -> None:
    """One engine and its journal, with a repair and a commit each morning and each evening."""
    warm_up()
    engine, position, sizes = Engine(FACILITY, records=True), 0, []
    blocks = {}
    with closing(Journal(folder, Retention())) as journal:
        for number in range(days):
            day = SyntheticDay(number, CASES)
            early, late = day.events[:_FIRST_EVENTS], day.events[_FIRST_EVENTS:]
            for events in (day.bookings + early, day.evening + late):
                for event in events:
                    outcome = engine.take(event, "benchmark", raise_bugs=True)
                    assert outcome.status == "accepted", (outcome, event)
                plan = engine.repair()
                published = plan and PublishedPlan(
                    FACILITY.id, plan.version, plan.to_json().encode()
                )
                entries = list(_with_forecasts(engine.drain_day_entries()))
                commit = Commit(engine.snapshot(), None, published, (), entries)
                with journal.transaction():
                    position = journal.add_events(FACILITY.id, events, time.time())
                    journal.commit(FACILITY.id, commit, position)
            sizes.append((len(commit.snapshot) / 1e3, _resident_megabytes()))
            if number + 1 in (30, days):
                blocks[number + 1] = _blocks_outside_caches()
    print(f"{days} days of {CASES} cases, {position:,} events. The median of each month's days:")
    for first in sorted({0, 30, days // 2, days - 30} & set(range(days))):
        snapshot, memory = map(median, zip(*sizes[first : first + 30], strict=True))
        print(f"  from day {first + 1:3}: snapshot {snapshot:.0f} kB, memory {memory:.0f} MB")
    for number, count in blocks.items():
        print(f"  after day {number}: {count:,} blocks of Python's memory, outside bounded caches")
    print(f"  the journal is {(folder / FILE_NAME).stat().st_size / 1e6:.0f} MB")


def _with_forecasts(entries: list[DayEntry]) -> Iterator[DayEntry]:
    """A plan at each arrival would take an hour. Made-up forecasts give a report as much to do."""
    for entry in entries:
        if entry.kind == "case" and entry.json and b'"start"' in entry.json:
            case = RecordedCase.model_validate_json(entry.json)
            if planned := next((each for each in case.morning_plan if each.step == "scan"), None):
                p10, p50, p90 = (planned.start + timedelta(minutes=m) for m in (-5, 3, 20))
                forecast = RecordedForecast(step="scan", p10=p10, p50=p50, p90=p90)
                text = case.model_copy(update={"forecast": forecast}).model_dump_json(
                    exclude_defaults=True
                )
                entry = entry._replace(json=text.encode())
        yield entry


def _blocks_outside_caches() -> int:
    """With so few repairs, the caches of times and calendars take months to fill."""
    gc.unfreeze()  # Frozen objects are not listed, and `warm_up` has frozen the caches.
    for each in gc.get_objects():
        if type(each).__name__ == "_lru_cache_wrapper" and each.cache_info().maxsize:
            each.cache_clear()
    gc.collect()
    return sys.getallocatedblocks()


def _resident_megabytes() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


async def _timed(name: str, work: Callable[[], Awaitable[object]]) -> None:
    times = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        await work()
        times.append(time.perf_counter() - began)
    print(f"  {name}: median {median(times):.2f} s, worst {max(times):.2f} s of {_REPEATS}")


async def time_the_command(folder: Path, days: int) -> None:
    dates = ("--from", str(FIRST_DAY), "--to", str(FIRST_DAY + timedelta(days=days - 1)))

    async def report(*options: str) -> bytes:
        command = (*SLOTWISE, "report", "--data", str(folder), *dates, *options)
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, check=True)
        return done.stdout

    assert json.loads(await report("--json"))["totals"]["visits"] == days * CASES
    print("`slotwise report` on all of them, from the start of its process:")
    await _timed("the page", lambda: report("--html", str(folder / "report.html")))
    await _timed("a CSV row for each case", lambda: report("--csv", str(folder / "cases.csv")))


async def time_the_service(folder: Path, days: int) -> None:
    (file := folder / "facility.json").write_text(
        FACILITY.model_dump_json(by_alias=True, exclude_unset=True)
    )
    options = ("--port", "0", "--clock", "events", "--tabu-ms", "0", "--cpsat-ms", "0")
    command = (*SLOTWISE, "run", str(file), "--data", str(folder), *options)
    base, last = f"/v1/facilities/{FACILITY.id}", FIRST_DAY + timedelta(days=days - 1)
    async with aiohttp.ClientSession() as http:
        service = WorkerProcess(command, folder / "service.log", http)

        async def ask(path: str, body: object = None) -> None:
            status, answer = await service.ask(path, body)
            assert status in (200, 202) and b'"rejected"' not in answer, (status, answer)

        async def report() -> None:
            await ask(f"{base}/report.html?from={FIRST_DAY}&to={last}")

        try:
            await service.ready()
            print("Through the routes:")
            await _timed("the page of all of them", report)
            await _timed("one day's record", lambda: ask(f"{base}/days/{last}"))
            await _time_repair(SyntheticDay(days, CASES), ask, report)
        finally:
            service.kill()


async def _time_repair(
    day: SyntheticDay,
    ask: Callable[[str, object], Awaitable[None]],
    report: Callable[[], Awaitable[None]],
) -> None:
    """In turns with and without reports, so that both meet the same mix of the day's hours."""
    events, times = list(map(json.loads, day.events)), {False: [], True: []}
    await ask("/v1/events", list(map(json.loads, day.bookings)))

    async def report_until(over: asyncio.Event) -> None:
        while not over.is_set():
            await report()

    for turn in range(_TURNS):
        first = turn * _EVENTS_PER_TURN
        has_reports, over = turn % 4 in (1, 2), asyncio.Event()
        async with asyncio.TaskGroup() as group:
            for _ in range(_READERS * has_reports):
                group.create_task(report_until(over))
            for event in events[first : first + _EVENTS_PER_TURN]:
                await asyncio.sleep(0.02)
                began = time.perf_counter()
                await ask("/v1/events", event)
                times[has_reports].append(1000 * (time.perf_counter() - began))
            over.set()
    print("From posting an event to the answer, which follows its repair and commit:")
    for has_reports, each in times.items():
        beside = f"while {_READERS} callers ask for the year" if has_reports else "alone"
        p95 = quantiles(each, n=20)[-1]
        print(f"  {beside}: median {median(each):.1f} ms, 95th percentile {p95:.1f} of {len(each)}")
    print(f"  ratio of the medians: {median(times[True]) / median(times[False]):.2f}")


def main(
    days: Annotated[int, typer.Option(min=1, max=400)] = 365,
    keep: Annotated[Path | None, typer.Option(help="A new folder, to keep the journal in.")] = None,
) -> None:
    with TemporaryDirectory() as temporary:
        folder = (keep or Path(temporary)).resolve()
        run_a_year(folder, days)
        asyncio.run(time_the_command(folder, days))
        asyncio.run(time_the_service(folder, days))


if __name__ == "__main__":
    typer.run(main)
