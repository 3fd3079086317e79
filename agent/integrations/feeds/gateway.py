"""What every link needs: a look at a floor, and a way to make events durable.

Events need no knowledge of the floor to be right, since the fold resolves their ids and steps.
The look, which may lag, only makes the answer to the sender more useful.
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
from agent.integrations.feeds.metrics import FeedMetrics, Link
from agent.integrations.feeds.validation import screen
from agent.service.errors import ServiceError
from agent.service.floors import LINGER_SECONDS, Floors
from schemas.events import CaseBooked, CaseEvent, Event
from schemas.facility import Facility
from schemas.rejection import DeadLetter, Rejection

log = logging.getLogger(__name__)

Append = Callable[[Sequence[Event], Sequence[DeadLetter]], Awaitable[None]]
"""Returns once they are durable, or raises `ServiceError`."""

_LOOK_SECONDS = 1.0
_SLOW_LOOK_SECONDS, _REUSE_FACTOR, _LONGEST_REUSE_SECONDS = 0.002, 15, 4
_RECENT_SECONDS, _MAX_RECENT = 60, 20_000


class View(NamedTuple):
    facility: Facility
    state: FloorState | None
    """None if it cannot be had just now."""


class _Recent(NamedTuple):
    until: float
    procedure: str | None


class Gateway:
    def __init__(
        self,
        facilities: Iterable[Facility],
        floors: Floors,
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
        self._slow_looks: dict[str, tuple[View, float]] = {}
        """By facility: a view that took time to get, and until when it serves again."""
        self._latest: dict[str, int] = {}
        """By facility: the latest time of an event taken here, which the floor may not show yet."""
        self._recent: OrderedDict[tuple[str, str], _Recent] = OrderedDict()
        """The ids in events that were taken here, and that the floor may not show yet."""

    async def view(self, facility: str, *, fresh: bool = False) -> View:
        """A floor that is slow to read, as another worker's is, slows few messages down."""
        state, began = None, time.monotonic()
        if (last := self._slow_looks.get(facility)) and began < last[1] and not fresh:
            return last[0]
        with suppress(TimeoutError):
            async with asyncio.timeout(_LOOK_SECONDS):
                state = await self._floors.latest(facility)
        if state is not None:
            self.facilities[facility] = state.facility
        view, now = View(self.facilities[facility], state), time.monotonic()
        if now - began > _SLOW_LOOK_SECONDS:
            reuse = min(_REUSE_FACTOR * (now - began), _LONGEST_REUSE_SECONDS)
            self._slow_looks[facility] = (view, now + reuse)
        return view

    async def keep_in_sight(self) -> None:
        """Runs until cancelled. A floor that nobody has read for a while is slow to find again."""
        while True:
            await asyncio.gather(*map(self._floors.latest, self.facilities))
            await asyncio.sleep(LINGER_SECONDS / 2)

    def now(self, view: View) -> int:
        return (0 if self.on_wall_clock else self._event_clock(view)) or int(time.time())

    def procedure_of(self, view: View, ids: Sequence[str]) -> str | None:
        """None unless one of them names a case."""
        for name in ids:
            if (recent := self._recall(view, name)) and recent.procedure:
                return recent.procedure
            if view.state and (case := find(view.state, name)):
                return case.procedure
        return None

    def is_unbooked(self, view: View, ids: Sequence[str]) -> bool:
        return view.state is not None and self.procedure_of(view, ids) is None

    def has_heard_of(self, view: View, name: str) -> bool:
        """Even if only in an event that waits for its booking."""
        if self._recall(view, name) or self.procedure_of(view, [name]):
            return True
        return bool(view.state and any(name in h.aliases for h in view.state.held_events.values()))

    async def take(self, view: View, drafts: Iterable[dict[str, Any]]) -> None:
        """Returns once all are durable. Raises `Rejection` otherwise."""
        now = self.now(view)
        events = [screen(draft, view.facility, now) for draft in drafts]
        for event in events:
            self.refuse_the_future(view, event.time.timestamp())
        try:
            await self._append(events, ())
        except ServiceError as error:
            log.error("%s: events cannot be stored: %s", view.facility.id, error)
            raise Rejection("unavailable", "it could not be stored; send it again") from None
        for event in events:
            if view.state is not None:  # Or its time was not checked, and the fold may refuse it.
                at = int(event.time.timestamp())
                self._latest[event.facility] = max(at, self._latest.get(event.facility, 0))
            if isinstance(event, CaseEvent):
                self._remember(view, event)

    async def keep_refusal(self, refusal: Rejection, origin: str) -> None:
        """As a dead letter, which has none of the message."""
        letter = DeadLetter(
            reason=refusal.reason,
            detail=refusal.detail,
            origin=origin,
            time=datetime.now(UTC).replace(microsecond=0),
            payload=None,
        )
        with suppress(ServiceError):  # The sender is told all the same, and so is the log.
            await self._append((), [letter])

    def count_refusal(self, link: Link, refusal: Rejection) -> None:
        failed = refusal.reason in ("unavailable", "internal_error")
        self.metrics.count(link, "failed" if failed else "refused")

    def note_refusal(self, link: Link, refusal: Rejection, origin: str) -> None:
        self.count_refusal(link, refusal)
        # A feed may carry every admission of the hospital.
        level = logging.DEBUG if refusal.reason == "unsupported_message" else logging.WARNING
        log.log(level, "%s was refused: %s", origin, refusal)

    def refuse_the_future(self, view: View, at: float) -> None:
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

    def _event_clock(self, view: View) -> int:
        """0 before the first event."""
        return max(view.state.now if view.state else 0, self._latest.get(view.facility.id, 0))

    def _recall(self, view: View, name: str) -> _Recent | None:
        recent = self._recent.get((view.facility.id, name))
        return recent if recent and recent.until > time.monotonic() else None

    def _remember(self, view: View, event: CaseEvent) -> None:
        ids = (event.case, *event.aliases)
        procedure = self.procedure_of(view, ids)
        if isinstance(event, CaseBooked):
            procedure = event.procedure
        for name in ids if procedure else event.aliases:
            key = (view.facility.id, name)
            self._recent[key] = _Recent(time.monotonic() + _RECENT_SECONDS, procedure)
            self._recent.move_to_end(key)
        while len(self._recent) > _MAX_RECENT:
            self._recent.popitem(last=False)
