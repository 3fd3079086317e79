"""The demo's loop: four floors live through a morning, minute by minute, on the real service."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp

from agent.bootstrap import serve
from agent.demo.floor import Department
from agent.demo.narration import Narrator
from agent.demo.scenarios import departments
from agent.service.errors import ServiceError
from agent.service.service import Service
from agent.service.settings import Clock
from agent.settings import Settings
from agent.studies.simulation.day import Day
from agent.studies.simulation.scenarios.base import OPENING

_MINUTE = 60
_CURTAIN = OPENING + 75 * _MINUTE
"""Until then it goes at full speed, so that the board opens on a floor that is busy."""
_IDLE_SECONDS = 0.25
# A minute of the day passes in a second or two, so a longer search would often be cut off.
_TABU_MS, _CPSAT_MS = 30, 100


class Morning:
    def __init__(self, service: Service, floors: Sequence[Department]) -> None:
        self.service = service
        self._floors = floors
        self.minute = min(floor.next_time for floor in floors)

    async def run(self, speed: float, until: float = math.inf) -> None:
        """For as long as any floor has work."""
        while self.minute < until and await self._has_work():
            began = time.monotonic()
            await self._live_a_minute(watched=speed < math.inf)
            await asyncio.sleep(began + _MINUTE / speed - time.monotonic())

    async def _has_work(self) -> bool:
        for floor in self._floors:
            await floor.look()
        return any(floor.has_work for floor in self._floors)

    async def _live_a_minute(self, *, watched: bool) -> None:
        for floor in self._floors:
            await floor.live(self.minute, watched=watched)
        ends = self.minute + _MINUTE
        while (first := min(self._floors, key=lambda floor: floor.next_time)).next_time < ends:
            await first.live(first.next_time, watched=watched)
        self.minute = ends


@asynccontextmanager
async def morning(seed: int, port: int, narrator: Narrator) -> AsyncIterator[Morning]:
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
            floors = [Department(day, service, session, narrator) for day in days]
            try:
                yield Morning(service, floors)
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
        await day.run(math.inf, until=_CURTAIN)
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
