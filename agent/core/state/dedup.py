"""A bounded cache of the ids that were seen, at eight bytes each."""

from dataclasses import dataclass, field, replace
from hashlib import blake2b
from typing import NamedTuple, Self

DIGEST_BYTES = 8
_GENERATIONS = 16


def digest(text: str) -> bytes:
    return blake2b(text.encode(), digest_size=DIGEST_BYTES).digest()


class Generation(NamedTuple):
    """Digests that are forgotten together. Copies of a cache share the closed ones."""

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
        for generation in self.closed:  # Every event comes through here, and `any` is slower.
            if key in generation.digests:
                return True
        return key in self.open

    def add(self, key: bytes, now: int) -> None:
        if not self.open:
            self.opened_at = now
        self.open[key] = None
        if len(self.open) * _GENERATIONS >= self.size:
            self._close(now)

    def expire(self, now: int) -> None:
        span = self.hours * 3600
        if self.open and (now - self.opened_at) * _GENERATIONS >= span:
            self._close(now)
        self.closed = tuple(
            generation for generation in self.closed if generation.closed_at + span >= now
        )

    def copy(self) -> Self:
        return replace(self, open=self.open.copy())

    def _close(self, now: int) -> None:
        generations = [*self.closed, Generation(now, b"".join(self.open), frozenset(self.open))]
        while sum(len(generation.digests) for generation in generations[1:]) >= self.size:
            del generations[0]
        self.closed, self.open = tuple(generations), {}
