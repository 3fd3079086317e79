"""How the service is set up. Light to import, since `--help` shows the defaults."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from agent.http.access.settings import Access
from agent.links.settings import Links
from streams.kafka.security import KafkaSecurity


class Clock(StrEnum):
    WALL = "wall"
    EVENTS = "events"


@dataclass(frozen=True, kw_only=True)
class Settings:
    data: Path = Path("slotwise-data")
    kafka: str | None = None
    """Bootstrap servers. When set, `data` is not used."""
    kafka_security: KafkaSecurity = field(default_factory=KafkaSecurity)
    topic_prefix: str = "slotwise"
    partitions: int = 12
    replication: int | None = None
    host: str = "127.0.0.1"
    port: int = 8080
    """0 takes any free port."""
    access: Access = field(default_factory=Access)
    links: Links = field(default_factory=Links)
    clock: Clock = Clock.WALL
    tick_seconds: float = 30
    tabu_ms: int = 500
    cpsat_ms: int = 1000
    search_threads: int = 1

    @property
    def on_wall_clock(self) -> bool:
        return self.clock == Clock.WALL
