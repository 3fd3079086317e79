"""The way in for events from any listener: screen them, make them durable, say what came of it."""

import asyncio
import json
import time
from collections.abc import Sequence
from datetime import timedelta, timezone
from typing import Any, Literal, NamedTuple

from agent.core.state.limits import MAX_AHEAD_OF_WALL
from agent.service.errors import ServiceError
from agent.service.host import AgentHost
from agent.service.pending_outcomes import OutcomeFuture
from agent.service.settings import ServiceSettings
from schemas.events import Event
from schemas.parsing import check_size, event_json, sized_event
from schemas.rejection import DeadLetter, Rejection
from streams.dead_letters import dead_letter
from streams.transport import Transport

FOLD_WAIT_SECONDS = 20.0
_APPEND_SECONDS = 30
_MAX_STORED_LENGTH = 65_536
_SCREENED_PER_YIELD = 200
_EARLIEST_ZONE = timezone(timedelta(hours=14))

IntakeStatus = Literal["accepted", "duplicate", "held", "rejected", "queued"]


class IntakeResult(NamedTuple):
    """What became of one submitted event, as its sender is told."""

    id: str | None
    status: IntakeStatus
    """`queued` is durable, but not yet known to be any of the others."""
    reason: str | None = None
    detail: str | None = None


class Intake:
    """Screens events, appends them to the transport, and reports what became of each.

    Its methods raise `ServiceError` if what they were given may not be durable.
    """

    def __init__(self, host: AgentHost, transport: Transport, settings: ServiceSettings) -> None:
        self._host = host
        self._transport = transport
        self._settings = settings
        self._facilities = frozenset(host.facilities)

    async def submit(self, items: Sequence[Any], origin: str) -> list[IntakeResult]:
        """Take in decoded JSON values, and give a result for each."""
        events: list[Event] = []
        letters: dict[int, DeadLetter] = {}
        for index, item in enumerate(items):
            try:
                events.append(self._screen(item))
            except Rejection as rejection:
                where = f"{origin} [{index}]" if len(items) > 1 else origin
                payload = json.dumps(item, ensure_ascii=False).encode(errors="backslashreplace")
                letters[index] = _dead_letter(rejection, where, payload)
            if (index + 1) % _SCREENED_PER_YIELD == 0:
                await asyncio.sleep(0)
        results = iter(await self._take_in(events, list(letters.values())))
        return [
            _rejected(_id_of(item), letters[index]) if index in letters else next(results)
            for index, item in enumerate(items)
        ]

    async def reject(self, payload: bytes, rejection: Rejection, origin: str) -> IntakeResult:
        """Store a dead letter for a payload that a listener could not decode."""
        letter = _dead_letter(rejection, origin, payload)
        await self.append([], [letter])
        return _rejected(None, letter)

    def _screen(self, item: Any) -> Event:
        """Refuse what is wrong whatever the state of the floor."""
        event = sized_event(item)
        if event.facility not in self._facilities:
            raise Rejection("unknown_facility", f"no facility {event.facility!r} is served here")
        # Only the state knows the time zone, so a local time gets the benefit of the doubt.
        moment = event.time if event.time.tzinfo else event.time.replace(tzinfo=_EARLIEST_ZONE)
        ahead = moment.timestamp() - time.time()
        if self._settings.on_wall_clock and ahead > MAX_AHEAD_OF_WALL:
            detail = f"time: {event.time.isoformat()} is more than five minutes in the future"
            raise Rejection("future_time", detail)
        check_size(len(event_json(event).encode()))  # Filled-in defaults can enlarge it.
        return event

    async def _take_in(self, events: list[Event], letters: list[DeadLetter]) -> list[IntakeResult]:
        if not self._transport.is_local or not events:  # Another process may do the fold.
            await self.append(events, letters)
            return [IntakeResult(event.id, "queued") for event in events]
        payloads = [event_json(event).encode() for event in events]
        with self._host.pending_outcomes.expect(payloads) as futures:
            await self.append(events, letters)
            await asyncio.wait(futures, timeout=FOLD_WAIT_SECONDS)
        return [_result(event, future) for event, future in zip(events, futures, strict=True)]

    async def append(self, events: Sequence[Event], letters: Sequence[DeadLetter] = ()) -> None:
        """Return once these are durable, without screening them or waiting for the fold."""
        try:
            async with asyncio.timeout(_APPEND_SECONDS):
                await self._transport.append(events, letters)
        except Exception as error:
            raise ServiceError(str(error) or type(error).__name__) from error
        for letter in letters:
            self._host.count_rejection(letter.reason)


def _result(event: Event, future: OutcomeFuture) -> IntakeResult:
    if future.cancelled() or not future.done():
        return IntakeResult(event.id, "queued")
    outcome = future.result()
    return IntakeResult(event.id, outcome.status, outcome.reason, outcome.detail)


def _rejected(event_id: str | None, letter: DeadLetter) -> IntakeResult:
    return IntakeResult(event_id, "rejected", letter.reason, letter.detail)


def _id_of(item: Any) -> str | None:
    given = item.get("id") if isinstance(item, dict) else None
    return str(given) if type(given) in (str, int) else None


def _dead_letter(rejection: Rejection, origin: str, payload: bytes) -> DeadLetter:
    whole = dead_letter(rejection, payload, origin)
    cut = {
        "detail": whole.detail[:_MAX_STORED_LENGTH],
        "payload": (whole.payload or "")[:_MAX_STORED_LENGTH],
    }
    return whole.model_copy(update=cut)
