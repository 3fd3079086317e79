"""Answers scanners: MPPS starts and ends a scan, and image headers give SAR and injections."""

import asyncio
import time
from collections.abc import Callable
from datetime import datetime
from itertools import takewhile
from typing import Any

from agent.integrations.feeds.allow_list import AllowList
from agent.integrations.feeds.gateway import FloorView, Gateway
from agent.integrations.feeds.image_headers import ImageHeaderHandler
from agent.integrations.feeds.internal_errors import internal_error
from agent.integrations.feeds.scanners import scanner_of, scanners_with_ae_title
from agent.integrations.feeds.settings import FeedSettings
from agent.integrations.feeds.validation import event_envelope, nearest_instant
from schemas.events import SCAN_STEP
from schemas.rejection import Rejection
from streams.dicom.attributes import uid_digest
from streams.dicom.images import ImageHeader
from streams.dicom.mpps import MAX_EXAMS, MppsCreate, MppsSet
from streams.dicom.server import DicomRequest

BOOKING_WAIT_SECONDS = 2.0
"""How long a response waits for a booking that has not arrived. The event is held far longer."""
_POLL_SECONDS = 0.05
_REPEAT_SECONDS = 10
_HELD = Rejection("held", "no case has this accession number; held for its booking")


class DicomReceiver:
    """Turns scanners' DICOM requests into events. It is the listener's `DicomHandler`."""

    def __init__(self, gateway: Gateway, feeds: FeedSettings) -> None:
        self.allows_peer = AllowList("dicom", feeds, gateway.metrics).allows
        self._images = ImageHeaderHandler(gateway)
        self._gateway = gateway
        self._allowed_titles = feeds.dicom_allow
        self._last_rejections: dict[str, tuple[str, float]] = {}
        """By calling AE title: the last rejection that was reported, and when."""

    async def allows_ae_title(self, calling_ae_title: str) -> bool:
        # Reading the floors picks up AE titles that were configured since the last request.
        await asyncio.gather(*map(self._gateway.view, self._gateway.facilities))
        if calling_ae_title in self._allowed_titles or any(
            scanners_with_ae_title(self._gateway.facilities.values(), calling_ae_title)
        ):
            return True
        self._gateway.metrics.count("dicom", "refused")
        return False

    async def handle(
        self, request: DicomRequest | Rejection, calling_ae_title: str
    ) -> Rejection | None:
        try:
            held = await self._dispatch(request, calling_ae_title)
        except Rejection as rejection:
            return await self._reject(rejection, calling_ae_title)
        except Exception as error:
            return await self._reject(internal_error(error), calling_ae_title)
        self._gateway.metrics.count("dicom", "held" if held else "taken")
        return _HELD if held else None

    async def _dispatch(self, request: DicomRequest | Rejection, calling_ae_title: str) -> bool:
        """Stores the request's events. Returns whether they are held until their case is booked."""
        match request:
            case MppsCreate():
                return await self._on_n_create(request, calling_ae_title)
            case MppsSet():
                return await self._on_n_set(request, calling_ae_title)
            case ImageHeader():
                scanner = scanner_of(
                    self._gateway.facilities.values(), calling_ae_title, request.station
                )
                view = await self._gateway.view(scanner.facility)
                await self._images.handle(request, scanner, view)
                return bool(request.accession) and self._gateway.is_unbooked(
                    view, [request.accession]
                )
        raise request

    async def _on_n_create(self, create: MppsCreate, calling_ae_title: str) -> bool:
        gateway = self._gateway
        scanner = scanner_of(gateway.facilities.values(), calling_ae_title, create.station)
        view = await gateway.view(scanner.facility)
        events = [
            self._step_event(view, f"{alias}-start", "step.started", create.time)
            | {"case": case, "aliases": [*others, alias], "resources": [scanner.resource]}
            for (case, *others), alias in zip(create.exams, _mpps_aliases(create.uid), strict=False)
        ]
        await gateway.submit(view, events, sent_by="DICOM")

        def booked(view: FloorView) -> bool:
            return not any(gateway.is_unbooked(view, ids) for ids in create.exams)

        return await self._wait_for(booked, [scanner.facility]) is None

    async def _on_n_set(self, update: MppsSet, calling_ae_title: str) -> bool:
        gateway, feeds = self._gateway, _mpps_aliases(update.uid)
        own = [
            scanner.facility
            for scanner in scanners_with_ae_title(gateway.facilities.values(), calling_ae_title)
        ]
        facilities = own or list(gateway.facilities)
        known = await self._wait_for(lambda view: gateway.knows_id(view, feeds[0]), facilities)
        view = known or await gateway.view(facilities[0])
        if update.outcome and (known or len(facilities) == 1):
            # Store the end even if its start is not known here, since the view may lag.
            others = takewhile(lambda alias: gateway.knows_id(view, alias), feeds[1:])
            events = [
                self._step_event(view, f"{alias}-end", f"step.{update.outcome}", update.time)
                | {"case": alias}
                for alias in (feeds[0], *others)
            ]
            await gateway.submit(view, events, sent_by="DICOM")
        if known is None and view.state is None:
            raise Rejection("unavailable", "the floor cannot be read just now; send it again")
        if known is None:
            raise Rejection("unknown_instance", "no N-CREATE with this instance UID is known")
        return gateway.is_unbooked(view, feeds[:1])

    def _step_event(
        self, view: FloorView, name: str, kind: str, when: datetime | None
    ) -> dict[str, Any]:
        now = self._gateway.now(view)
        at = now if when is None else nearest_instant(when, view.facility.zone_info, now)
        return event_envelope(name, kind, view.facility, at) | {"step": SCAN_STEP}

    async def _wait_for(
        self, condition: Callable[[FloorView], bool], facilities: list[str]
    ) -> FloorView | None:
        deadline = time.monotonic() + BOOKING_WAIT_SECONDS
        while True:
            for facility in facilities:
                if condition(view := await self._gateway.view(facility, fresh=True)):
                    return view
            if time.monotonic() >= deadline:
                return None
            await asyncio.sleep(_POLL_SECONDS)

    async def _reject(self, rejection: Rejection, calling_ae_title: str) -> Rejection:
        """Reports a rejection once and counts its repeats: all images of a series fail alike."""
        origin, (last, when) = (
            f"DICOM from {calling_ae_title}",
            self._last_rejections.get(calling_ae_title, ("", 0)),
        )
        if last == str(rejection) and time.monotonic() < when + _REPEAT_SECONDS:
            self._gateway.count_rejection("dicom", rejection)
            return rejection
        self._last_rejections[calling_ae_title] = (str(rejection), time.monotonic())
        self._gateway.report_rejection("dicom", rejection, origin)
        if rejection.reason != "unavailable":
            await self._gateway.store_dead_letter(rejection, origin)
        return rejection


def _mpps_aliases(uid: str) -> list[str]:
    """The aliases by which N-SET finds the exams of its N-CREATE, on any worker and at any time."""
    first = f"mpps-{uid_digest(uid)}"
    return [first, *(f"{first}-{number}" for number in range(2, MAX_EXAMS + 1))]
