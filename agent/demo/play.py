"""The demo's loop: four floors play a morning, minute by minute, on the real service."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp

from agent.bootstrap import serve
from agent.demo.floor import DemoFloor
from agent.demo.narration import Narrator
from agent.demo.scenarios import demo_scenarios
from agent.service.errors import ServiceError
from agent.service.service import Service
from agent.service.settings import Clock
from agent.settings import Settings
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.scenarios.base import OPENING

_MINUTE = 60
_FAST_FORWARD_UNTIL = OPENING + 75 * _MINUTE
"""Until then it goes at full speed, so that the board opens on a floor that is busy."""
_IDLE_SECONDS = 0.25
# A minute of the day passes in a second or two, so a longer search would often be cut off.
_TABU_MS, _CPSAT_MS = 30, 100


class DemoMorning:
    """Advances all the demo's floors together, a minute at a time."""

    def __init__(self, service: Service, floors: Sequence[DemoFloor]) -> None:
        self.service = service
        self._floors = floors
        self.minute = min(floor.next_time for floor in floors)

    async def run(self, speed: float, until: float = math.inf) -> None:
        """For as long as any floor has work."""
        while self.minute < until and await self._has_work():
            began = time.monotonic()
            await self._play_minute(watched=speed < math.inf)
            await asyncio.sleep(began + _MINUTE / speed - time.monotonic())

    async def _has_work(self) -> bool:
        for floor in self._floors:
            await floor.refresh()
        return any(floor.has_work for floor in self._floors)

    async def _play_minute(self, *, watched: bool) -> None:
        for floor in self._floors:
            await floor.advance_to(self.minute, watched=watched)
        ends = self.minute + _MINUTE
        while (first := min(self._floors, key=lambda floor: floor.next_time)).next_time < ends:
            await first.advance_to(first.next_time, watched=watched)
        self.minute = ends


@asynccontextmanager
async def morning(seed: int, port: int, narrator: Narrator) -> AsyncIterator[DemoMorning]:
    """Raises `ServiceError` if the service fails, or refuses an event."""
    days = [SampledDay(department, seed) for department in demo_scenarios()]
    with TemporaryDirectory(prefix="slotwise-demo-") as folder:
        settings = Settings(
            data=Path(folder), port=port, clock=Clock.EVENTS, tabu_ms=_TABU_MS, cpsat_ms=_CPSAT_MS
        )
        async with (
            serve([day.facility for day in days], settings) as service,
            aiohttp.ClientSession(service.url) as session,
        ):
            await service.wait_ready()
            floors = [DemoFloor(day, service, session, narrator) for day in days]
            try:
                yield DemoMorning(service, floors)
            except aiohttp.ClientError as error:
                raise ServiceError(f"the demo's own service did not answer: {error}") from error


async def play(
    seed: int,
    speed: float,
    port: int,
    narrator: Narrator,
    *,
    show: Callable[[str], object] | None = None,
    stay: bool = False,
) -> None:
    """`show` gets the board's address. With `stay`, it goes on until it is cancelled."""
    async with morning(seed, port, narrator) as day:
        board = f"{day.service.url}/?facility=pet"
        narrator.begin(board, f"{day.service.url}/metrics", seed)
        if stay:
            day.service.previews.warm_up()
        await day.run(math.inf, until=_FAST_FORWARD_UNTIL)
        narrator.invite(board)
        if show:
            show(board)
        await day.run(speed)
        narrator.end()
        if stay:
            narrator.linger(board)
        while stay:  # The clock stands still, unless a visitor brings more work.
            await asyncio.sleep(_IDLE_SECONDS)
            await day.run(speed)
