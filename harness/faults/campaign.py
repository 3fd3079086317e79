"""One fault after another, each once the service has got over the last."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from harness.faults.testbed import Scene
from harness.rig.audit import audit
from harness.rig.workers import Broken

log = logging.getLogger(__name__)

Fault = Callable[[Any], Awaitable[None]]


async def campaign(scene: Scene, faults: Sequence[Fault]) -> list[str]:
    """Every promise that was broken. The seed gives the order of the faults and their moments."""

    async def strike() -> None:
        for fault in scene.rng.sample(faults, len(faults)):
            await asyncio.sleep(scene.rng.uniform(0, 1))
            began = time.monotonic()
            try:
                await fault(scene)
                await scene.moves_on()
            except Broken as error:
                raise Broken(f"{fault.__name__}: {error}") from error
            log.info("%s: over in %.1f s", fault.__name__, time.monotonic() - began)

    try:
        await scene.play(strike)
    except Broken as error:
        return [str(error)]
    return scene.workers.complaints() + audit(list(scene.evidence.values()))
