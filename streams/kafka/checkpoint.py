"""How far the work on one partition has come, though its facilities commit at their own pace."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class PartitionCheckpoint:
    """Which records of one events partition are committed, and where to resume reading.

    Its facilities commit separately, so one offset is not enough. If north has committed up to
    offset 8 and south has not committed its record at 4, `read_offset` is 9 and `uncommitted` is
    `{"south": 4}`. A restart then reads from 4, and delivers only south's records until it reaches
    9.
    """

    read_offset: int = 0
    """Every record before this offset has been processed, apart from those in `uncommitted`."""
    uncommitted: dict[str, int] = field(default_factory=dict)
    """By facility, the offset from which its records are in no snapshot yet."""
    next_offset: int = field(init=False)
    """The next offset to look at. It is behind `read_offset` while catching up after a restart."""
    _last_delivered: dict[str, int] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self.next_offset = self.resume_at

    @property
    def resume_at(self) -> int:
        """Nothing before this offset is needed again."""
        return min(self.uncommitted.values(), default=self.read_offset)

    def needs_processing(self, offset: int, facility: str | None) -> bool:
        """Whether a record is still to be processed.

        `facility` is None if the record names none.
        """
        if offset < self.next_offset:
            return False
        return offset >= self.read_offset or (
            facility in self.uncommitted and offset >= self.uncommitted[facility]
        )

    def mark_delivered(self, facility: str, offset: int) -> None:
        self.uncommitted.setdefault(facility, offset)
        self._last_delivered[facility] = offset

    def mark_committed(self, facility: str, position: int) -> None:
        """The facility's records up to and including `position` go into the next transaction."""
        if facility in self.uncommitted:
            self.uncommitted[facility] = max(self.uncommitted[facility], position + 1)
            self._drop_committed()

    def advance(self, end: int) -> None:
        """Every record before `end` has been looked at."""
        self.next_offset = max(self.next_offset, end)
        self.read_offset = max(self.read_offset, end)
        self._drop_committed()

    def _drop_committed(self) -> None:
        """Forgets facilities with nothing left to commit, so that an idle one does not hold
        `resume_at` back.
        """
        if self.next_offset == self.read_offset:  # Until then, more of its records may yet turn up.
            last = self._last_delivered
            self.uncommitted = {
                name: at for name, at in self.uncommitted.items() if at <= last.get(name, -1)
            }
