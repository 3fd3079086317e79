"""One demo floor: it sends its script's and its staff's events to the service over HTTP."""

import time
from collections.abc import Iterable
from itertools import count

import aiohttp

from agent.core.state.model import FloorState
from agent.demo.narration import Narrator
from agent.demo.script import ScriptedEvents
from agent.demo.staff import DemoStaff, running
from agent.service.errors import ServiceError
from agent.service.service import Service
from agent.studies.simulation.booked_day import PendingEvent
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.records import NEVER
from schemas.parsing import event_json
from schemas.timestamps import to_moment


class DemoFloor:
    """One department of the demo, which posts its scripted events and its staff's reports."""

    def __init__(
        self, day: SampledDay, service: Service, session: aiohttp.ClientSession, narrator: Narrator
    ) -> None:
        self._facility, self._ends = day.facility, day.booked_day.ends
        self._service, self._session, self._narrator = service, session, narrator
        self._script, self._staff = ScriptedEvents(day), DemoStaff(day)
        self._state = FloorState(day.facility)
        self._ids = count(1)
        self._now = 0

    @property
    def next_time(self) -> int:
        return min(self._script.next_time, self._staff.next_time(self._state, self._now))

    @property
    def has_work(self) -> bool:
        rows = self._state.plan.steps if self._state.plan else ()
        unfinished = any(row.status != "done" for row in rows) and self._now < self._ends
        return unfinished or self._script.next_time < NEVER

    async def refresh(self) -> None:
        """A search, or a visitor, may have changed the plan since the last event."""
        self._state = await self._service.committed_states.latest(self._facility.id) or self._state
        if plan := self._state.plan:
            self._narrator.planned(plan, to_moment(self._now, self._facility.zone_info))

    async def advance_to(self, now: int, *, watched: bool) -> None:
        """While it is `watched`, the clock is moved even if nothing happens."""
        await self.refresh()
        self._now = now = max(now, self._state.now)
        reports = [*self._staff.reports(self._state, now), *self._script.due(self._state, now)]
        await self._send(reports)
        await self._send(self._aborted_by_outages(reports))
        # One start can allow another: a scan frees the chair that an injection needs.
        while starts := [*self._staff.starts(self._state, now)]:
            await self._send(starts)
        if watched and now % 60 == 0:
            await self._send(self._staff.routine_readings(self._state, now))
        if self._state.now < now and (watched or self._state.valid_until <= now):
            await self._send([PendingEvent(now, "clock.tick", {})])

    def _aborted_by_outages(self, reports: Iterable[PendingEvent]) -> list[PendingEvent]:
        broken = {each.fields["resource"] for each in reports if each.type == "resource.down"}
        return [
            PendingEvent(self._now, "step.aborted", {"case": case.id, "step": step})
            for case, step, run in running(self._state)
            if broken.intersection(run.resources)
        ]

    async def _send(self, reports: Iterable[PendingEvent]) -> None:
        events = [each.as_event(self._facility, f"demo-{next(self._ids)}") for each in reports]
        if not events:
            return
        began = time.monotonic()
        body = f"[{','.join(map(event_json, events))}]"
        headers = {"Content-Type": "application/json"}
        async with self._session.post("/v1/events", data=body, headers=headers) as response:
            answer = await response.json()
        refused = [each for each in answer.get("results", [answer]) if "detail" in each]
        if refused:
            raise ServiceError(f"the demo's own event was refused: {refused[0]['detail']}")
        if events[0].type != "clock.tick":
            self._narrator.happened(events, time.monotonic() - began)
        await self.refresh()
