"""Image headers as events: one SAR reading for each series, one correction for each injection."""

from collections import OrderedDict
from typing import Any

from agent.integrations.feeds.gateway import FloorView, Gateway
from agent.integrations.feeds.scanners import ScannerId
from agent.integrations.feeds.validation import event_envelope, nearest_instant
from schemas.events import DOSE_STEP
from schemas.rejection import Rejection
from streams.dicom.attributes import uid_digest
from streams.dicom.images import ImageHeader, Injection, SeriesSar

_MAX_REMEMBERED = 4096
_MAX_W_PER_KG = 1000
_DEFAULT_SECONDS = 180
"""A typical sequence's duration, for a series whose header gives none."""
_MAX_SECONDS = 2 * 3600


class ImageHeaderHandler:
    """Submits the SAR reading or the injection in an image's header, once for all its images."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._submitted: OrderedDict[str, None] = OrderedDict()
        """This only saves writes. After a restart, the event's id marks it as a duplicate."""

    async def handle(self, image: ImageHeader, scanner: ScannerId, view: FloorView) -> None:
        if isinstance(image.finding, SeriesSar):
            await self._record_sar(image, image.finding, scanner, view)
        else:
            await self._record_injection(image, image.finding, view)

    async def _record_sar(
        self, image: ImageHeader, sar: SeriesSar, scanner: ScannerId, view: FloorView
    ) -> None:
        """Submits the reading at the first image of a series.

        Nothing marks the last image, and an image must not be acknowledged before its event is
        stored.
        """
        if image.series in self._submitted:
            return
        if sar.w_per_kg > _MAX_W_PER_KG:
            raise Rejection("invalid_attribute", f"the SAR is over {_MAX_W_PER_KG} W/kg")
        now = self._gateway.now(view)
        seconds = max(1, round(min(sar.seconds or _DEFAULT_SECONDS, _MAX_SECONDS)))
        end = now
        if sar.start is not None:
            start = nearest_instant(sar.start, view.facility.zone_info, now)
            self._gateway.reject_future_time(view, start)
            # An image that has arrived cannot have been acquired in the future.
            end = min(start + seconds, now) if self._gateway.on_wall_clock else start + seconds
        event = event_envelope(f"sar-{image.series}", "sar.reading", view.facility, end)
        event |= {"resource": scanner.resource, "case": image.accession or None}
        event |= {"w_per_kg": round(sar.w_per_kg, 4), "seconds": seconds}
        await self._submit_once(image.series, view, event)

    async def _record_injection(
        self, image: ImageHeader, injection: Injection, view: FloorView
    ) -> None:
        if not image.accession:
            raise Rejection("no_accession", "AccessionNumber is needed to place the injection")
        # Every series of the exam repeats the injection. A correction on the console gets a new id.
        name = uid_digest(
            view.facility.id, image.accession, str(injection.time), str(injection.mbq)
        )
        if name not in self._submitted:
            at = nearest_instant(injection.time, view.facility.zone_info, self._gateway.now(view))
            event = event_envelope(f"dose-{name}", "step.started", view.facility, at)
            fields = {"case": image.accession, "step": DOSE_STEP, "mbq": injection.mbq}
            await self._submit_once(name, view, event | fields)

    async def _submit_once(self, name: str, view: FloorView, event: dict[str, Any]) -> None:
        await self._gateway.submit(view, [event], sent_by="DICOM")
        self._submitted[name] = None
        if len(self._submitted) > _MAX_REMEMBERED:
            self._submitted.popitem(last=False)
