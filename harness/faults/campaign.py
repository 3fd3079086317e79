"""One fault after another, each once the service has got over the last."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from harness.faults.testbed import FaultTestbed
from harness.rig.audit import audit
from harness.rig.workers import BrokenGuarantee

log = logging.getLogger(__name__)

Fault = Callable[[Any], Awaitable[None]]


async def campaign(testbed: FaultTestbed, faults: Sequence[Fault]) -> list[str]:
    """Injects the faults, and returns each broken guarantee.

    The seed sets their order and times.
    """

    async def inject_faults() -> None:
        for fault in testbed.rng.sample(faults, len(faults)):
            await asyncio.sleep(testbed.rng.uniform(0, 1))
            began = time.monotonic()
            try:
                await fault(testbed)
                await testbed.wait_for_new_plans()
            except BrokenGuarantee as error:
                raise BrokenGuarantee(f"{fault.__name__}: {error}") from error
            log.info("%s: over in %.1f s", fault.__name__, time.monotonic() - began)

    try:
        await testbed.play(inject_faults)
    except BrokenGuarantee as error:
        return [str(error)]
    return testbed.workers.failures() + audit(list(testbed.trails.values()))
