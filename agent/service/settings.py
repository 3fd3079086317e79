"""How the service plans. Light to import, since `--help` shows the defaults."""

from dataclasses import dataclass
from enum import StrEnum


class Clock(StrEnum):
    """Where the service gets the time from."""

    WALL = "wall"
    EVENTS = "events"


@dataclass(frozen=True, kw_only=True)
class ServiceSettings:
    """The clock, the time and threads that searches get, and how long days are kept."""

    clock: Clock = Clock.WALL
    tick_seconds: float = 30
    tabu_ms: int = 500
    cpsat_ms: int = 1000
    search_threads: int = 1
    keep_days: int = 400

    @property
    def on_wall_clock(self) -> bool:
        return self.clock == Clock.WALL
