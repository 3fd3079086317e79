"""What every feed needs: a view of a facility's floor, and a way to store events.

An event is correct without knowledge of the floor, because its ids and steps are resolved when it
is applied. The view may lag, and only makes the answer to the sender more useful.
"""

import asyncio
import logging
import time
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

from agent.core.state import limits
from agent.core.state.cases.store import find
from agent.core.state.model import FloorState
from agent.integrations.feeds.metrics import FeedMetrics, FeedName
from agent.integrations.feeds.validation import validate_event
from agent.service.committed_states import LINGER_SECONDS, CommittedStates
from agent.service.errors import ServiceError
from schemas.events import CaseBooked, CaseEvent, Event
from schemas.facility import Facility
from schemas.rejection import DeadLetter, Rejection

log = logging.getLogger(__name__)

Append = Callable[[Sequence[Event], Sequence[DeadLetter]], Awaitable[None]]
"""Returns once they are durable, or raises `ServiceError`."""

_READ_TIMEOUT_SECONDS = 1.0
_SLOW_READ_SECONDS, _CACHE_FACTOR, _MAX_CACHE_SECONDS = 0.002, 15, 4
_RECENT_SECONDS, _MAX_RECENT = 60, 20_000


class FloorView(NamedTuple):
    """A facility's configuration and, if it could be read, its recent state."""

    facility: Facility
    state: FloorState | None
    """None if it cannot be had just now."""


class _RecentId(NamedTuple):
    until: float
    procedure: str | None


