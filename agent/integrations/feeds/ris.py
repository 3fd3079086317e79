"""Tells the RIS of moved starts with SIU^S13, until it acknowledges them.

A start is recorded before it is sent, so that the RIS's echo of it is recognised however soon it
comes. It is recorded again once acknowledged, so that a restart neither loses nor repeats it.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import NamedTuple

from agent.core.state.dedup import digest
from agent.core.state.model import FloorState
from agent.integrations.feeds.gateway import FloorView, Gateway
from agent.integrations.feeds.internal_errors import internal_error
from agent.integrations.feeds.reschedules import PendingReschedule, pending_reschedules
from agent.integrations.feeds.settings import FeedSettings
from agent.integrations.feeds.validation import event_envelope
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from streams.hl7.client import ACCEPTED, MllpClient, connect
from streams.hl7.settings import Hl7Settings
from streams.hl7.writing import RescheduleNotice, reschedule_message

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
FIRST_RETRY_SECONDS = 1.0
_MAX_RECONNECT_SECONDS, _MAX_RESEND_SECONDS = 30, 300
_APPLY_TIMEOUT_SECONDS = 60
_BATCH_SECONDS = 2


class _Backoff(NamedTuple):
    until: float
    seconds: float

    def doubled(self, max_seconds: float) -> "_Backoff":
        seconds = min(max(FIRST_RETRY_SECONDS, 2 * self.seconds), max_seconds)
        return _Backoff(time.monotonic() + seconds, seconds)


_NO_BACKOFF = _Backoff(0, 0)


class RisSender:
    """Sends one facility's reschedules to the RIS, and retries them with exponential backoff."""

    def __init__(
        self, gateway: Gateway, facility: str, feeds: FeedSettings, settings: Hl7Settings
    ) -> None:
        self._gateway = gateway
        self._facility = facility
        self._feeds = feeds
        self._settings = settings
        self._backlog = gateway.metrics.ris_backlog.labels(facility)
        self._state: FloorState | None = None
        self._pending: list[PendingReschedule] = []
        self._unapplied: dict[str, tuple[bytes, float]] = {}
        """By case: the last event submitted here, and until when to wait for it to be applied."""
        self._backoffs: dict[str, _Backoff] = {}
        """By case, so that a reschedule which the RIS refuses holds up no other."""
        self._connection_backoff = _NO_BACKOFF

    async def run(self, owns_facility: Callable[[str], bool]) -> None:
        while True:
            await asyncio.sleep(
                max(POLL_SECONDS, self._connection_backoff.until - time.monotonic())
            )
            if not owns_facility(self._facility):
                self._backlog.set(0)
                continue
            try:
                await self._send_what_is_due()
                self._connection_backoff = _NO_BACKOFF
            except (OSError, Rejection) as error:
                self._fail(str(error) or type(error).__name__)
            except Exception as error:
                self._fail(internal_error(error).detail)

    def _fail(self, why: str) -> None:
        if self._connection_backoff is _NO_BACKOFF:
            log.warning(
                "%s: the RIS cannot be told, and will be tried again: %s", self._facility, why
            )
        self._connection_backoff = self._connection_backoff.doubled(_MAX_RECONNECT_SECONDS)
        self._gateway.metrics.count("ris", "failed")

    async def _send_what_is_due(self) -> None:
        view = await self._gateway.view(self._facility)
        if view.state is None or not (due := self._due(view.state)):
            return
        assert self._feeds.ris is not None
        async with connect(*self._feeds.ris, self._feeds.timeout_seconds) as ris:
            stale_at = time.monotonic() + _BATCH_SECONDS
            for each in due:
                await self._send(ris, view, each)
                if time.monotonic() > stale_at:
                    break

    def _due(self, state: FloorState) -> list[PendingReschedule]:
        if state is not self._state:
            self._state, self._pending = (
                state,
                pending_reschedules(state, self._feeds.ris_minutes * 60),
            )
        self._backlog.set(len(self._pending))
        now, cases = time.monotonic(), {each.case.id for each in self._pending}
        self._backoffs = {
            case: backoff for case, backoff in self._backoffs.items() if case in cases
        }
        self._unapplied = {
            case: (event, until)
            for case, (event, until) in self._unapplied.items()
            if event not in state.seen and now < until
        }
        backing_off = {case for case, backoff in self._backoffs.items() if now < backoff.until}
        due = [
            each
            for each in self._pending
            if each.case.id not in backing_off | self._unapplied.keys()
        ]
        return sorted(due, key=lambda each: self._backoffs.get(each.case.id, _NO_BACKOFF).until)

    async def _send(self, ris: MllpClient, view: FloorView, due: PendingReschedule) -> None:
        case, notice = due.case.id, _notice(view, due)
        if not due.recorded:
            await self._record(view, notice, acknowledged=False)
        backoff = self._backoffs.get(case, _NO_BACKOFF)
        # If this send hangs, the case goes to the back of the next round.
        self._backoffs[case] = _Backoff(time.monotonic(), backoff.seconds)
        code = await ris.send(reschedule_message(notice, self._settings), notice.control_id)
        self._gateway.metrics.count("ris", "taken" if code in ACCEPTED else "refused")
        if code in ACCEPTED:
            del self._backoffs[case]
            await self._record(view, notice, acknowledged=True)
        else:
            self._backoffs[case] = backoff.doubled(_MAX_RESEND_SECONDS)
            log.warning(
                "%s: the RIS answered %s to the new start of %s", self._facility, code, case
            )

    async def _record(
        self, view: FloorView, notice: RescheduleNotice, *, acknowledged: bool
    ) -> None:
        suffix = "-acknowledged" if acknowledged else ""
        name = f"ris-{notice.control_id}{suffix}"
        event = event_envelope(name, "case.announced", view.facility, int(notice.time.timestamp()))
        fields = {"case": notice.case, "start": notice.start, "acknowledged": acknowledged or None}
        await self._gateway.submit(view, [event | fields], sent_by="Slotwise")
        self._unapplied[notice.case] = (digest(name), time.monotonic() + _APPLY_TIMEOUT_SECONDS)


def _notice(view: FloorView, due: PendingReschedule) -> RescheduleNotice:
    """Every attempt to send the same announcement gets the same control id."""
    case, announcement, facility = due.case, due.announcement, view.facility
    procedure = facility.procedures_by_id[case.procedure]
    control_id = digest(
        f"{facility.id} {case.id} {case.appointment} {announcement.start} {announcement.time}"
    )
    time, start, end = (
        to_moment(at, facility.zone_info)
        for at in (announcement.time, announcement.start, announcement.start + due.seconds)
    )
    code = next(iter(procedure.codes), procedure.id)
    return RescheduleNotice(control_id.hex(), facility.id, time, case.id, code, start, end)
