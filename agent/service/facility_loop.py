"""One facility's loop: fold a burst of events, repair, commit, announce, then search."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from agent.core.days.retention import first_day_kept
from agent.core.planning.engine import Engine, EventOutcome, Proposal
from agent.core.state.model import FloorState
from agent.service.committed_states import CommittedStates
from agent.service.inbox import Inbox
from agent.service.latest_plans import LatestPlans
from agent.service.metrics.counters import FacilityCounters
from agent.service.pacing import Pacer
from agent.service.pending_outcomes import PendingOutcomes
from agent.service.search_pool import RunningSearch, SearchPool
from agent.service.settings import ServiceSettings
from schemas.facility import Facility
from schemas.rejection import Rejection
from streams.dead_letters import dead_letter
from streams.transport import (
    Commit,
    CommitStore,
    CommitTooLarge,
    OwnershipLost,
    PublishedPlan,
    StreamRecord,
)

log = logging.getLogger(__name__)

_TIME_SLICE_SECONDS = 0.002


@dataclass(frozen=True)
class SharedComponents:
    """What all the facility loops of a process share."""

    settings: ServiceSettings
    plans: LatestPlans
    committed_states: CommittedStates
    pending_outcomes: PendingOutcomes
    searches: SearchPool
    pacer: Pacer


class FacilityLoop:
    """Feeds one facility's records to its engine, commits the results, and starts searches."""

    def __init__(
        self,
        facility: Facility,
        snapshot: bytes | None,
        store: CommitStore,
        counters: FacilityCounters,
        shared: SharedComponents,
    ) -> None:
        self._facility = facility
        self._snapshot = snapshot
        self._store = store
        self._counters = counters
        self._shared = shared
        self._inbox = Inbox()
        self._wake = asyncio.Event()
        self._sender_waiting = asyncio.Event()
        self._folding: StreamRecord | None = None
        self._search: RunningSearch | None = None
        self._version: int | None = None
        self._assigned_at = time.time()
        self._next_tick = self._next_burst = 0.0
        self._started = self._ended = self._repaired = False
        self._restore()

    @property
    def state(self) -> FloorState:
        return self._engine.state

    @property
    def recovered(self) -> bool:
        """Whether it has run once, and has committed all that came before it was assigned."""
        return self._started and not self._inbox.holds_older_than(self._assigned_at)

    async def deliver(self, records: Sequence[StreamRecord]) -> None:
        await self._inbox.put(records)
        self._wake.set()
        if any(self._shared.pending_outcomes.awaited(record.payload) for record in records):
            self._sender_waiting.set()
        if self._ended:
            self._abandon()

    def stop(self) -> None:
        """`run` returns once the burst in hand is committed."""
        self._inbox.close()
        self._wake.set()
        self._sender_waiting.set()

    async def run(self) -> None:
        try:
            while not self._inbox.closed:
                self._wake.clear()
                self._sender_waiting.clear()
                with self._shared.pacer.busy():
                    await self._step(self._inbox.take_all())
                    self._inbox.done()
                    self._started = True
                    await self._rest()
                # While every burst changes the plan, a search would only be cancelled.
                if self._inbox.empty or not self._repaired:
                    self._start_search()
                await self._sleep()
        finally:
            self._ended = True
            self._inbox.close()
            self._cancel_search()
            self._abandon()

    def _abandon(self) -> None:
        for record in self._inbox.abandon():
            self._shared.pending_outcomes.settle(record.payload, None)

    async def _rest(self) -> None:
        """Let events gather, unless a sender is waiting to hear what became of one."""
        if (seconds := self._next_burst - time.monotonic()) > 0:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._sender_waiting.wait()

    async def _sleep(self) -> None:
        wall = self._shared.settings.on_wall_clock
        with suppress(TimeoutError):
            async with asyncio.timeout(self._next_tick - time.monotonic() if wall else None):
                await self._wake.wait()

    async def _step(self, records: Sequence[StreamRecord]) -> None:
        try:
            outcomes = await self._fold(records)
            began = time.thread_time()
            self._plan()
            if commit := self._next_commit(records):
                worked = time.thread_time() - began
                self._next_burst = time.monotonic() + self._shared.pacer.interval(worked)
                await self._commit(commit, records)
        except OwnershipLost:
            raise
        except Exception as error:
            log.exception("%s: going back to the last commit after a fault", self._facility.id)
            await self._recover(records, error)
            return
        for record, outcome in zip(records, outcomes, strict=True):
            self._shared.pending_outcomes.settle(record.payload, outcome)

    async def _fold(self, records: Sequence[StreamRecord]) -> list[EventOutcome]:
        outcomes, slice_ends = [], time.monotonic() + _TIME_SLICE_SECONDS
        for record in records:
            self._folding = record
            outcomes.append(self._engine.take(record.payload, record.origin, raise_bugs=True))
            self._folding = None
            if self._engine.stale:
                self._cancel_search()
            if time.monotonic() > slice_ends:
                await asyncio.sleep(0)  # A flood here must not stall the other facilities.
                slice_ends = time.monotonic() + _TIME_SLICE_SECONDS
        return outcomes

    def _plan(self) -> None:
        if time.monotonic() >= self._next_tick or self._engine.stale:
            self._next_tick = time.monotonic() + self._shared.settings.tick_seconds
            self._engine.tick()
        self._repaired = self._engine.stale
        if self._engine.stale:
            self._cancel_search()
            self._engine.repair()
        elif self._search is not None and self._search.result.done():
            finished, self._search = self._search, None
            self._engine.adopt(finished.search, finished.result.result())

    def _next_commit(self, records: Sequence[StreamRecord]) -> Commit | None:
        plan, letters = self._unpublished_plan(), self._engine.drain_dead_letters()
        # A changed facility file may leave the plan as it was, and must be stored all the same.
        reconfigured = self._repaired and not self._started
        if not (records or plan or letters or reconfigured):
            return None
        position = records[-1].position if records else None
        entries = self._engine.drain_day_entries()
        first = first_day_kept(self.state, time.time(), self._shared.settings.keep_days)
        return Commit(self._engine.snapshot(), position, plan, letters, entries, first)

    async def _commit(self, commit: Commit, records: Sequence[StreamRecord]) -> None:
        await self._store.commit(commit)
        self._snapshot = commit.snapshot
        self._shared.committed_states.committed(self._facility.id, self.state, commit.snapshot)
        if commit.plan is not None:
            self._version = commit.plan.version
            self._shared.plans.announce(commit.plan)
        self._counters.committed(records)

    def _unpublished_plan(self) -> PublishedPlan | None:
        plan = self._engine.plan
        if plan is None or plan.version == self._version:
            return None
        return PublishedPlan(plan.facility, plan.version, plan.to_json().encode())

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
        self._engine = Engine(
            self._facility, self._snapshot, clock=clock, observer=self._counters, records=True
        )
        self._version = self._engine.plan.version if self._engine.plan else None

    async def _recover(self, records: Sequence[StreamRecord], error: Exception) -> None:
        """Bisect the burst until the record that causes the fault is alone, and dead-letter it."""
        self._restore()
        if len(records) > 1:
            await self._step(records[: len(records) // 2])
            await self._step(records[len(records) // 2 :])
        elif records:
            await self._dead_letter(records[0], error)

    async def _dead_letter(self, record: StreamRecord, error: Exception) -> None:
        if isinstance(error, CommitTooLarge):
            why = Rejection("too_large", f"with this event, {error}")
        else:
            detail = f"Slotwise failed on this event with {type(error).__name__}; see its log"
            why = Rejection("internal_error", detail)
        letter = dead_letter(why, record.payload, record.origin)
        snapshot = self._snapshot or self._engine.snapshot()
        await self._store.commit(Commit(snapshot, record.position, None, [letter]))
        self._counters.rejection(letter.reason)
        outcome = EventOutcome(None, "rejected", letter.reason, letter.detail)
        self._shared.pending_outcomes.settle(record.payload, outcome)
