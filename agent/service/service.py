"""The running service: an `AgentHost` connected to a transport."""

import asyncio
import importlib
import logging
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Self

from agent.core.planning import engine
from agent.service.errors import ServiceError
from agent.service.host import AgentHost
from agent.service.intake import Intake
from agent.service.metrics.registry import build_registry
from agent.service.previews.process import PreviewProcess
from agent.service.settings import ServiceSettings
from schemas.facility import Facility
from streams.archive import ArchiveOpener
from streams.transport import Transport

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.02


class Service:
    """The facility loops, intake, previews and metrics of one process.

    It runs for the length of an `async with`, which raises `ServiceError` if it failed.
    """

    def __init__(
        self, facilities: Sequence[Facility], transport: Transport, settings: ServiceSettings
    ) -> None:
        self.url = ""
        self.settings = settings
        self.host = AgentHost(facilities, settings, transport.snapshots)
        self.committed_states = self.host.committed_states
        self.previews = PreviewProcess(
            on_wall_clock=settings.on_wall_clock, search_ms=settings.tabu_ms
        )
        self.intake = Intake(self.host, transport, settings)
        self.metrics = build_registry(
            self.host, transport, settings.on_wall_clock, lambda: self.waiting_for is None
        )
        self._transport = transport
        self._tasks: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        self._tasks = [
            asyncio.create_task(self._transport.run(self.host)),
            asyncio.create_task(self._plan()),
        ]
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        await self.host.close()
        await self.previews.close()
        self._raise_if_failed()

    @property
    def waiting_for(self) -> str | None:
        """Why the service is not ready. None if it is."""
        if not self.host.started:
            return "the solver kernels are loading"
        if why := self._transport.waiting_for:
            return why
        if not self.host.recovered:
            return "stored events are being taken in"
        return None

    @property
    def day_record_problem(self) -> str | None:
        return self._transport.day_record_problem

    def archive_opener(self) -> ArchiveOpener:
        """With which another process can read the store."""
        return self._transport.archive_opener()

    async def wait_ready(self) -> None:
        while self.waiting_for is not None:
            await self._wait_for_failure(_POLL_SECONDS)

    async def run_until_failure(self) -> None:
        await self.wait_ready()
        log.info("ready: serving %s", ", ".join(self.host.facilities))
        await self._wait_for_failure(None)

    async def _wait_for_failure(self, seconds: float | None) -> None:
        done, _ = await asyncio.wait(
            self._tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED
        )
        if done:
            self._raise_if_failed()
            raise ServiceError("the transport stopped")

    def _raise_if_failed(self) -> None:
        for task in self._tasks:
            if task.done() and not task.cancelled() and (error := task.exception()):
                raise ServiceError(str(error) or repr(error)) from error

    async def _plan(self) -> None:
        await _warm_up(with_cpsat=self.settings.cpsat_ms > 0)
        self.host.start()
        await self.host.watch()


async def _warm_up(*, with_cpsat: bool) -> None:
    """On a daemon thread, since a compile cannot be interrupted and must not hold up an exit."""
    warm: Future[None] = Future()
    warm.set_running_or_notify_cancel()

    def work() -> None:
        try:
            engine.warm_up()
            if with_cpsat:  # Or the first search would spend its time, and the GIL, on OR-Tools.
                importlib.import_module("solvers.floor.cpsat.lns")
        except Exception as error:
            log.exception("the solvers did not load")
            warm.set_exception(ServiceError(f"the solvers did not load: {error!r}"))
        else:
            warm.set_result(None)

    threading.Thread(target=work, name="warm-up", daemon=True).start()
    await asyncio.wrap_future(warm)
