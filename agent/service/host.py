"""The agent as a transport sees it: a worker for each facility that this process owns."""

import asyncio
import logging
from collections.abc import Sequence

from agent.core.state.model import FloorState
from agent.core.state.snapshot import FacilityConflict
from agent.service.errors import ServiceError
from agent.service.facility_loop import FacilityLoop, Shared
from agent.service.floors import Floors, Snapshots
from agent.service.latest_plans import LatestPlans
from agent.service.metrics.counters import Counters
from agent.service.pacing import Pacer
from agent.service.receipts import Receipts
from agent.service.search_pool import SearchPool
from agent.service.settings import ServiceSettings
from schemas.facility import Facility
from streams.transport import OwnershipLost, Published, Record, Store

log = logging.getLogger(__name__)


class AgentHost:
    """Workers queue their records and do nothing else until `start` is called."""

    def __init__(
        self, facilities: Sequence[Facility], settings: ServiceSettings, snapshots: Snapshots
    ) -> None:
        self.plans = LatestPlans()
        self.floors = Floors(facilities, snapshots)
        self.receipts = Receipts()
        self.counters = Counters()
        self.started = False
        self.failed: dict[str, str] = {}
        """Why each facility that is owned but cannot be served was given up."""
        self._facilities = _by_id(facilities)
        pacer = Pacer()
        searches = SearchPool(settings, pacer)
        self._shared = Shared(settings, self.plans, self.floors, self.receipts, searches, pacer)
        self._workers: dict[str, FacilityLoop] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._all_failed = asyncio.Event()

    @property
    def facilities(self) -> Sequence[str]:
        return tuple(self._facilities)

    @property
    def recovered(self) -> bool:
        return all(worker.recovered for worker in self._workers.values())

    def states(self) -> dict[str, FloorState]:
        """Of the facilities that this process is working on. For reading, on the event loop."""
        return {facility: worker.state for facility, worker in self._workers.items()}

    def start(self) -> None:
        self.started = True
        for facility, worker in self._workers.items():
            self._tasks[facility] = asyncio.create_task(self._supervise(facility, worker))

    async def assign(self, facility: str, snapshot: bytes | None, store: Store) -> None:
        await self.revoke(facility)
        counters = self.counters.for_facility(facility)
        try:
            worker = FacilityLoop(
                self._facilities[facility], snapshot, store, counters, self._shared
            )
        except FacilityConflict as error:
            self._give_up(facility, str(error))
            return
        except Exception as error:
            self._give_up(facility, f"its stored state cannot be read: {error}")
            return
        self._workers[facility] = worker
        self.floors.committed(facility, worker.state)
        if plan := worker.state.plan:
            self.announce(Published(facility, plan.version, plan.to_json().encode()))
        if self.started:
            self._tasks[facility] = asyncio.create_task(self._supervise(facility, worker))

    async def deliver(self, facility: str, records: Sequence[Record]) -> None:
        if worker := self._workers.get(facility):
            await worker.deliver(records)
            return
        for record in records:
            self.receipts.settle(record.payload, None)

    async def revoke(self, facility: str) -> None:
        if worker := self._workers.pop(facility, None):
            worker.stop()
        if task := self._tasks.get(facility):
            await task
            self._tasks.pop(facility, None)
        self.floors.released(facility)
        self.failed.pop(facility, None)
        self.counters.forget(facility)

    def announce(self, plan: Published) -> None:
        if plan.facility in self._facilities:
            self.plans.announce(plan)

    def count_rejection(self, reason: str) -> None:
        self.counters.rejection(reason)

    async def watch(self) -> None:
        """Raises when no facility is left to serve."""
        await self._all_failed.wait()
        raise ServiceError("; ".join(f"{name}: {why}" for name, why in self.failed.items()))

    async def close(self) -> None:
        self.floors.close()
        for facility in self._facilities:
            await self.revoke(facility)
        await self.floors.wait_closed()
        await self._shared.searches.close()

    async def _supervise(self, facility: str, worker: FacilityLoop) -> None:
        try:
            await worker.run()
        except OwnershipLost as error:
            log.warning("%s: stopped, since a commit failed: %s", facility, error)
            self.counters.forget(facility)
        except Exception as error:
            log.exception("%s: its worker failed", facility)
            self._give_up(facility, f"its worker failed: {error!r}")
        self._workers.pop(facility, None)

    def _give_up(self, facility: str, why: str) -> None:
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
