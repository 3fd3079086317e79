"""What the agent needs from whatever carries its events: Kafka, or the embedded journal."""

from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Protocol

from schemas.days import DayEntry
from schemas.events import Event
from schemas.rejection import DeadLetter
from streams.archive import ArchiveOpener


class StreamRecord(NamedTuple):
    """One durable record of a facility's stream, not yet known to be a good event."""

    payload: bytes | None
    origin: str
    position: int
    """Rises along the facility's stream."""
    received: float
    """When it became durable, in seconds since 1970."""


class PublishedPlan(NamedTuple):
    """One version of a facility's plan, serialised."""

    facility: str
    version: int
    json: bytes


@dataclass(frozen=True, slots=True)
class Commit:
    """A facility's results, which are stored all together or not at all."""

    snapshot: bytes
    position: int | None
    """Of the last record that the snapshot includes. None if that has not changed."""
    plan: PublishedPlan | None = None
    dead_letters: Sequence[DeadLetter] = ()
    day_entries: Sequence[DayEntry] = ()
    """Of two with the same date, kind and name, the later stands."""
    first_day_kept: date | None = None
    """The entries of earlier dates are removed. None removes nothing."""


class OwnershipLost(Exception):
    """A commit failed or was fenced. The facility's state in memory must be thrown away."""


class CommitTooLarge(Exception):
    """A commit is over the size limit. None of it was stored, and the facility may commit again."""


class CommitStore(Protocol):
    """Where one facility's results go, for as long as this process owns it."""

    async def commit(self, commit: Commit) -> None:
        """Return once it is durable. Raises `OwnershipLost` or `CommitTooLarge` otherwise."""


class TransportHost(Protocol):
    """The agent, as a transport sees it."""

    @property
    def facilities(self) -> Sequence[str]:
        """The ids of the facilities served."""

    async def assign(self, facility: str, snapshot: bytes | None, store: CommitStore) -> None:
        """This process now owns the facility. Records after the snapshot's position follow."""

    async def deliver(self, facility: str, records: Sequence[StreamRecord]) -> None:
        """Queue records in order. Waits only while the facility's queue is full."""

    async def revoke(self, facility: str) -> None:
        """Stop working on the facility. Nothing is committed for it after this returns."""

    def announce(self, plan: PublishedPlan) -> None:
        """A plan is durable, whichever process made it. Repeats and old versions are ignored."""

    def count_rejection(self, reason: str) -> None:
        """The transport dead-lettered a record that belongs to no facility."""


class Transport(Protocol):
    """Carries events to the agent, and stores what the agent commits."""

    is_local: bool
    """Whether this process also applies every event that it appends."""

    async def run(self, host: TransportHost) -> None:
        """Feed the host until cancelled, then revoke and close. Raises if it cannot go on."""

    async def append(
        self, events: Sequence[Event], dead_letters: Sequence[DeadLetter] = ()
    ) -> None:
        """Return once these are durable: events in their streams, the rest as dead letters."""

    def snapshots(self, facility: str) -> AsyncGenerator[bytes | None, None]:
        """Its last snapshot, or None, and then the newer ones that other processes commit."""

    @property
    def waiting_for(self) -> str | None:
        """None once events can be stored, and the host has been given what was stored before."""

    @property
    def day_record_problem(self) -> str | None:
        """Why day entries are not stored, or why some were left out, and what to do."""

    def archive_opener(self) -> ArchiveOpener:
        """It can be pickled. Ask for one each time, since it knows whether days are recorded."""

    def lag(self) -> dict[str, int]:
        """Records that are durable but not yet committed, by partition or facility."""
