"""The service or the bridge as a process: it runs until a signal comes or it fails."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

from agent.bootstrap import bridge, serve
from agent.service.service import Service
from agent.settings import Settings
from schemas.facility import Facility

log = logging.getLogger(__name__)

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SWITCH_SECONDS = 0.0003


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
    _tune_for_latency()
    service.previews.warm_up()
    await service.run_until_failure()


def _tune_for_latency() -> None:
    # After each system call, dozens to an event, the loop waits this long for a search's GIL.
    sys.setswitchinterval(_SWITCH_SECONDS)
    # The libraries' objects are never freed, and scanning them would pause the event loop.
    gc.collect()
    gc.freeze()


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


async def bridge_until_signal(
    facilities: Sequence[Facility], settings: Settings, metrics_port: int | None
) -> None:
    stop = first_signal()
    async with bridge(facilities, settings, metrics_port):
        log.info("ready: bridging %s", ", ".join(facility.id for facility in facilities))
        await stop
    log.info("stopped")
