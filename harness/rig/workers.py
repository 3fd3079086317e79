"""`slotwise run` as real processes, on the event clock."""

import asyncio
import inspect
import os
import re
import signal
import subprocess
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from schemas.facility import Facility

SLOTWISE = (sys.executable, "-m", "agent")
START_TIMEOUT_SECONDS = 240
"""The first start compiles the kernels."""
NO_ANSWER = (aiohttp.ClientError, TimeoutError)
_ROOT = Path(__file__).parents[2]
_BUG_LOG_LINES = re.compile(
    r".*(?:checker refused|tier failed|after a fault|worker failed|not take in).*"
)


class BrokenGuarantee(Exception):
    """The service did not do what it promises."""


async def until(condition: Callable[[], object], what: str, seconds: float = 120) -> None:
    deadline = asyncio.get_running_loop().time() + seconds
    while not (await met if inspect.isawaitable(met := condition()) else met):
        if asyncio.get_running_loop().time() > deadline:
            raise BrokenGuarantee(f"waited {seconds} s in vain until {what}")
        await asyncio.sleep(0.1)


class WorkerProcess:
    """One `slotwise run` process, with its log and its HTTP routes."""

    def __init__(self, command: Sequence[str], log: Path, http: aiohttp.ClientSession) -> None:
        self.name = log.stem
        self.frozen = self.exit_expected = False
        self._log, self._http, self._url = log, http, ""
        with log.open("wb") as output:
            environment = os.environ | {"PYTHONPATH": str(_ROOT)}
            self.process = subprocess.Popen(command, stderr=output, cwd=log.parent, env=environment)

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    @property
    def url(self) -> str:
        """Empty until it listens."""
        if not self._url and (found := re.search(r"listening on (\S+)\s", self.log)):
            self._url = found[1]
        return self._url

    async def ask(self, path: str, body: object = None) -> tuple[int, bytes]:
        """Posts `body`, if there is one. The status is 0 if no answer came."""
        with suppress(*NO_ANSWER):
            if self.url:
                method = "GET" if body is None else "POST"
                async with self._http.request(method, self.url + path, json=body) as response:
                    return response.status, await response.read()
        return 0, b""

    async def metric(self, name: str) -> float:
        """The sum of its series."""
        status, body = await self.ask("/metrics")
        if status != 200:
            raise BrokenGuarantee(f"{self.name} answered {status} for its metrics")
        wanted = "".join(line for line in body.decode().splitlines(True) if line.startswith(name))
        families = text_string_to_metric_families(wanted)
        return sum(sample.value for family in families for sample in family.samples)

    async def answers_readyz(self, status: int) -> None:
        async def answers() -> bool:
            if not self.running:
                raise BrokenGuarantee(f"{self.name} ended by itself: {self.log[-2000:]}")
            return (await self.ask("/readyz"))[0] == status

        await until(answers, f"{self.name} answers /readyz with {status}", START_TIMEOUT_SECONDS)

    async def ready(self) -> "WorkerProcess":
        await self.answers_readyz(200)
        return self

    def freeze(self, frozen: bool) -> None:
        self.frozen = frozen
        self.process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def kill(self) -> None:
        self.exit_expected = True
        self.process.kill()
        self.process.wait()

    async def ended(self) -> int:
        self.exit_expected = True
        await until(lambda: not self.running, f"{self.name} ends", 60)
        return self.process.returncode

    async def stop(self) -> None:
        self.process.terminate()
        if status := await self.ended():
            raise BrokenGuarantee(f"{self.name} ended with {status} on SIGTERM: {self.log[-2000:]}")


class WorkerPool:
    """Starts worker processes with one command line, and remembers all that it has started."""

    def __init__(self, folder: Path, command: Sequence[str], http: aiohttp.ClientSession) -> None:
        self.all: list[WorkerProcess] = []
        self._folder, self._command, self._http = folder, command, http

    @property
    def running(self) -> list[WorkerProcess]:
        return [worker for worker in self.all if worker.running]

    def start(self) -> WorkerProcess:
        log = self._folder / f"worker-{len(self.all) + 1}.log"
        self.all.append(WorkerProcess(self._command, log, self._http))
        return self.all[-1]

    def failures(self) -> list[str]:
        """A line for each worker that exited unexpectedly, and for each bug that one logged."""
        ended = [each for each in self.all if not (each.running or each.exit_expected)]
        return [f"{each.name} ended by itself: {each.log[-2000:]}" for each in ended] + [
            f"{each.name} logged: {line}"
            for each in self.all
            for line in _BUG_LOG_LINES.findall(each.log)
        ]


@asynccontextmanager
async def worker_pool(
    facilities: Sequence[Facility],
    folder: Path,
    options: Sequence[object],
    program: Sequence[str] = SLOTWISE,
) -> AsyncIterator[WorkerPool]:
    """None is started yet. Their logs and facility files go to `folder`."""
    files = [folder / f"{facility.id}.json" for facility in facilities]
    for file, facility in zip(files, facilities, strict=True):
        file.write_text(facility.model_dump_json(exclude_defaults=True))
    arguments = map(str, ["run", *files, "--port", 0, "--clock", "events", *options])
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=5)) as http:
        workers = WorkerPool(folder, [*program, *arguments], http)
        try:
            yield workers
        finally:
            for worker in workers.running:
                worker.kill()
