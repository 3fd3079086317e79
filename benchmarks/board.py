"""The floor board on a day of 300 cases: event to screen, best slots, and 50 open boards."""

import asyncio
import json
import multiprocessing
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import aiohttp
import numpy as np
import typer
from playwright.sync_api import Page, sync_playwright

from benchmarks.busy_day import BusyDay
from schemas.plan import Plan

CASES, RESOURCES, BOARDS = 300, 30, 50
_MID_MORNING = 400
"""Events before the timing begins, so that there are done, running and planned steps."""
_EVENTS_PER_TURN = 25
_REPAIR_ONLY = ("--tabu-ms", "0", "--cpsat-ms", "0")

# A message that is posted from an animation frame comes once that frame has been painted.
_NOTE_PAINTS = """() => {
  window.painted = [];
  const page = document.querySelector(".page");
  new MutationObserver(() => {
    const version = Number(page.dataset.version);
    requestAnimationFrame(() => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => painted.push([version, Date.now()]);
      port2.postMessage(null);
    });
  }).observe(page, { attributeFilter: ["data-version"] });
}"""
_WHEN_PAINTED = """async (wanted) => {
  const found = () => painted.find(([version]) => version >= wanted);
  while (!found()) await new Promise((resolve) => setTimeout(resolve, 20));
  return found()[1];
}"""
_SHOWN = """() => [
  Number(document.querySelector(".page").dataset.version),
  [...document.querySelectorAll(".bar")].map((bar) => bar.title.split(", ").slice(0, 2).join()),
]"""


class ServiceUnderTest:
    """`slotwise run` on a busy day, and one connection to it."""

    def __init__(self, url: str, day: BusyDay) -> None:
        self.url, self.day = url, day
        self._connection = HTTPConnection(url.removeprefix("http://"))
        self.events = day.events(self.plan)

    def ask(self, path: str, body: str | None = None) -> bytes:
        self._connection.request("GET" if body is None else "POST", path, body)
        response = self._connection.getresponse()
        answer = response.read()
        assert response.status < 300, answer
        return answer

    def send(self, *events: str) -> None:
        results = json.loads(self.ask("/v1/events", f"[{','.join(events)}]"))["results"]
        assert all(result["status"] == "accepted" for result in results), results

    def version(self) -> int:
        return json.loads(self.ask("/v1/facilities"))["facilities"][0]["version"]

    def plan(self) -> Plan:
        return Plan.model_validate_json(self.ask("/v1/facilities/busy/plan"))

    def close(self) -> None:
        self._connection.close()


@contextmanager
def running(seed: int, *options: str) -> Iterator[ServiceUnderTest]:
    day = BusyDay(CASES, RESOURCES, seed)
    with TemporaryDirectory() as folder:
        file, log = Path(folder, "busy.json"), Path(folder, "log")
        file.write_text(day.facility.model_dump_json(by_alias=True, exclude_unset=True))
        command = [sys.executable, "-c", "from agent.cli.main import main; main()", "run", file]
        command += ["--data", folder, "--port", "0", "--clock", "events", *options]
        with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as service:
            try:
                while "ready: serving" not in log.read_text():
                    assert service.poll() is None, log.read_text()
                    time.sleep(0.1)
                url = re.findall(r"listening on (\S+)", log.read_text())[0]
                with closing(ServiceUnderTest(url, day)) as served:
                    served.send(*day.bookings())
                    yield served
            finally:
                service.terminate()


def play(served: ServiceUnderTest, events: int) -> list[str]:
    sent = []
    for event in islice(served.events, events):
        served.send(event)
        sent.append(event)
    return sent


def to_the_screen(served: ServiceUnderTest, plans: int) -> list[float]:
    """Milliseconds from sending an event until its plan is painted."""
    times: list[float] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(served.url)
        page.wait_for_selector(".bar")
        page.evaluate(_NOTE_PAINTS)
        while len(times) < plans:
            event, before = next(served.events), served.version()
            began = time.time()
            served.send(event)
            if (version := served.version()) > before:
                times.append(page.evaluate(_WHEN_PAINTED, version) - began * 1000)
                _check_screen(page, served)
    return times


def _check_screen(page: Page, served: ServiceUnderTest) -> None:
    while (plan := served.plan()).version != (shown := page.evaluate(_SHOWN))[0]:
        time.sleep(0.02)  # A search has just found a better one.
    planned = [
        f"{row.case} {row.step} on {row.resources[0]},{row.start:%H:%M}–{row.end:%H:%M}"
        for row in plan.steps
    ]
    assert sorted(shown[1]) == sorted(planned), "the screen does not show the plan"