class Gateway:
    """The feeds' access to the service: it reads floors, and validates and stores events."""

    def __init__(
        self,
        facilities: Iterable[Facility],
        floors: CommittedStates,
        append: Append,
        metrics: FeedMetrics,
        on_wall_clock: bool,
    ) -> None:
        self.facilities = {facility.id: facility for facility in facilities}
        """Each as it was last seen to be configured."""
        self.metrics = metrics
        self.on_wall_clock = on_wall_clock
        self._floors = floors
        self._append = append
        self._cached_views: dict[str, tuple[FloorView, float]] = {}
        """By facility: a view that was slow to read, and when it expires."""
        self._latest_event_times: dict[str, int] = {}
        """By facility: the time of the latest event submitted here.

        The floor may not show it yet.
        """
        self._recent_ids: OrderedDict[tuple[str, str], _RecentId] = OrderedDict()
        """The case ids and aliases in events submitted here, which the floor may not show yet."""

    async def view(self, facility: str, *, fresh: bool = False) -> FloorView:
        """The facility's floor. A view that was slow to read is cached briefly, unless `fresh`.

        Reading a floor that another worker owns is slow, and must not delay every message.
        """
        state, began = None, time.monotonic()
        if (last := self._cached_views.get(facility)) and began < last[1] and not fresh:
            return last[0]
        with suppress(TimeoutError):
            async with asyncio.timeout(_READ_TIMEOUT_SECONDS):
                state = await self._floors.latest(facility)
        if state is not None:
            self.facilities[facility] = state.facility
        view, now = FloorView(self.facilities[facility], state), time.monotonic()
        if now - began > _SLOW_READ_SECONDS:
            reuse = min(_CACHE_FACTOR * (now - began), _MAX_CACHE_SECONDS)
            self._cached_views[facility] = (view, now + reuse)
        return view

    async def keep_views_warm(self) -> None:
        """Runs until cancelled. A floor that nobody has read for a while is slow to find again."""
        while True:
            await asyncio.gather(*map(self._floors.latest, self.facilities))
            await asyncio.sleep(LINGER_SECONDS / 2)

    def now(self, view: FloorView) -> int:
        return (0 if self.on_wall_clock else self._event_clock(view)) or int(time.time())

    def procedure_of(self, view: FloorView, ids: Sequence[str]) -> str | None:
        """The procedure of the case that has one of these ids, or None if there is no such case."""
        for name in ids:
            if (recent := self._recall(view, name)) and recent.procedure:
                return recent.procedure
            if view.state and (case := find(view.state, name)):
                return case.procedure
        return None

    def is_unbooked(self, view: FloorView, ids: Sequence[str]) -> bool:
        return view.state is not None and self.procedure_of(view, ids) is None

    def knows_id(self, view: FloorView, name: str) -> bool:
        """Whether a case has this id, or an event that is held until its case is booked."""
        if self._recall(view, name) or self.procedure_of(view, [name]):
            return True
        return bool(view.state and any(name in h.aliases for h in view.state.held_events.values()))

    async def submit(self, view: FloorView, drafts: Iterable[dict[str, Any]], sent_by: str) -> None:
        """Returns once all are durable. Raises `Rejection` otherwise."""
        now = self.now(view)
        events = [
            validate_event(draft | {"sent_by": sent_by}, view.facility, now) for draft in drafts
        ]
        for event in events:
            self.reject_future_time(view, event.time.timestamp())
        try:
            await self._append(events, ())
        except ServiceError as error:
            log.error("%s: events cannot be stored: %s", view.facility.id, error)
            raise Rejection("unavailable", "it could not be stored; send it again") from None
        for event in events:
            # Without a state the time was not checked, and the event may yet be rejected.
            if view.state is not None:
                at = int(event.time.timestamp())
                self._latest_event_times[event.facility] = max(
                    at, self._latest_event_times.get(event.facility, 0)
                )
            if isinstance(event, CaseEvent):
                self._remember(view, event)

    async def store_dead_letter(self, rejection: Rejection, origin: str) -> None:
        """Stores the rejection without a payload, since the message may identify a patient."""
        letter = DeadLetter(
            reason=rejection.reason,
            detail=rejection.detail,
            origin=origin,
            time=datetime.now(UTC).replace(microsecond=0),
            payload=None,
        )
        with suppress(ServiceError):  # The sender and the log still get the rejection.
            await self._append((), [letter])

    def count_rejection(self, feed: FeedName, rejection: Rejection) -> None:
        failed = rejection.reason in ("unavailable", "internal_error")
        self.metrics.count(feed, "failed" if failed else "refused")

    def report_rejection(self, feed: FeedName, rejection: Rejection, origin: str) -> None:
        self.count_rejection(feed, rejection)
        # Unsupported messages are routine: a feed may carry every admission of the hospital.
        level = logging.DEBUG if rejection.reason == "unsupported_message" else logging.WARNING
        log.log(level, "%s was refused: %s", origin, rejection)

    def reject_future_time(self, view: FloorView, at: float) -> None:
        ahead = at - self.now(view)
        if self.on_wall_clock and ahead > limits.MAX_AHEAD_OF_WALL:
            why = f"its time is {ahead / 60:.0f} minutes ahead; check its clock and zone"
            raise Rejection("future_time", why)
        if (
            not self.on_wall_clock
            and view.state
            and self._event_clock(view)
            and ahead > limits.MAX_JUMP
        ):
            days = limits.MAX_JUMP // limits.DAY
            raise Rejection("future_time", f"its time is over {days} days after the latest event")

    def _event_clock(self, view: FloorView) -> int:
        """0 before the first event."""
        return max(
            view.state.now if view.state else 0, self._latest_event_times.get(view.facility.id, 0)
        )

    def _recall(self, view: FloorView, name: str) -> _RecentId | None:
        recent = self._recent_ids.get((view.facility.id, name))
        return recent if recent and recent.until > time.monotonic() else None

    def _remember(self, view: FloorView, event: CaseEvent) -> None:
        ids = (event.case, *event.aliases)
        procedure = self.procedure_of(view, ids)
        if isinstance(event, CaseBooked):
            procedure = event.procedure
        for name in ids if procedure else event.aliases:
            key = (view.facility.id, name)
            self._recent_ids[key] = _RecentId(time.monotonic() + _RECENT_SECONDS, procedure)
            self._recent_ids.move_to_end(key)
        while len(self._recent_ids) > _MAX_RECENT:
            self._recent_ids.popitem(last=False)
