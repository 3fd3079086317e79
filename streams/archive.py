"""What a transport has kept, as an operator looks back at it: Kafka, or the embedded journal."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol


class StoredPlan(NamedTuple):
    facility: str
    version: int
    position: int
    """Of the last record that its facility had taken in."""
    json: bytes


class StoredRecord(NamedTuple):
    position: int
    origin: str
    """As its dead letter gives it, if it has one."""
    payload: bytes


class Archive(Protocol):
    """It only reads, and may do so while the service runs. Finish one reading before the next."""

    def dead_letters(self) -> Iterator[bytes]:
        """Oldest first, up to the last that was there when it began."""

    def plans(self) -> Iterator[StoredPlan]:
        """Each facility's are in the order of their versions."""

    def records_back_from(self, facility: str, position: int) -> Iterator[StoredRecord]:
        """That record of the facility's stream, and then each one before it."""
