"""The last committed state of each facility, for the board, what-if and other readers.

A facility's loop in this process hands over each state as it commits it. For a facility that
another worker owns, the snapshots are followed, but only while somebody reads, and one is decoded
only if somebody asks for it.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable, Iterator
from contextlib import aclosing, contextmanager, suppress

from agent.core.state.model import FloorState
from agent.core.state.snapshot import SnapshotError, dump, load
from schemas.facility import Facility

log = logging.getLogger(__name__)

Snapshots = Callable[[str], AsyncGenerator[bytes | None, None]]
"""As `Transport.snapshots`."""

FIRST_READ_SECONDS = 10.0
LINGER_SECONDS = 30.0
"""How long snapshots are still followed after the last reader, since another often comes."""


class CommittedStates:
    """The last committed state of each facility, wherever it is planned.

    Readers share each state, so one that would change it takes a `copy()` first.
    """

    def __init__(self, facilities: Iterable[Facility], snapshots: Snapshots) -> None:
        self._sources = {facility.id: _StateSource(facility, snapshots) for facility in facilities}

    async def latest(self, facility: str) -> FloorState | None:
        """None if it cannot be had just now. Before any event, the floor is empty and `now` 0."""
        commit = await self._commit(facility)
        return None if commit is None else await commit.state()

    async def snapshot(self, facility: str) -> bytes | None:
        """The same as `latest`, for `agent.core.state.snapshot.load`."""
        commit = await self._commit(facility)
        return None if commit is None else commit.snapshot()

    async def follow(self, facility: str) -> AsyncIterator[FloorState]:
        """The latest state and then each newer one, until shutdown. A slow reader skips some."""
        if (source := self._sources.get(facility)) is None:
            return
        commit, last_version = None, 0
        with source.reading():
            while (commit := await source.other_than(commit)) is not None:
                state = await commit.state()
                # Just after a facility has left this worker, the brokers may be a commit behind.
                if state is not None and (version := _version(state)) >= last_version:
                    last_version = version
                    yield state

    def committed(self, facility: str, state: FloorState, snapshot: bytes | None = None) -> None:
        """Called by the facility's loop, which is then the only source until `released`."""
        self._sources[facility].own(_CommittedState(state.copy(), snapshot))

    def released(self, facility: str) -> None:
        self._sources[facility].release()

    def close(self) -> None:
        for source in self._sources.values():
            source.close()

    async def wait_closed(self) -> None:
        if followers := [task for source in self._sources.values() for task in source.tasks]:
            await asyncio.wait(followers)

    async def _commit(self, facility: str) -> "_CommittedState | None":
        if source := self._sources.get(facility):
            with source.reading(), suppress(TimeoutError):
                async with asyncio.timeout(FIRST_READ_SECONDS):
                    return await source.other_than(None)
        return None


class _CommittedState:
    """A state or its snapshot. The other is made from it when first asked for."""

    def __init__(self, state: FloorState | None, snapshot: bytes | None) -> None:
        self._state, self._snapshot = state, snapshot
        self._decoding: asyncio.Future[FloorState | None] | None = None

    async def state(self) -> FloorState | None:
        if self._state is not None:
            return self._state
        if self._decoding is None:
            loop = asyncio.get_running_loop()
            self._decoding = loop.run_in_executor(None, _decode, self.snapshot())
        return await asyncio.shield(self._decoding)

    def snapshot(self) -> bytes:
        if self._snapshot is None:
            assert self._state is not None
            self._snapshot = dump(self._state)
        return self._snapshot


class _StateSource:
    """One facility's latest commit, from its loop here or else from the stored snapshots."""

    def __init__(self, facility: Facility, snapshots: Snapshots) -> None:
        self.tasks: set[asyncio.Task[None]] = set()
        self._facility, self._snapshots = facility, snapshots
        self._commit: _CommittedState | None = None
        self._changed = asyncio.Event()
        self._follower: asyncio.Task[None] | None = None
        self._linger: asyncio.TimerHandle | None = None
        self._readers = 0
        self._owned = self._closed = False

    @contextmanager
    def reading(self) -> Iterator[None]:
        self._readers += 1
        self._start_following()
        try:
            yield
        finally:
            self._readers -= 1
            if not self._readers and self._follower is not None:
                loop = self._follower.get_loop()
                self._linger = loop.call_later(LINGER_SECONDS, self._stop_following)

    async def other_than(self, known: _CommittedState | None) -> _CommittedState | None:
        """Waits for one. None once the service is closing."""
        while not self._closed:
            if self._commit is not None and self._commit is not known:
                return self._commit
            await self._changed.wait()
        return None

    def own(self, commit: _CommittedState) -> None:
        self._owned = True
        self._stop_following()
        self._publish(commit)

    def release(self) -> None:
        if self._owned:
            self._owned, self._commit = False, None
            if self._readers:
                self._start_following()

    def close(self) -> None:
        self._closed = True
        self._stop_following()
        self._changed.set()

    def _publish(self, commit: _CommittedState) -> None:
        self._commit = commit
        self._changed.set()
        self._changed.clear()

    def _start_following(self) -> None:
        self._stop_lingering()
        if self._follower is None and not (self._owned or self._closed):
            self._follower = asyncio.create_task(self._follow())
            self.tasks.add(self._follower)
            self._follower.add_done_callback(self.tasks.discard)

    def _stop_following(self) -> None:
        self._stop_lingering()
        if self._follower is not None:
            self._follower.cancel()
            self._follower = self._commit = None

    def _stop_lingering(self) -> None:
        if self._linger is not None:
            self._linger.cancel()
            self._linger = None

    async def _follow(self) -> None:
        try:
            async with aclosing(self._snapshots(self._facility.id)) as snapshots:
                async for snapshot in snapshots:
                    self._publish(
                        _CommittedState(None if snapshot else FloorState(self._facility), snapshot)
                    )
        except Exception as error:
            log.error("%s: its snapshots cannot be followed: %s", self._facility.id, error)
            if self._follower is asyncio.current_task():
                self._follower = self._commit = None  # The next reader tries again.


def _decode(snapshot: bytes) -> FloorState | None:
    try:
        return load(snapshot)
    except SnapshotError as error:
        log.warning("a floor cannot be shown: %s", error)
        return None


def _version(state: FloorState) -> int:
    return state.plan.version if state.plan else 0
