"""What a transport has kept, as an operator looks back at it: Kafka, or the embedded journal."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol


class KeptPlan(NamedTuple):
    facility: str
    version: int
    position: int
    """Of the last record that its facility had taken in."""
    json: bytes


class History(Protocol):
    """It only reads, and may do so while the service runs."""

    def dead_letters(self) -> Iterator[bytes]:
        """Oldest first, up to the last that was there when it began."""

    def plans(self) -> Iterator[KeptPlan]:
        """Each facility's are in the order of their versions."""

    def events_back_from(self, facility: str, position: int) -> Iterator[tuple[int, bytes]]:
        """The position and payload of that record, and then of each one before it."""
