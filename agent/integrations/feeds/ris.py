"""Tells the RIS of moved starts with SIU^S13, until it acknowledges them.

A start is recorded before it is sent, so that its echo is known for one however fast it comes,
and again once it is acknowledged, so that a restart neither loses nor repeats it.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import NamedTuple

from agent.core.state.dedup import digest
from agent.core.state.model import FloorState
from agent.integrations.feeds.gateway import Gateway, View
from agent.integrations.feeds.internal_errors import internal_error
from agent.integrations.feeds.reschedules import Owed, owed
from agent.integrations.feeds.settings import FeedSettings
from agent.integrations.feeds.validation import draft
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from streams.hl7.client import ACCEPTED, Sender, connect
from streams.hl7.settings import Hl7Settings
from streams.hl7.writing import Move, rescheduling

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.5
FIRST_RETRY_SECONDS = 1.0
_SLOWEST_RECONNECT_SECONDS, _SLOWEST_RESEND_SECONDS = 30, 300
_FOLD_SECONDS = 60
_BATCH_SECONDS = 2


class _Pause(NamedTuple):
    until: float
    seconds: float

    def longer(self, most: float) -> "_Pause":
        seconds = min(max(FIRST_RETRY_SECONDS, 2 * self.seconds), most)
        return _Pause(time.monotonic() + seconds, seconds)


_NO_PAUSE = _Pause(0, 0)


class RisSender:
    """For one facility."""

    def __init__(
        self, desk: Gateway, facility: str, links: FeedSettings, settings: Hl7Settings
    ) -> None:
        self._desk = desk
        self._facility = facility
        self._links = links
        self._settings = settings
        self._backlog = desk.metrics.ris_backlog.labels(facility)
        self._state: FloorState | None = None
        self._owed: list[Owed] = []
        self._unfolded: dict[str, tuple[bytes, float]] = {}
        """By case: the last event written here, and how long to wait for the floor to show it."""
        self._pauses: dict[str, _Pause] = {}
        """By case, so that one which the RIS will not take holds up no other."""
        self._outage = _NO_PAUSE

    async def run(self, is_mine: Callable[[str], bool]) -> None:
        while True:
            await asyncio.sleep(max(LOOK_SECONDS, self._outage.until - time.monotonic()))
            if not is_mine(self._facility):
                self._backlog.set(0)
                continue
            try:
                await self._send_what_is_due()
                self._outage = _NO_PAUSE
            except (OSError, Rejection) as error:
                self._fail(str(error) or type(error).__name__)
            except Exception as error:
                self._fail(internal_error(error).detail)

    def _fail(self, why: str) -> None:
        if self._outage is _NO_PAUSE:
            log.warning(
                "%s: the RIS cannot be told, and will be tried again: %s", self._facility, why
            )
        self._outage = self._outage.longer(_SLOWEST_RECONNECT_SECONDS)
        self._desk.metrics.count("ris", "failed")

    async def _send_what_is_due(self) -> None:
        view = await self._desk.view(self._facility)
        if view.state is None or not (due := self._due(view.state)):
            return
        assert self._links.ris is not None
        async with connect(*self._links.ris, self._links.timeout_seconds) as ris:
            stale_at = time.monotonic() + _BATCH_SECONDS
            for each in due:
                await self._send(ris, view, each)
                if time.monotonic() > stale_at:
                    break

    def _due(self, state: FloorState) -> list[Owed]:
        if state is not self._state:
            self._state, self._owed = state, owed(state, self._links.ris_minutes * 60)
        self._backlog.set(len(self._owed))
        now, cases = time.monotonic(), {each.case.id for each in self._owed}
        self._pauses = {case: pause for case, pause in self._pauses.items() if case in cases}
        self._unfolded = {
            case: (event, until)
            for case, (event, until) in self._unfolded.items()
            if event not in state.seen and now < until
        }
        paused = {case for case, pause in self._pauses.items() if now < pause.until}
        due = [each for each in self._owed if each.case.id not in paused | self._unfolded.keys()]
        return sorted(due, key=lambda each: self._pauses.get(each.case.id, _NO_PAUSE).until)

    async def _send(self, ris: Sender, view: View, due: Owed) -> None:
        case, move = due.case.id, _move(view, due)
        if not due.recorded:
            await self._record(view, move, acknowledged=False)
        pause = self._pauses.get(case, _NO_PAUSE)
        self._pauses[case] = _Pause(time.monotonic(), pause.seconds)  # If it hangs, it goes last.
        code = await ris.send(rescheduling(move, self._settings), move.control_id)
        self._desk.metrics.count("ris", "taken" if code in ACCEPTED else "refused")
        if code in ACCEPTED:
            del self._pauses[case]
            await self._record(view, move, acknowledged=True)
        else:
            self._pauses[case] = pause.longer(_SLOWEST_RESEND_SECONDS)
            log.warning(
                "%s: the RIS answered %s to the new start of %s", self._facility, code, case
            )

    async def _record(self, view: View, move: Move, *, acknowledged: bool) -> None:
        name = f"ris-{move.control_id}{'-acknowledged' * acknowledged}"
        event = draft(name, "case.announced", view.facility, int(move.time.timestamp()))
        fields = {"case": move.case, "start": move.start, "acknowledged": acknowledged or None}
        await self._desk.take(view, [event | fields])
        self._unfolded[move.case] = (digest(name), time.monotonic() + _FOLD_SECONDS)


def _move(view: View, due: Owed) -> Move:
    """Every try at the same news has the same control id."""
    case, news, facility = due.case, due.news, view.facility
    procedure = facility.procedures_by_id[case.procedure]
    control_id = digest(f"{facility.id} {case.id} {case.appointment} {news.start} {news.time}")
    time, start, end = (
        to_moment(at, facility.zone_info)
        for at in (news.time, news.start, news.start + due.seconds)
    )
    code = next(iter(procedure.codes), procedure.id)
    return Move(control_id.hex(), facility.id, time, case.id, code, start, end)
