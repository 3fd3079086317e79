"""The latest durable plan of each facility, for any number of readers."""

import asyncio
from collections import defaultdict

from streams.transport import PublishedPlan


class LatestPlans:
    """The latest plan of each facility, for which readers can wait.

    Nothing is queued for a reader, so a slow one skips versions and holds nobody up.
    """

    def __init__(self) -> None:
        self._plans: dict[str, PublishedPlan] = {}
        self._changed: defaultdict[str, asyncio.Event] = defaultdict(asyncio.Event)
        self._closed = False

    def get(self, facility: str) -> PublishedPlan | None:
        return self._plans.get(facility)

    def announce(self, plan: PublishedPlan) -> None:
        known = self.get(plan.facility)
        if known is None or plan.version > known.version:
            self._plans[plan.facility] = plan
            if changed := self._changed.pop(plan.facility, None):
                changed.set()

    async def newer_than(self, facility: str, version: int) -> PublishedPlan | None:
        """Waits for one. None once the service is closing."""
        while not self._closed:
            if (plan := self.get(facility)) and plan.version > version:
                return plan
            await self._changed[facility].wait()
        return None

    def close(self) -> None:
        self._closed = True
        for changed in self._changed.values():
            changed.set()
