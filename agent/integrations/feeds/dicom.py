"""Answers scanners: MPPS starts and ends the scan, and image headers go to `Headers`."""

import asyncio
import time
from collections.abc import Callable
from datetime import datetime
from itertools import takewhile
from typing import Any

from agent.integrations.feeds.allow_list import AllowList
from agent.integrations.feeds.gateway import Gateway, View
from agent.integrations.feeds.image_headers import Headers
from agent.integrations.feeds.internal_errors import internal_error
from agent.integrations.feeds.scanners import scanner_of, titled
from agent.integrations.feeds.settings import FeedSettings
from agent.integrations.feeds.validation import draft, just_past
from schemas.events import SCAN_STEP
from schemas.rejection import Rejection
from streams.dicom.attributes import digest
from streams.dicom.images import Image
from streams.dicom.mpps import MAX_EXAMS, Begun, Ended
from streams.dicom.server import Request

RACE_SECONDS = 2.0
"""How long an answer waits for a booking that is on its way. The event waits far longer."""
_POLL_SECONDS = 0.05
_REPEAT_SECONDS = 10
_HELD = Rejection("held", "no case has this accession number; held for its booking")


class DicomReceiver:
    def __init__(self, desk: Gateway, links: FeedSettings) -> None:
        self.hears = AllowList("dicom", links, desk.metrics).opens_for
        self._headers = Headers(desk)
        self._desk = desk
        self._others = links.dicom_allow
        self._refused: dict[str, tuple[str, float]] = {}
        """By caller: the last refusal that was kept, and when."""

    async def admits(self, caller: str) -> bool:
        await asyncio.gather(*map(self._desk.view, self._desk.facilities))  # They may have changed.
        if caller in self._others or any(titled(self._desk.facilities.values(), caller)):
            return True
        self._desk.metrics.count("dicom", "refused")
        return False

    async def take(self, request: Request | Rejection, caller: str) -> Rejection | None:
        try:
            held = await self._take(request, caller)
        except Rejection as refusal:
            return await self._refuse(refusal, caller)
        except Exception as error:
            return await self._refuse(internal_error(error), caller)
        self._desk.metrics.count("dicom", "held" if held else "taken")
        return _HELD if held else None

    async def _take(self, request: Request | Rejection, caller: str) -> bool:
        """Whether it waits for a booking."""
        match request:
            case Begun():
                return await self._begin(request, caller)
            case Ended():
                return await self._end(request, caller)
            case Image():
                scanner = scanner_of(self._desk.facilities.values(), caller, request.station)
                view = await self._desk.view(scanner.facility)
                await self._headers.take(request, scanner, view)
                return bool(request.accession) and self._desk.is_unbooked(view, [request.accession])
        raise request

    async def _begin(self, begun: Begun, caller: str) -> bool:
        desk = self._desk
        scanner = scanner_of(desk.facilities.values(), caller, begun.station)
        view = await desk.view(scanner.facility)
        events = [
            self._step(view, f"{link}-start", "step.started", begun.time)
            | {"case": case, "aliases": [*others, link], "resources": [scanner.resource]}
            for (case, *others), link in zip(begun.exams, _links(begun.uid), strict=False)
        ]
        await desk.take(view, events)

        def booked(view: View) -> bool:
            return not any(desk.is_unbooked(view, ids) for ids in begun.exams)

        return await self._wait_for(booked, [scanner.facility]) is None

    async def _end(self, ended: Ended, caller: str) -> bool:
        desk, links = self._desk, _links(ended.uid)
        own = [scanner.facility for scanner in titled(desk.facilities.values(), caller)]
        facilities = own or list(desk.facilities)
        known = await self._wait_for(lambda view: desk.has_heard_of(view, links[0]), facilities)
        view = known or await desk.view(facilities[0])
        if ended.how and (known or len(facilities) == 1):
            # Even if it seems unknown, since the floor in view may be behind.
            others = takewhile(lambda link: desk.has_heard_of(view, link), links[1:])
            events = [
                self._step(view, f"{link}-end", f"step.{ended.how}", ended.time) | {"case": link}
                for link in (links[0], *others)
            ]
            await desk.take(view, events)
        if known is None and view.state is None:
            raise Rejection("unavailable", "the floor cannot be read just now; send it again")
        if known is None:
            raise Rejection("unknown_instance", "no N-CREATE with this instance UID is known")
        return desk.is_unbooked(view, links[:1])

    def _step(self, view: View, name: str, kind: str, when: datetime | None) -> dict[str, Any]:
        now = self._desk.now(view)
        at = now if when is None else just_past(when, view.facility.zone_info, now)
        return draft(name, kind, view.facility, at) | {"step": SCAN_STEP}

    async def _wait_for(self, shows: Callable[[View], bool], facilities: list[str]) -> View | None:
        deadline = time.monotonic() + RACE_SECONDS
        while True:
            for facility in facilities:
                if shows(view := await self._desk.view(facility, fresh=True)):
                    return view
            if time.monotonic() >= deadline:
                return None
            await asyncio.sleep(_POLL_SECONDS)

    async def _refuse(self, refusal: Rejection, caller: str) -> Rejection:
        """Every image of a series has the same fault, and one dead letter tells it."""
        origin, (last, when) = f"DICOM from {caller}", self._refused.get(caller, ("", 0))
        if last == str(refusal) and time.monotonic() < when + _REPEAT_SECONDS:
            self._desk.count_refusal("dicom", refusal)
            return refusal
        self._refused[caller] = (str(refusal), time.monotonic())
        self._desk.note_refusal("dicom", refusal, origin)
        if refusal.reason != "unavailable":
            await self._desk.keep_refusal(refusal, origin)
        return refusal


def _links(uid: str) -> list[str]:
    """The aliases by which N-SET finds the exams of its N-CREATE, on any worker and at any time."""
    first = f"mpps-{digest(uid)}"
    return [first, *(f"{first}-{number}" for number in range(2, MAX_EXAMS + 1))]
