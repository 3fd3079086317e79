"""Image headers as events: one SAR reading for each series, one correction for each injection."""

import asyncio
import logging
import time
from collections import OrderedDict
from typing import Any

from agent.links.desk import Desk, View
from agent.links.scanners import Scanner
from agent.links.screening import draft, just_past
from agent.links.series import Series
from schemas.events import DOSE_STEP
from schemas.rejection import Rejection
from streams.dicom.attributes import digest
from streams.dicom.images import Heat, Image, Injection

log = logging.getLogger(__name__)

QUIET_SECONDS = 3.0
"""A series has all come when no image of it has for this long, on any association."""
_MOST_OPEN, _MOST_REMEMBERED = 256, 4096
_HOTTEST = 1000


class Headers:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._open: dict[str, Series] = {}
        self._opened = asyncio.Event()
        self._taken: OrderedDict[str, None] = OrderedDict()
        """This only spares the journal: after a restart, the event's id makes it a repeat."""

    async def take(self, image: Image, scanner: Scanner, view: View) -> None:
        if isinstance(image.finding, Heat):
            await self._take_heat(image, image.finding, scanner, view)
        else:
            await self._take_injection(image, image.finding, view)

    async def report_quiet_series(self) -> None:
        """Runs until cancelled."""
        while True:
            if not self._open:
                self._opened.clear()
                await self._opened.wait()
            await asyncio.sleep(QUIET_SECONDS / 10)
            if not await self.report(heard_before=time.monotonic() - QUIET_SECONDS):
                await asyncio.sleep(QUIET_SECONDS)

    async def report(self, heard_before: float) -> bool:
        """False if the readings cannot be stored just now. They are kept for the next try."""
        for series in [each for each in self._open.values() if each.heard_at < heard_before]:
            try:
                await self._report(series, await self._desk.view(series.facility))
            except Rejection as refusal:
                if refusal.reason == "unavailable":
                    return False
                log.warning("a reading of %s was refused: %s", series.resource, refusal)
                await self._desk.keep_refusal(refusal, f"DICOM series of {series.resource}")
            self._open.pop(series.id, None)
        return True

    async def _take_heat(self, image: Image, heat: Heat, scanner: Scanner, view: View) -> None:
        if image.series in self._taken:
            return
        if heat.w_per_kg > _HOTTEST:
            raise Rejection("invalid_attribute", f"the SAR is over {_HOTTEST} W/kg")
        now = self._desk.now(view)
        start = None if heat.start is None else just_past(heat.start, view.facility.zone_info, now)
        self._desk.refuse_the_future(view, start or now)
        series = self._open.get(image.series) or Series(*scanner, image.series, image.accession)
        series.add(heat, start)
        if heat.seconds and series.id not in self._open:  # Later images could add nothing.
            await self._report(series, view)
        elif series.id in self._open or len(self._open) < _MOST_OPEN:
            series.heard_at, self._open[series.id] = time.monotonic(), series
            self._opened.set()
        else:
            raise Rejection("unavailable", "too many series are open; send it again")

    async def _report(self, series: Series, view: View) -> None:
        now = self._desk.now(view)
        end = series.end or now
        if self._desk.on_wall_clock:  # An image that is here has been acquired.
            end = min(end, now)
        fields = {"resource": series.resource, "case": series.case or None}
        fields_of_heat = {"w_per_kg": round(series.w_per_kg, 4), "seconds": series.seconds}
        event = draft(f"sar-{series.id}", "sar.reading", view.facility, end)
        await self._take_once(series.id, view, event | fields | fields_of_heat)

    async def _take_injection(self, image: Image, given: Injection, view: View) -> None:
        if not image.accession:
            raise Rejection("no_accession", "AccessionNumber is needed to place the injection")
        # Every series of the exam repeats it. One that was corrected on the console counts anew.
        name = digest(view.facility.id, image.accession, str(given.time), str(given.mbq))
        if name not in self._taken:
            at = just_past(given.time, view.facility.zone_info, self._desk.now(view))
            event = draft(f"dose-{name}", "step.started", view.facility, at)
            fields = {"case": image.accession, "step": DOSE_STEP, "mbq": given.mbq}
            await self._take_once(name, view, event | fields)

    async def _take_once(self, name: str, view: View, event: dict[str, Any]) -> None:
        await self._desk.take(view, [event])
        self._taken[name] = None
        if len(self._taken) > _MOST_REMEMBERED:
            self._taken.popitem(last=False)
