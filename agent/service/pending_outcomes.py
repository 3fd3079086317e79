"""Tells whoever sent an event what became of it, once that is durable."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from agent.core.planning.engine import EventOutcome

OutcomeFuture = asyncio.Future[EventOutcome]


class PendingOutcomes:
    """Matches a record to its sender by its bytes, so a transport carries nothing extra.

    Of several senders of the same bytes, the first is given the first record's outcome.
    """

    def __init__(self) -> None:
        self._waiting: dict[bytes | None, list[OutcomeFuture]] = {}
        self._closed = False

    @contextmanager
    def expect(self, payloads: Sequence[bytes]) -> Iterator[list[OutcomeFuture]]:
        """Enter this before appending them. A receipt is cancelled if no outcome will come."""
        futures = [OutcomeFuture() for _ in payloads]
        for payload, future in zip(payloads, futures, strict=True):
            if self._closed:
                future.cancel()
            else:
                self._waiting.setdefault(payload, []).append(future)
        try:
            yield futures
        finally:
            self._forget(set(payloads), set(futures))

    def awaited(self, payload: bytes | None) -> bool:
        return bool(self._waiting.get(payload))

    def settle(self, payload: bytes | None, outcome: EventOutcome | None) -> None:
        """None says that the record is durable, but that this process will not fold it."""
        if waiting := self._waiting.get(payload):
            future = waiting.pop(0)
            if outcome is None:
                future.cancel()
            else:
                future.set_result(outcome)

    def close(self) -> None:
        self._closed = True
        for waiting in self._waiting.values():
            while waiting:
                waiting.pop().cancel()

    def _forget(self, payloads: set[bytes], futures: set[OutcomeFuture]) -> None:
        for payload in payloads:
            if others := [r for r in self._waiting.pop(payload, ()) if r not in futures]:
                self._waiting[payload] = others
