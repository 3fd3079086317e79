"""The agent as a transport sees it: a loop for each facility that this process owns."""

import asyncio
import logging
from collections.abc import Sequence

from agent.core.state.model import FloorState
from agent.core.state.snapshot import FacilityConflict
from agent.service.committed_states import CommittedStates, Snapshots
from agent.service.errors import ServiceError
from agent.service.facility_loop import FacilityLoop, SharedComponents
from agent.service.latest_plans import LatestPlans
from agent.service.metrics.counters import ServiceCounters
from agent.service.pacing import Pacer
from agent.service.pending_outcomes import PendingOutcomes
from agent.service.search_pool import SearchPool
from agent.service.settings import ServiceSettings
from schemas.facility import Facility
from streams.transport import CommitStore, OwnershipLost, PublishedPlan, StreamRecord

log = logging.getLogger(__name__)


class AgentHost:
    """Runs a `FacilityLoop` for each facility that the transport assigns to this process.

    The loops queue their records and do nothing else until `start` is called.
    """

    def __init__(
        self, facilities: Sequence[Facility], settings: ServiceSettings, snapshots: Snapshots
    ) -> None:
        self.plans = LatestPlans()
        self.committed_states = CommittedStates(facilities, snapshots)
        self.pending_outcomes = PendingOutcomes()
        self.counters = ServiceCounters()
        self.started = False
        self.failed: dict[str, str] = {}
        """Why each facility that is owned but cannot be served was given up."""
        self._facilities = _by_id(facilities)
        pacer = Pacer()
        searches = SearchPool(settings, pacer)
        self._shared = SharedComponents(
            settings, self.plans, self.committed_states, self.pending_outcomes, searches, pacer
        )
        self._loops: dict[str, FacilityLoop] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._all_failed = asyncio.Event()

    @property
    def facilities(self) -> Sequence[str]:
        return tuple(self._facilities)

    @property
    def recovered(self) -> bool:
        return all(loop.recovered for loop in self._loops.values())

    def states(self) -> dict[str, FloorState]:
        """Of the facilities that this process is working on. For reading, on the event loop."""
        return {facility: loop.state for facility, loop in self._loops.items()}

    def start(self) -> None:
        self.started = True
        for facility, loop in self._loops.items():
            self._tasks[facility] = asyncio.create_task(self._supervise(facility, loop))

    async def assign(self, facility: str, snapshot: bytes | None, store: CommitStore) -> None:
        await self.revoke(facility)
        counters = self.counters.for_facility(facility)
        try:
            loop = FacilityLoop(self._facilities[facility], snapshot, store, counters, self._shared)
        except FacilityConflict as error:
            self._mark_failed(facility, str(error))
            return
        except Exception as error:
            self._mark_failed(facility, f"its stored state cannot be read: {error}")
            return
        self._loops[facility] = loop
        self.committed_states.committed(facility, loop.state)
        if plan := loop.state.plan:
            self.announce(PublishedPlan(facility, plan.version, plan.to_json().encode()))
        if self.started:
            self._tasks[facility] = asyncio.create_task(self._supervise(facility, loop))

    async def deliver(self, facility: str, records: Sequence[StreamRecord]) -> None:
        if loop := self._loops.get(facility):
            await loop.deliver(records)
            return
        for record in records:
            self.pending_outcomes.settle(record.payload, None)

    async def revoke(self, facility: str) -> None:
        if loop := self._loops.pop(facility, None):
            loop.stop()
        if task := self._tasks.get(facility):
            await task
            self._tasks.pop(facility, None)
        self.committed_states.released(facility)
        self.failed.pop(facility, None)
        self.counters.forget(facility)

    def announce(self, plan: PublishedPlan) -> None:
        if plan.facility in self._facilities:
            self.plans.announce(plan)

    def count_rejection(self, reason: str) -> None:
        self.counters.rejection(reason)

    async def watch(self) -> None:
        """Raises when no facility is left to serve."""
        await self._all_failed.wait()
        raise ServiceError("; ".join(f"{name}: {why}" for name, why in self.failed.items()))

    async def close(self) -> None:
        self.committed_states.close()
        for facility in self._facilities:
            await self.revoke(facility)
        await self.committed_states.wait_closed()
        await self._shared.searches.close()

    async def _supervise(self, facility: str, loop: FacilityLoop) -> None:
        try:
            await loop.run()
        except OwnershipLost as error:
            log.warning("%s: stopped, since a commit failed: %s", facility, error)
            self.counters.forget(facility)
        except Exception as error:
            log.exception("%s: its worker failed", facility)
            self._mark_failed(facility, f"its worker failed: {error!r}")
        self._loops.pop(facility, None)

    def _mark_failed(self, facility: str, why: str) -> None:
        log.error("%s is not being planned, and its events are kept: %s", facility, why)
        self.failed[facility] = why
        if self.failed.keys() == self._facilities.keys():
            self._all_failed.set()


def _by_id(facilities: Sequence[Facility]) -> dict[str, Facility]:
    found: dict[str, Facility] = {}
    for facility in facilities:
        if facility.id in found:
            raise ServiceError(f"two facilities have the id {facility.id!r}")
        found[facility.id] = facility
    if not found:
        raise ServiceError("there is no facility to serve")
    return found
