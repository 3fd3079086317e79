"""The demo's loop: floors send events over HTTP, fetch their plans, and act on them."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp

from agent.demo.floor import Floor
from agent.demo.narration import Narrator
from agent.demo.scripts import OPENING, script_for
from agent.examples import Example
from agent.service.bootstrap import serve
from agent.service.errors import ServiceError
from agent.service.settings import Clock, Settings
from schemas.events import Event
from schemas.parsing import event_json
from schemas.plan import Plan
from streams.files.facility import load_facility

_MINUTE = timedelta(minutes=1)
_DAWN, _NIGHT = OPENING - timedelta(hours=2), OPENING + timedelta(hours=14)
# A minute of the day passes in a fraction of a second, so a longer search would always be cut off.
_TABU_MS, _CPSAT_MS = 30, 100


async def play(seed: int, speed: float, port: int, narrator: Narrator) -> None:
    """Raises `ServiceError` if the service fails, or refuses an event."""
    floors = [
        Floor(load_facility(example.facility_file), script_for(example, seed), seed)
        for example in Example
    ]
    with TemporaryDirectory(prefix="slotwise-demo-") as folder:
        settings = Settings(
            data=Path(folder), port=port, clock=Clock.EVENTS, tabu_ms=_TABU_MS, cpsat_ms=_CPSAT_MS
        )
        async with (
            serve([floor.facility for floor in floors], settings) as service,
            aiohttp.ClientSession(service.url) as session,
        ):
            await service.wait_ready()
            narrator.begin(service.url, seed)
            departments = [_Department(floor, session, narrator) for floor in floors]
            try:
                await _run(departments, session, speed)
            except aiohttp.ClientError as error:
                raise ServiceError(f"the demo's own service did not answer: {error}") from error
    narrator.end()


@dataclass
class _Department:
    floor: Floor
    session: aiohttp.ClientSession
    narrator: Narrator
    plan: Plan | None = None
    now: datetime = _DAWN

    @property
    def next_time(self) -> datetime:
        return self.floor.next_time(self.plan, self.now) or _NIGHT

    async def live(self, now: datetime) -> None:
        self.now = now
        await self._send(self.floor.happenings(now))
        await self._send(self.floor.act_on(self.plan, now))

    async def catch_up(self, version: int | None, now: datetime) -> None:
        """The search may have found a better plan since the last event."""
        if self.plan and self.plan.version != version:
            await self._fetch_plan(now)

    async def _send(self, events: Sequence[Event]) -> None:
        if not events:
            return
        began = time.monotonic()
        body = f"[{','.join(map(event_json, events))}]"
        headers = {"Content-Type": "application/json"}
        async with self.session.post("/v1/events", data=body, headers=headers) as response:
            answer = await response.json()
        refused = [each for each in answer.get("results", [answer]) if "detail" in each]
        if refused:
            raise ServiceError(f"the demo's own event was refused: {refused[0]['detail']}")
        self.narrator.happened(events, time.monotonic() - began)
        await self._fetch_plan(self.now)

    async def _fetch_plan(self, now: datetime) -> None:
        route = f"/v1/facilities/{self.floor.facility.id}/plan"
        async with self.session.get(route, raise_for_status=True) as response:
            self.plan = Plan.model_validate_json(await response.read())
        self.narrator.planned(self.plan, now)


async def _run(
    departments: Sequence[_Department], session: aiohttp.ClientSession, speed: float
) -> None:
    """Minute by minute, so that a floor hears of a better plan in time to follow it."""
    began, now = time.monotonic(), min(each.next_time for each in departments)
    while now < _NIGHT and any(each.next_time < _NIGHT for each in departments):
        await asyncio.sleep(began + (now - OPENING).total_seconds() / speed - time.monotonic())
        versions = await _versions(session)
        for department in departments:
            await department.catch_up(versions[department.floor.facility.id], now)
        for department in departments:
            if department.next_time <= now:
                await department.live(now)
        now += _MINUTE


async def _versions(session: aiohttp.ClientSession) -> dict[str, int | None]:
    async with session.get("/v1/facilities", raise_for_status=True) as response:
        return {each["id"]: each["version"] for each in (await response.json())["facilities"]}
