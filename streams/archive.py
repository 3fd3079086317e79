"""Read-only access to what a transport has stored: Kafka's topics, or the embedded journal."""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager
from datetime import date
from typing import NamedTuple, Protocol

from schemas.days import DayEntry, EntryKind


class StoredPlan(NamedTuple):
    """A published plan, with its place in its facility's stream."""

    facility: str
    version: int
    position: int
    """The position of the last record that was applied before the plan."""
    json: bytes


class StoredRecord(NamedTuple):
    """A record of a facility's stream, as it was stored."""

    position: int
    origin: str
    """Where it came from, written as in a dead letter's `origin`."""
    payload: bytes


class NoDayRecord(Exception):
    """This store keeps no record of the days. The message says why, and what to do."""


class Archive(Protocol):
    """Reads stored plans, records and dead letters, also while the service runs.

    Finish with one iterator before starting the next.
    """

    def dead_letters(self) -> Iterator[bytes]:
        """Oldest first, up to the last that was there when it began."""

    def plans(self) -> Iterator[StoredPlan]:
        """Each facility's are in the order of their versions."""

    def records_back_from(self, facility: str, position: int) -> Iterator[StoredRecord]:
        """That record of the facility's stream, and then each one before it."""

    def day_entries(
        self, facility: str, first: date, last: date, kinds: Collection[EntryKind]
    ) -> Iterator[DayEntry]:
        """Those that stand, of these dates and the ones between, in any order.

        Raises `NoDayRecord`.
        """

    def recorded_facilities(self) -> list[str]:
        """Those that have day entries, in order. Raises `NoDayRecord`."""


ArchiveOpener = Callable[[], AbstractContextManager[Archive]]
