"""A bounded memory of ids, at eight bytes each."""

from dataclasses import dataclass, field, replace
from hashlib import blake2b
from typing import NamedTuple, Self

DIGEST_BYTES = 8
_BLOCKS = 16


def digest(text: str) -> bytes:
    return blake2b(text.encode(), digest_size=DIGEST_BYTES).digest()


class Generation(NamedTuple):
    """Digests that are forgotten together. Copies of a memory share their closed blocks."""

    closed_at: int
    packed: bytes
    digests: frozenset[bytes]


def unpack(packed: bytes) -> list[bytes]:
    return [packed[i : i + DIGEST_BYTES] for i in range(0, len(packed), DIGEST_BYTES)]


@dataclass(slots=True)
class DedupCache:
    """Keeps an id for at least `hours`, unless `size` newer ones come first."""

    size: int
    hours: int
    closed: tuple[Generation, ...] = ()
    open: dict[bytes, None] = field(default_factory=dict)
    opened_at: int = 0

    def __contains__(self, key: bytes) -> bool:
        for block in self.closed:  # Every event comes through here, and `any` is slower.
            if key in block.digests:
                return True
        return key in self.open

    def add(self, key: bytes, now: int) -> None:
        if not self.open:
            self.opened_at = now
        self.open[key] = None
        if len(self.open) * _BLOCKS >= self.size:
            self._close(now)

    def expire(self, now: int) -> None:
        span = self.hours * 3600
        if self.open and (now - self.opened_at) * _BLOCKS >= span:
            self._close(now)
        self.closed = tuple(block for block in self.closed if block.closed_at + span >= now)

    def copy(self) -> Self:
        return replace(self, open=self.open.copy())

    def _close(self, now: int) -> None:
        blocks = [*self.closed, Generation(now, b"".join(self.open), frozenset(self.open))]
        while sum(len(block.digests) for block in blocks[1:]) >= self.size:
            del blocks[0]
        self.closed, self.open = tuple(blocks), {}
