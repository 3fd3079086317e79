"""The demo's loop: simulated floors send events over HTTP, fetch their plans, and act on them."""

import asyncio
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp

from agent.demo.departments import departments
from agent.demo.narration import Narrator
from agent.service.bootstrap import serve
from agent.service.errors import ServiceError
from agent.service.settings import Clock, Settings
from agent.simulation.day import Day
from agent.simulation.policies.timetable import Timetable
from agent.simulation.records import NEVER
from agent.simulation.scenarios.base import OPENING
from agent.simulation.world import World
from schemas.events import Event
from schemas.parsing import event_json
from schemas.plan import Plan
from schemas.timestamps import to_moment

_MINUTE = 60
# A minute of the day passes in a fraction of a second, so a longer search would always be cut off.
_TABU_MS, _CPSAT_MS = 30, 100


async def play(seed: int, speed: float, port: int, narrator: Narrator) -> None:
    """Raises `ServiceError` if the service fails, or refuses an event."""
    days = [Day(department, seed) for department in departments()]
    with TemporaryDirectory(prefix="slotwise-demo-") as folder:
        settings = Settings(
            data=Path(folder), port=port, clock=Clock.EVENTS, tabu_ms=_TABU_MS, cpsat_ms=_CPSAT_MS
        )
        async with (
            serve([day.facility for day in days], settings) as service,
            aiohttp.ClientSession(service.url) as session,
        ):
            await service.wait_ready()
            narrator.begin(service.url, seed)
            floors = [_Department(day, session, narrator) for day in days]
            try:
                await _run(floors, session, speed)
            except aiohttp.ClientError as error:
                raise ServiceError(f"the demo's own service did not answer: {error}") from error
    narrator.end()


class _Department:
    """The simulator's loop, with the service where its engine would be."""

    def __init__(self, day: Day, session: aiohttp.ClientSession, narrator: Narrator) -> None:
        self.facility, self._session, self._narrator = day.facility, session, narrator
        self._world = World(day)
        self._timetable = Timetable(self._world.floor)
        self._version: int | None = None

    @property
    def next_time(self) -> int:
        return self._world.next_time(self._timetable.next_look())

    async def live(self, now: int) -> None:
        world, timetable = self._world, self._timetable
        events = world.advance(now)
        if not events and timetable.is_overtaken():
            events = [world.tick()]
        await self._send(events, now)
        await self._send([e for start in timetable.starts() if (e := world.start(start))], now)

    async def catch_up(self, version: int | None, now: int) -> None:
        """The search may have found a better plan since the last event."""
        if self._version not in (None, version):
            await self._fetch_plan(now)

    async def _send(self, events: Sequence[Event], now: int) -> None:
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
        self._narrator.happened(events, time.monotonic() - began)
        await self._fetch_plan(now)

    async def _fetch_plan(self, now: int) -> None:
        route = f"/v1/facilities/{self.facility.id}/plan"
        async with self._session.get(route, raise_for_status=True) as response:
            plan = Plan.model_validate_json(await response.read())
        self._version = plan.version
        self._timetable.follow(plan)
        self._narrator.planned(plan, to_moment(now, self.facility.zone_info))


async def _run(floors: Sequence[_Department], session: aiohttp.ClientSession, speed: float) -> None:
    """Minute by minute, so that a floor hears of a better plan in time to follow it."""
    began, minute = time.monotonic(), min(each.next_time for each in floors)
    while any(each.next_time < NEVER for each in floors):
        await asyncio.sleep(began + (minute - OPENING) / speed - time.monotonic())
        versions = await _versions(session)
        for floor in floors:
            await floor.catch_up(versions[floor.facility.id], minute)
        # A plan that has only just been heard of cannot be acted on any sooner.
        while (first := min(floors, key=lambda each: each.next_time)).next_time < minute + _MINUTE:
            await first.live(max(minute, first.next_time))
        minute += _MINUTE


async def _versions(session: aiohttp.ClientSession) -> dict[str, int | None]:
    async with session.get("/v1/facilities", raise_for_status=True) as response:
        return {each["id"]: each["version"] for each in (await response.json())["facilities"]}
