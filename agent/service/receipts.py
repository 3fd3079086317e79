"""Tells whoever sent an event what became of it, once that is durable."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from agent.core.planning.engine import Outcome

Receipt = asyncio.Future[Outcome]


class Receipts:
    """Matches a record to its sender by its bytes, so a transport carries nothing extra.

    Of several senders of the same bytes, the first is given the first record's outcome.
    """

    def __init__(self) -> None:
        self._waiting: dict[bytes | None, list[Receipt]] = {}
        self._closed = False

    @contextmanager
    def expect(self, payloads: Sequence[bytes]) -> Iterator[list[Receipt]]:
        """Enter this before appending them. A receipt is cancelled if no outcome will come."""
        receipts = [Receipt() for _ in payloads]
        for payload, receipt in zip(payloads, receipts, strict=True):
            if self._closed:
                receipt.cancel()
            else:
                self._waiting.setdefault(payload, []).append(receipt)
        try:
            yield receipts
        finally:
            self._forget(set(payloads), set(receipts))

    def awaited(self, payload: bytes | None) -> bool:
        return bool(self._waiting.get(payload))

    def settle(self, payload: bytes | None, outcome: Outcome | None) -> None:
        """None says that the record is durable, but that this process will not fold it."""
        if waiting := self._waiting.get(payload):
            receipt = waiting.pop(0)
            if outcome is None:
                receipt.cancel()
            else:
                receipt.set_result(outcome)

    def close(self) -> None:
        self._closed = True
        for waiting in self._waiting.values():
            while waiting:
                waiting.pop().cancel()

    def _forget(self, payloads: set[bytes], receipts: set[Receipt]) -> None:
        for payload in payloads:
            if others := [r for r in self._waiting.pop(payload, ()) if r not in receipts]:
                self._waiting[payload] = others
