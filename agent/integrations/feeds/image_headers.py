"""Image headers as events: one SAR reading for each series, one correction for each injection."""

from collections import OrderedDict
from typing import Any

from agent.integrations.feeds.gateway import Gateway, View
from agent.integrations.feeds.scanners import Scanner
from agent.integrations.feeds.validation import draft, just_past
from schemas.events import DOSE_STEP
from schemas.rejection import Rejection
from streams.dicom.attributes import digest
from streams.dicom.images import Heat, Image, Injection

_MAX_REMEMBERED = 4096
_HOTTEST = 1000
_USUAL_SECONDS = 180
"""Of a clinical sequence, for a series whose header gives no clue."""
_LONGEST_SECONDS = 2 * 3600


class Headers:
    def __init__(self, desk: Gateway) -> None:
        self._desk = desk
        self._taken: OrderedDict[str, None] = OrderedDict()
        """This only spares the journal: after a restart, the event's id makes it a repeat."""

    async def take(self, image: Image, scanner: Scanner, view: View) -> None:
        if isinstance(image.finding, Heat):
            await self._take_heat(image, image.finding, scanner, view)
        else:
            await self._take_injection(image, image.finding, view)

    async def _take_heat(self, image: Image, heat: Heat, scanner: Scanner, view: View) -> None:
        """From the first image: nothing marks the last, and its answer must not outrun storage."""
        if image.series in self._taken:
            return
        if heat.w_per_kg > _HOTTEST:
            raise Rejection("invalid_attribute", f"the SAR is over {_HOTTEST} W/kg")
        now = self._desk.now(view)
        seconds = max(1, round(min(heat.seconds or _USUAL_SECONDS, _LONGEST_SECONDS)))
        end = now
        if heat.start is not None:
            start = just_past(heat.start, view.facility.zone_info, now)
            self._desk.refuse_the_future(view, start)
            # An image that is here has been acquired.
            end = min(start + seconds, now) if self._desk.on_wall_clock else start + seconds
        event = draft(f"sar-{image.series}", "sar.reading", view.facility, end)
        event |= {"resource": scanner.resource, "case": image.accession or None}
        event |= {"w_per_kg": round(heat.w_per_kg, 4), "seconds": seconds}
        await self._take_once(image.series, view, event)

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
        if len(self._taken) > _MAX_REMEMBERED:
            self._taken.popitem(last=False)
