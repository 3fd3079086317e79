"""One facility's loop: fold a burst, repair once, commit, announce, then look for better."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from agent.metrics.counters import FacilityCounters
from agent.planning.engine import Engine, Outcome, Proposal
from agent.service.floors import Floors
from agent.service.inbox import Inbox
from agent.service.plans import LatestPlans
from agent.service.receipts import Receipts
from agent.service.searches import RunningSearch, SearchPool
from agent.service.settings import Settings
from agent.state.model import FloorState
from schemas.facility import Facility
from schemas.parsing import payload_to_keep
from schemas.rejection import DeadLetter
from streams.transport import Commit, OwnershipLost, Published, Record, Store

log = logging.getLogger(__name__)

_FOLDS_PER_TURN = 100


@dataclass(frozen=True)
class Shared:
    """What all the workers of a process have in common."""

    settings: Settings
    plans: LatestPlans
    floors: Floors
    receipts: Receipts
    searches: SearchPool


class Worker:
    def __init__(
        self,
        facility: Facility,
        snapshot: bytes | None,
        store: Store,
        counters: FacilityCounters,
        shared: Shared,
    ) -> None:
        self._facility = facility
        self._snapshot = snapshot
        self._store = store
        self._counters = counters
        self._shared = shared
        self._inbox = Inbox()
        self._wake = asyncio.Event()
        self._folding: Record | None = None
        self._search: RunningSearch | None = None
        self._version: int | None = None
        self._assigned_at = time.time()
        self._next_tick = 0.0
        self._started = self._ended = False
        self._restore()

    @property
    def state(self) -> FloorState:
        return self._engine.state

    @property
    def recovered(self) -> bool:
        """It has looked at the clock, and has worked off what came before it was assigned."""
        return self._started and not self._inbox.holds_older_than(self._assigned_at)

    async def deliver(self, records: Sequence[Record]) -> None:
        await self._inbox.put(records)
        self._wake.set()
        if self._ended:
            self._abandon()

    def stop(self) -> None:
        """`run` returns once the burst in hand is committed."""
        self._inbox.close()
        self._wake.set()

    async def run(self) -> None:
        try:
            while not self._inbox.closed:
                self._wake.clear()
                await self._step(self._inbox.take_all())
                self._inbox.done()
                self._started = True
                await self._sleep()
        finally:
            self._ended = True
            self._inbox.close()
            self._cancel_search()
            self._abandon()

    def _abandon(self) -> None:
        for record in self._inbox.abandon():
            self._shared.receipts.settle(record.payload, None)

    async def _sleep(self) -> None:
        wall = self._shared.settings.on_wall_clock
        with suppress(TimeoutError):
            async with asyncio.timeout(self._next_tick - time.monotonic() if wall else None):
                await self._wake.wait()

    async def _step(self, records: Sequence[Record]) -> None:
        try:
            outcomes = await self._fold(records)
            self._plan()
            await self._commit(records)
        except OwnershipLost:
            raise
        except Exception as error:
            log.exception("%s: going back to the last commit after a fault", self._facility.id)
            await self._recover(records, error)
            return
        for record, outcome in zip(records, outcomes, strict=True):
            self._shared.receipts.settle(record.payload, outcome)
        self._start_search()

    async def _fold(self, records: Sequence[Record]) -> list[Outcome]:
        outcomes = []
        for count, record in enumerate(records, 1):
            self._folding = record
            outcomes.append(self._engine.take(record.payload, record.origin))
            self._folding = None
            if self._engine.stale:
                self._cancel_search()
            if count % _FOLDS_PER_TURN == 0:
                await asyncio.sleep(0)  # A flood here must not stall the other facilities.
        return outcomes

    def _plan(self) -> None:
        if time.monotonic() >= self._next_tick or self._engine.stale:
            self._next_tick = time.monotonic() + self._shared.settings.tick_seconds
            self._engine.tick()
        if self._engine.stale:
            self._cancel_search()
            self._engine.repair()
        elif self._search is not None and self._search.result.done():
            finished, self._search = self._search, None
            self._engine.adopt(finished.search, finished.result.result())

    async def _commit(self, records: Sequence[Record]) -> None:
        plan, letters = self._unpublished_plan(), self._engine.drain_dead_letters()
        if not (records or plan or letters):
            return
        snapshot = self._engine.snapshot()
        position = records[-1].position if records else None
        await self._store.commit(Commit(snapshot, position, plan, letters))
        self._snapshot = snapshot
        self._shared.floors.committed(self._facility.id, self.state)
        if plan is not None:
            self._version = plan.version
            self._shared.plans.announce(plan)
        self._counters.committed(records)

    def _unpublished_plan(self) -> Published | None:
        plan = self._engine.plan
        if plan is None or plan.version == self._version:
            return None
        return Published(plan.facility, plan.version, plan.to_json().encode())

    def _start_search(self) -> None:
        if self._search is None and (search := self._engine.search()) is not None:
            self._search = self._shared.searches.start(search)
            self._search.result.add_done_callback(self._search_ended)

    def _search_ended(self, result: asyncio.Future[Proposal | None]) -> None:
        if not result.cancelled():
            self._wake.set()

    def _cancel_search(self) -> None:
        if self._search is not None:
            self._search.cancel()
            self._search = None

    def _wall_clock(self) -> float:
        """A record is judged by when it came, however long it has waited since."""
        return self._folding.received if self._folding else time.time()

    def _restore(self) -> None:
        self._cancel_search()
        self._folding = None
        clock = self._wall_clock if self._shared.settings.on_wall_clock else None
        self._engine = Engine(self._facility, self._snapshot, clock=clock, observer=self._counters)
        self._version = self._engine.plan.version if self._engine.plan else None

    async def _recover(self, records: Sequence[Record], error: Exception) -> None:
        """Halve the burst until the record that brings the fault out stands alone."""
        self._restore()
        if len(records) > 1:
            await self._step(records[: len(records) // 2])
            await self._step(records[len(records) // 2 :])
        elif records:
            await self._set_aside(records[0], error)

    async def _set_aside(self, record: Record, error: Exception) -> None:
        letter = DeadLetter(
            reason="internal_error",
            detail=f"Slotwise failed on this event with {type(error).__name__}; see its log",
            origin=record.origin,
            time=datetime.now(UTC).replace(microsecond=0),
            payload=payload_to_keep(record.payload),
        )
        snapshot = self._snapshot or self._engine.snapshot()
        await self._store.commit(Commit(snapshot, record.position, None, [letter]))
        self._counters.rejection(letter.reason)
        outcome = Outcome(None, "rejected", letter.reason, letter.detail)
        self._shared.receipts.settle(record.payload, outcome)
