"""Posts numbered lines of JSON, in order."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from queue import Queue
from typing import NamedTuple

from schemas.parsing import parse_json
from schemas.rejection import Rejection
from streams.http_client.connection import ClientError, ErrorResponse, ServiceClient

_BATCH_LINES = 1000
_BATCH_BYTES = 2**20

Line = tuple[int, bytes]


class LineResult(NamedTuple):
    """The service's answer for one line of events."""

    line: int
    status: str
    reason: str | None = None
    detail: str | None = None


def send_lines(service: ServiceClient | str, lines: Iterable[Line]) -> Iterator[LineResult]:
    """Posts the lines and yields the result of each.

    Lines that are already available share a request. No line waits for a later one.
    """
    connection = ServiceClient.to(service)
    for burst in bursts(lines):
        for batch, body in _requests(burst):
            yield from _post(connection, batch, body)


def bursts(lines: Iterable[Line]) -> Iterator[list[Line]]:
    """Read ahead on a thread, since the next line of a pipe may be hours away."""
    ahead: Queue[Line | Exception | None] = Queue(_BATCH_LINES)
    threading.Thread(target=_read_ahead, args=(lines, ahead), daemon=True).start()
    burst: list[Line] = []
    while isinstance(item := ahead.get(), tuple):
        burst.append(item)
        if ahead.empty() or len(burst) == _BATCH_LINES:
            yield burst
            burst = []
    if burst:
        yield burst
    if item is not None:
        raise item


def _read_ahead(lines: Iterable[Line], ahead: Queue[Line | Exception | None]) -> None:
    try:
        for line in lines:
            ahead.put(line)
    except Exception as error:
        ahead.put(error)
    else:
        ahead.put(None)


def _requests(lines: Sequence[Line]) -> Iterator[tuple[list[Line], bytes]]:
    """A line that is not JSON goes alone: it becomes a dead letter, and spoils no array."""
    batch: list[Line] = []
    size = 0
    for line in lines:
        broken = not _is_json(line[1])
        if batch and (broken or size + len(line[1]) > _BATCH_BYTES):
            yield batch, _array(batch)
            batch, size = [], 0
        if broken:
            yield [line], line[1]
        else:
            batch.append(line)
            size += len(line[1])
    if batch:
        yield batch, _array(batch)


def _is_json(text: bytes) -> bool:
    """Both alone and in an array, where it is nested one deeper."""
    try:
        parse_json(text)
        parse_json(b"[%b]" % text)
    except Rejection:
        return False
    return True


def _array(batch: Sequence[Line]) -> bytes:
    return b"[%b]" % b",".join(text for _, text in batch)


def _post(connection: ServiceClient, batch: Sequence[Line], body: bytes) -> Iterator[LineResult]:
    try:
        results = connection.ask("/v1/events", "results", body)
    except ClientError as error:
        answer = error.answer if isinstance(error, ErrorResponse) else {}
        if "results" in answer:
            results = answer["results"]
        elif answer.get("error") == "too_large":  # Only a line that goes alone is that long.
            results = [{"status": "rejected", "reason": "too_large", "detail": str(error)}]
        else:
            raise ClientError(f"{error}. Line {batch[0][0]} and later are not confirmed") from error
    for (number, _), result in zip(batch, results, strict=False):
        yield LineResult(number, result["status"], result.get("reason"), result.get("detail"))
