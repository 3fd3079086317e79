"""The service as a process: it runs until a signal comes or it fails."""

import asyncio
import logging
import signal
from collections.abc import Sequence
from contextlib import suppress

from agent.service.bootstrap import serve
from agent.service.service import Service
from agent.service.settings import Settings
from schemas.facility import Facility

log = logging.getLogger(__name__)

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


async def run_until_signal(facilities: Sequence[Facility], settings: Settings) -> None:
    stop = first_signal()
    async with serve(facilities, settings) as service:
        running = asyncio.create_task(_run(service))
        stop.add_done_callback(lambda _: running.cancel())
        with suppress(asyncio.CancelledError):
            await running
    log.info("stopped")


async def _run(service: Service) -> None:
    await service.wait_ready()
    service.previews.warm_up()
    await service.run_until_failure()


def first_signal() -> asyncio.Future[None]:
    """A second signal ends the process at once, which loses nothing that was acknowledged."""
    loop = asyncio.get_running_loop()
    stop: asyncio.Future[None] = loop.create_future()

    def on_signal() -> None:
        log.info("stopping")
        for number in _SIGNALS:
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_DFL)
        stop.set_result(None)

    for number in _SIGNALS:
        loop.add_signal_handler(number, on_signal)
    return stop
