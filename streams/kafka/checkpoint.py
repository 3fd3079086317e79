"""How far the work on one partition has come, though its facilities commit at their own pace."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class PartitionCheckpoint:
    read: int = 0
    """Every record before this offset has been dealt with, apart from those owed."""
    owed: dict[str, int] = field(default_factory=dict)
    """By facility, the offset from which its records are in no snapshot yet."""
    next: int = field(init=False)
    """The next offset to look at. It is behind `read` while catching up after a restart."""
    _last_taken: dict[str, int] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self.next = self.resume_at

    @property
    def resume_at(self) -> int:
        """Nothing before this offset is needed again."""
        return min(self.owed.values(), default=self.read)

    def is_due(self, offset: int, facility: str | None) -> bool:
        """Whether a record is still to be dealt with. `facility` is None unless it lives here."""
        if offset < self.next:
            return False
        return offset >= self.read or (facility in self.owed and offset >= self.owed[facility])

    def take(self, facility: str, offset: int) -> None:
        self.owed.setdefault(facility, offset)
        self._last_taken[facility] = offset

    def settle(self, facility: str, position: int) -> None:
        """The facility's records up to and including `position` go into the next transaction."""
        if facility in self.owed:
            self.owed[facility] = max(self.owed[facility], position + 1)
            self._forget_settled()

    def advance(self, end: int) -> None:
        """Every record before `end` has been looked at."""
        self.next = max(self.next, end)
        self.read = max(self.read, end)
        self._forget_settled()

    def _forget_settled(self) -> None:
        """A quiet facility must not hold the partition back."""
        if self.next == self.read:  # Until then, more of its records may yet turn up.
            last = self._last_taken
            self.owed = {name: at for name, at in self.owed.items() if at <= last.get(name, -1)}