def best_slots(served: ServiceUnderTest, questions: int) -> list[float]:
    """Milliseconds for an answer. Events come between, so that no two are about one state."""
    times = []
    for number in range(questions):
        play(served, 5)
        priority = ("routine", "urgent", "emergency")[number % 3]
        add_on = json.dumps({"procedure": f"p{number % 4}", "priority": priority})
        began = time.perf_counter()
        answer = json.loads(served.ask("/v1/facilities/busy/best-slots", add_on))
        times.append((time.perf_counter() - began) * 1000)
        assert len({option["start"] for option in answer["options"]}) == 3, answer
    return times


def with_and_without_boards(seed: int, events: int) -> tuple[list[float], list[float]]:
    """Milliseconds until each event is answered, by a watched service and by its unwatched twin."""
    with running(seed, *_REPAIR_ONLY) as watched, running(seed, *_REPAIR_ONLY) as unwatched:
        with running(seed, *_REPAIR_ONLY) as rehearsal:
            script = play(rehearsal, _MID_MORNING // 4 + events)
        opening, script = script[:-events], script[-events:]
        times: dict[ServiceUnderTest, list[float]] = {watched: [], unwatched: []}
        for served in times:
            served.close()  # It has been idle for longer than the service waits.
            for event in opening:
                served.send(event)
        with open_boards(watched):
            for first in range(0, events, _EVENTS_PER_TURN):
                for served, taken in times.items():
                    taken += [
                        _timed(served, event) for event in script[first : first + _EVENTS_PER_TURN]
                    ]
                    time.sleep(0.2)  # Or the boards' last frame would be charged to the twin.
        assert watched.plan() == unwatched.plan()
    return times[watched], times[unwatched]


def _timed(served: ServiceUnderTest, event: str) -> float:
    began = time.perf_counter()
    served.send(event)
    return (time.perf_counter() - began) * 1000


@contextmanager
def open_boards(served: ServiceUnderTest) -> Iterator[None]:
    """Their streams, read by a process of its own. In the end each must have the last plan."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    reader = context.Process(target=_read_streams, args=(served.url, theirs), daemon=True)
    reader.start()
    theirs.close()
    ours.recv()
    yield
    ours.send(served.version())
    reader.join(30)
    assert reader.exitcode == 0, "a board did not get the last plan"


def _read_streams(url: str, benchmark: Connection) -> None:
    versions: dict[int, int] = {}

    async def read(session: aiohttp.ClientSession, number: int) -> None:
        async with session.get("/board/busy/floor") as response:
            async for line in response.content:
                if found := re.search(rb'"plan":\{"version":(\d+)', line):
                    versions[number] = int(found[1])

    async def until_all_have(version: int) -> None:
        while len(versions) < BOARDS or min(versions.values()) < version:  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def watch() -> None:
        options: dict[str, Any] = {"read_bufsize": 2**22, "timeout": aiohttp.ClientTimeout()}
        async with aiohttp.ClientSession(url, **options) as session:
            readers = [asyncio.create_task(read(session, number)) for number in range(BOARDS)]
            await until_all_have(0)
            benchmark.send("open")
            await until_all_have(await asyncio.to_thread(benchmark.recv))
            for reader in readers:
                reader.cancel()

    asyncio.run(watch())


def _spread(times: list[float]) -> str:
    median, p95 = np.percentile(times, [50, 95])
    return f"median {median:.0f} ms, 95th percentile {p95:.0f}, worst {max(times):.0f}"


def main(
    seed: int = 0,
    plans: Annotated[int, typer.Option(help="Plans to follow to the screen.")] = 200,
    questions: Annotated[int, typer.Option(help="Requests for best slots.")] = 30,
    events: Annotated[int, typer.Option(help="Events to time with and without boards.")] = 600,
) -> None:
    if plans or questions:
        with running(seed) as served:
            play(served, _MID_MORNING)
            if plans:
                print(f"Event to screen: {_spread(to_the_screen(served, plans))}; target 200")
            if questions:
                print(f"Best slots: {_spread(best_slots(served, questions))}; target 1000")
    if events:
        watched, unwatched = with_and_without_boards(seed, events)
        print(f"Repair with no board: mean {np.mean(unwatched):.1f} ms, {_spread(unwatched)}")
        print(f"Repair with {BOARDS} boards: mean {np.mean(watched):.1f} ms, {_spread(watched)}")
        print(f"Ratio of the means: {np.mean(watched) / np.mean(unwatched):.2f}; target 1.20")


if __name__ == "__main__":
    typer.run(main)
