"""Follows the plan streams of a service, across its restarts."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator
from http.client import HTTPException
from queue import Queue
from urllib.parse import quote

from streams.http_client.connection import RETRY_SECONDS, ClientError, ServiceClient, Unreachable

log = logging.getLogger(__name__)

_MAX_BACKOFF_SECONDS = 4


def follow_plans(service: ServiceClient | str, facility: str | None = None) -> Iterator[bytes]:
    """The JSON of the latest plan and of each new one, for one facility or all, for ever."""
    connection = ServiceClient.to(service)
    served = [entry["id"] for entry in connection.ask("/v1/facilities", "facilities")]
    if facility is not None and facility not in served:
        raise ClientError(f"{connection.url} serves {', '.join(served)}, and not {facility!r}")
    plans: Queue[bytes | Exception] = Queue(maxsize=1)
    for name in served if facility is None else [facility]:
        threading.Thread(target=_forward_plans, args=(connection, name, plans), daemon=True).start()
    while isinstance(plan := plans.get(), bytes):
        yield plan
    raise plan


def _forward_plans(
    connection: ServiceClient, facility: str, plans: Queue[bytes | Exception]
) -> None:
    last = None
    try:
        for plan in _reconnecting(connection, facility):
            if plan != last:  # Each new connection starts with the current plan.
                plans.put(last := plan)
    except Exception as error:
        plans.put(error)


def _reconnecting(connection: ServiceClient, facility: str) -> Iterator[bytes]:
    path = f"/v1/facilities/{quote(facility, safe='')}/plan/stream"
    backoff = RETRY_SECONDS
    while True:
        why = "the service ended the stream"
        try:
            with connection.open(path) as response:
                backoff = RETRY_SECONDS
                yield from _data(response)
        except (Unreachable, OSError, HTTPException) as error:
            why = str(error)
        if backoff == RETRY_SECONDS:
            log.warning("%s: %s; reconnecting", facility, why)
        time.sleep(backoff)
        backoff = min(2 * backoff, _MAX_BACKOFF_SECONDS)


def _data(lines: Iterable[bytes]) -> Iterator[bytes]:
    """An event counts only at the blank line that ends it, so one that was cut off is dropped."""
    data = None
    for line in lines:
        if line.startswith(b"data:"):
            data = line.removeprefix(b"data:").strip()
        elif data is not None and not line.strip():
            yield data
            data = None
